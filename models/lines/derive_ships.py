"""Turns the ships of a case into orders of the problem, with a mode for each berth and each sequence of cargoes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import permutations
from math import ceil, floor, inf

import polars as pl

from phosplan.models.core.periods import period_hours, periods_since_start
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines.derive_stocks import Loading, Recipes, loading_rate
from phosplan.models.lines.port_tables import FREELY_ORDERED_CARGOES
from phosplan.models.lines.problem import ROUNDING, Cargo, Line, Mode, Order

col = pl.col


@dataclass(frozen=True)
class Ships:
    """What the ships add to the lists of the same names in `Problem`."""

    orders: list[Order] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    unpinned_modes: list[Mode] = field(default_factory=list)


def ship_name(ship_id: str) -> str:
    """Return the name that a ship has among the orders of a problem, and among the work of a plan."""
    return f"ship {ship_id}"


def derive_ships(
    case: Case, lines: Mapping[str, Line], first_index: int, blank_product: int, recipes: Recipes
) -> Ships:
    """Return the ships that have a cargo, sorted by id and numbered from `first_index`, with their modes."""
    ships = Ships()
    if case.tables["ships"].is_empty():
        return ships
    port = _Port(case, lines, recipes)
    for index, row in enumerate(_ship_rows(case).iter_rows(named=True), first_index):
        order = _build_order(case, row, index, blank_product)
        cannot_finish = not any(map(_can_finish, port.list_modes(order, row | {"pin": None})))
        if row["pin"] is None and (row["is_released_later"] or (row["is_due_later"] and cannot_finish)):
            order = replace(order, is_deferred=True)
        ships.orders.append(order)
        ships.modes.extend(port.list_modes(order, row))
        if case.settings["best_effort"] and row["pin"] is not None:
            ships.unpinned_modes.extend(port.list_modes(order, row | {"pin": None, "berth_id": None}))
    return ships


def _ship_rows(case: Case) -> pl.DataFrame:
    """Return the ships that have a cargo, with their times in periods and their cargoes as lists, the largest first."""
    cargoes = case.tables["cargoes"].filter(col("quantity") > 0).sort(-col("quantity"), "product_id")
    laytime = pl.duration(microseconds=(col("laytime_hours") * 3.6e9).round().cast(pl.Int64))
    return (
        case.tables["ships"]
        .join(cargoes.group_by("ship_id").agg("product_id", "quantity"), on="ship_id")
        .with_columns(laytime_end=col("arrival") + laytime, release=pl.max_horizontal("arrival", "earliest_start"))
        .with_columns(
            ready=periods_since_start(case, "arrival"),
            released=periods_since_start(case, "release"),
            due=periods_since_start(case, "laytime_end"),
            pin=periods_since_start(case, "pinned_start").round().cast(pl.Int64),
            is_released_later=col("release") >= case.settings["horizon_end"],
            is_due_later=col("laytime_end") > case.settings["horizon_end"],
        )
        .sort("ship_id")
    )


def _build_order(case: Case, row: Row, index: int, blank_product: int) -> Order:
    quantity, is_priced = sum(sorted(row["quantity"])), case.settings["objective"] == "cost"
    return Order(
        index=index,
        name=ship_name(row["ship_id"]),
        product=blank_product,
        quantity=quantity,
        min_lot=quantity,
        max_lots=1,
        pull=1.0,
        due=row["due"],
        late_price=row["demurrage_per_hour"] * period_hours(case) * is_priced,
        unserved_cost=inf,
        has_late_price=True,
        priority=row["priority"],
        pinned_start=row["pin"],
        is_deferred=False,
        can_wait=row["is_due_later"] and case.settings["best_effort"],
        ship_id=row["ship_id"],
        ready=row["ready"],
        released=row["released"],
    )


def _can_finish(mode: Mode) -> bool:
    return mode.first_start + mode.full_rate_periods(mode.order.quantity) <= mode.last_end


class _Port:
    """Lists the ways to load a ship."""

    def __init__(self, case: Case, lines: Mapping[str, Line], recipes: Recipes) -> None:
        berths = case.tables["berths"].sort("berth_id")["berth_id", "tonnes_per_hour"].rows()
        self._rates = {lines[name]: tonnes_per_hour * period_hours(case) for name, tonnes_per_hour in berths}
        self._recipes = recipes

    def list_modes(self, order: Order, row: Row) -> Iterator[Mode]:
        """Yield a mode for each berth that the ship's row allows, and each sequence of its cargoes."""
        for berth, rate in self._rates.items():
            if row["berth_id"] in (None, berth.name) and row["plant_id"] in (None, berth.plant):
                cargoes = [
                    Cargo(product, tonnes, max(ceil(tonnes / rate - ROUNDING), 1))
                    for product, tonnes in zip(row["product_id"], row["quantity"], strict=True)
                ]
                for first in permutations(cargoes[:FREELY_ORDERED_CARGOES]):
                    yield self._build_mode(order, row, berth, (*first, *cargoes[FREELY_ORDERED_CARGOES:]))

    def _build_mode(self, order: Order, row: Row, berth: Line, cargoes: tuple[Cargo, ...]) -> Mode:
        pin, working = row["pin"], len(berth.working_periods)
        return Mode(
            order=order,
            line=berth,
            rate=loading_rate(cargoes),
            period_cost=0.0,
            first_start=berth.relative_time(max(ceil(order.released), pin or 0)),
            # A pin on a period in which the berth is closed leaves no start at all.
            last_start=working if pin is None else berth.relative_time(pin + 1) - 1,
            first_end=0,
            due_end=berth.relative_time(floor(order.due)),
            last_end=working,
            recipe=self._recipes.number(Loading(berth.plant, cargoes, self._rates[berth])),
            cargoes=cargoes,
        )
