"""Builds the stocks of a problem, with what each way of making an order or loading a ship does to them."""

from collections import defaultdict
from collections.abc import Iterator
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from phosplan.models.core.periods import period_count, period_hours
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines import parameters
from phosplan.models.lines.problem import ROUNDING, Cargo, Numbers
from phosplan.models.lines.stock_flows import Effect, Flow, Stock, Storage

# A plant, which is None in a case that has none, and an item or a family.
Place = tuple[str | None, str]


class Production(NamedTuple):
    """The recipe of making a product in one mode at one plant, and perhaps moving it to another."""

    line_type: str
    product: str
    mode: str | None
    plant: str | None
    to_plant: str | None = None
    delay: int = 0  # the periods until what is made counts in the stock of `to_plant`


class Loading(NamedTuple):
    """The recipe of loading these cargoes, one after another, from the stocks of a plant."""

    plant: str | None
    cargoes: tuple[Cargo, ...]
    berth_rate: float  # tonnes per period


class Recipes:
    """Numbers the distinct recipes of a problem's modes."""

    def __init__(self) -> None:
        self.numbers: dict[Production | Loading, int] = {}

    def number(self, recipe: Production | Loading) -> int:
        """Return a recipe's number, which is a new one if the recipe is new."""
        return self.numbers.setdefault(recipe, len(self.numbers))


def routing_in_progress(case: Case, work: Row) -> Row:
    """Return the row of `routings` that a row of `in_progress` runs by: its mode, or else the fastest."""
    line_type = case.tables["lines"].filter(line_id=work["line_id"])["line_type"].item()
    routings = case.tables["routings"].filter(line_type=line_type, product_id=work["product_id"]).to_dicts()
    return min(
        routings, key=lambda row: (row["mode_id"] != work["mode_id"], -row["tonnes_per_hour"], row["mode_id"] or "")
    )


def transfer_in_progress(case: Case, work: Row) -> Row | None:
    """Return the row of `transfers` that takes away what a row of `in_progress` makes, or None if that stays."""
    if work["to_plant"] is None:
        return None
    plant = case.tables["lines"].filter(line_id=work["line_id"])["plant_id"].item()
    ways = case.tables["transfers"].iter_rows(named=True)
    return next((way for way in ways if way["from_plant"] == plant != work["to_plant"] == way["to_plant"]), None)


class StockBuilder:
    """Builds the flows, the stocks and the storages of a case whose plants are filled in."""

    def __init__(self, case: Case, calendar: pl.DataFrame, recipes: Recipes) -> None:
        self._case, self._tables, self._horizon = case, case.tables, period_count(case)
        self._uses = defaultdict[tuple[str, str, str | None], dict[str, float]](dict)
        for row in self._tables["consumption"].iter_rows(named=True):
            self._uses[row["line_type"], row["product_id"], row["mode_id"]][row["material_id"]] = row["per_tonne"]
        self._materials = sorted(set(self._tables["consumption"]["material_id"]))
        self._running = list(self._output_in_progress(calendar))
        self._productions = {at: each for each, at in recipes.numbers.items() if isinstance(each, Production)}
        self._loadings = defaultdict[Place, dict[int, Effect]](dict)
        for recipe, number in recipes.numbers.items():
            for product, effect in _loading_effects(recipe) if isinstance(recipe, Loading) else ():
                self._loadings[recipe.plant, product][number] = effect

    def consumption(self) -> dict[str, Flow]:
        """Return the use of each material in all plants together, by its id."""
        fixed = {material: np.zeros(self._horizon) for material in self._materials}
        effects = defaultdict[str, dict[int, Effect]](dict)
        for number, recipe in self._productions.items():
            for material, per_tonne in self._materials_of(recipe).items():
                effects[material][number] = Effect(per_tonne)
        for recipe, tonnes in self._running:
            for material, per_tonne in self._materials_of(recipe).items():
                fixed[material] += per_tonne * tonnes
        return {material: Flow(material, fixed[material], effects[material]) for material in self._materials}

    def stocks(self) -> list[Stock]:
        """Return the stock of each item that has inventory, movements, a cargo or a storage area, at each plant."""
        effects, running = defaultdict[Place, dict[int, Effect]](dict), defaultdict[Place, Any](float)
        for number, recipe in self._productions.items():
            for place, effect in self._effects_of(recipe).items():
                effects[place][number] = effect
        for recipe, tonnes in self._running:
            for place, effect in self._effects_of(recipe).items():
                running[place] += effect.factor * np.pad(tonnes, (effect.delay, 0))[: self._horizon]
        inventory = self._tables["inventory"].sort("quantity").partition_by("plant_id", "item_id", as_dict=True)
        movements = parameters.movements(self._case)
        moved, stocks = movements.partition_by("plant_id", "item_id", as_dict=True), []
        for place in self._tracked_places():
            (plant, item), own = place, moved.get(place, movements.clear())
            fixed, capacity = running[place] + self._sum_by_period(own, "quantity"), None
            # There are several rows if they name plants in a case whose lines have none.
            if (rows := inventory.get(place)) is not None:
                fixed[0] += rows["quantity"].sum()
                capacity = None if rows["capacity"].null_count() else float(rows["capacity"].sum())
            taken = self._loadings.get(place, {})
            loading = Flow(item, np.zeros(self._horizon), taken, plant) if taken else None
            flow = Flow(item, fixed, effects[place] | taken, plant)
            stocks.append(Stock(flow, item in self._materials, capacity, own["period"].to_numpy(), loading))
        return stocks

    def storages(self, stocks: list[Stock]) -> list[Storage]:
        """Return the storage of each family at each plant that has an area for it."""
        families, room = dict(self._tables["products"].iter_rows()), parameters.storage_room(self._case)
        storages = []
        for family, plant in self._tables["storage_areas"]["family_id", "plant_id"].unique().sort(pl.all()).rows():
            members = [each for each in stocks if families.get(each.flow.name) == family and each.flow.plant == plant]
            areas = room.filter(pl.col("plant_id").eq_missing(pl.lit(plant)), family_id=family)
            separation = np.zeros(self._horizon)
            np.maximum.at(separation, areas["period"].to_numpy(), areas["separation_tonnes"].fill_null(0).to_numpy())
            storages.append(Storage(family, members, self._sum_by_period(areas, "capacity"), separation, plant))
        return storages

    def _tracked_places(self) -> list[Place]:
        """Return each tracked item at each plant. One that is tracked anywhere is so at all plants."""
        tables = self._tables
        stored = tables["products"].join(tables["storage_areas"], on="family_id", how="semi")["product_id"]
        items = {*tables["inventory"]["item_id"], *tables["movements"]["item_id"], *stored}
        items |= set(tables["cargoes"].filter(pl.col("quantity") > 0)["product_id"])
        named = ("lines", "inventory", "movements", "storage_areas", "berths", "orders")
        plants = sorted({plant for name in named for plant in tables[name]["plant_id"].drop_nulls().unique()})
        return [(plant, item) for item in sorted(items) for plant in plants or [None]]

    def _materials_of(self, recipe: Production) -> dict[str, float]:
        """Return the tonnes of each material that a tonne of this recipe uses. A mode's own rows come first."""
        common, own = (self._uses.get((recipe.line_type, recipe.product, mode), {}) for mode in (None, recipe.mode))
        return {material: per_tonne for material, per_tonne in (common | own).items() if per_tonne}

    def _effects_of(self, recipe: Production) -> dict[Place, Effect]:
        effects = {(recipe.plant, material): Effect(-used) for material, used in self._materials_of(recipe).items()}
        made = (recipe.to_plant or recipe.plant, recipe.product)
        effects[made] = Effect(effects.get(made, Effect(0.0)).factor + 1, recipe.delay)
        return {place: effect for place, effect in effects.items() if effect.factor}

    def _output_in_progress(self, calendar: pl.DataFrame) -> Iterator[tuple[Production, Numbers]]:
        """Yield the recipe of each order in progress, and the tonnes that it makes in each period."""
        running = calendar.filter(pl.col("running") > 0).partition_by("line_id", as_dict=True)
        plants = dict(self._tables["lines"]["line_id", "plant_id"].rows())
        for work in self._tables["in_progress"].sort("line_id").iter_rows(named=True):
            if (periods := running.get((work["line_id"],))) is not None:
                row = routing_in_progress(self._case, work)
                recipe = Production(row["line_type"], row["product_id"], row["mode_id"], plants[work["line_id"]])
                if way := transfer_in_progress(self._case, work):
                    delay = ceil(way["hours"] / period_hours(self._case) - ROUNDING)
                    recipe = recipe._replace(to_plant=way["to_plant"], delay=delay)
                yield (
                    recipe,
                    self._sum_by_period(periods, "running") * row["tonnes_per_hour"] * period_hours(self._case),
                )

    def _sum_by_period(self, frame: pl.DataFrame, amount: str) -> Numbers:
        # Sorted, because a sum of floats depends on their order.
        periods, amounts = frame["period"].to_numpy(), frame[amount].to_numpy()
        order = np.argsort(amounts)
        return np.bincount(periods[order], amounts[order], self._horizon).astype(float)


def loading_rate(cargoes: tuple[Cargo, ...]) -> float:
    """Return the tonnes per period of a ship's mode, with which its whole quantity takes just its cargoes' periods."""
    return sum(sorted(cargo.tonnes for cargo in cargoes)) / sum(cargo.periods for cargo in cargoes)


def _loading_effects(recipe: Loading) -> Iterator[tuple[str, Effect]]:
    """Yield each cargo's product and effect. It flows at the berth's rate, from the period after the cargo before."""
    rate, periods_before = loading_rate(recipe.cargoes), 0
    for cargo in recipe.cargoes:
        # It is above the berth's rate only by the remainder that needs no period of its own.
        factor = max(recipe.berth_rate, cargo.tonnes / cargo.periods) / rate
        yield cargo.product, Effect(-factor, 0, periods_before * rate, cargo.tonnes / factor)
        periods_before += cargo.periods
