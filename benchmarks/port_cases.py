"""Generates synthetic plants with ships, and pairs of such plants. Run as a module, it writes the two examples.

As in lines_cases.py, a schedule is drawn first, and all else is fitted around it, so every case is feasible. A ship
takes what that schedule has most of in stock at some time, but arrives days before then. So its cargo binds.
"""

from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.first_come import Berth, Ship, load_first_come
from benchmarks.lines_cases import ACIDS, HOURS, PRODUCTS, Batch, Plant, Routing, at_hour, build_frame, write_frames

Tables = dict[str, pl.DataFrame]

_FAMILIES = {product: product[:3] for product in PRODUCTS}
_SEPARATION_TONNES = 1000
# The drawn schedule runs slowly in these hours if its plant is short of acid.
_SHORTAGE = range(150, 330)
# The seeds of the shipped examples, and the steps that they are given.
_EXAMPLE_PORT, _EXAMPLE_PLANTS, _EXAMPLE_STEPS = 1, 1, 100_000


class Port(Plant):
    """A random plant with 54 orders, 15 ships and 2 berths, times a scale. Only the ships take its products away."""

    order_sizes = (5, 18)
    order_count, ship_count, berth_rates = 54, 15, (900, 650)

    def __init__(self, seed: int, scale: int = 1) -> None:
        super().__init__(seed, scale)
        self.tables |= self._port_tables()

    def levels(self, batches: list[Batch]) -> dict[str, np.ndarray]:
        """Return each product's stock at the end of each hour with these batches, if no ship took any."""
        made = {product: np.zeros(HOURS) for product in PRODUCTS}
        for batch in self.in_progress + batches:
            made[batch.product] += batch.output()
        return {product: self.opening[product] + np.cumsum(tonnes) for product, tonnes in made.items()}

    def _draw_batches(self) -> list[Batch]:
        return sorted(super()._draw_batches(), key=lambda batch: batch.end)[: self.order_count * self.scale]

    def _stock_tables(self) -> Tables:
        self.opening = {product: 500 * self.random.randint(0, 4) * self.scale for product in PRODUCTS}
        inventory, movements = [], []
        for acid in ACIDS:
            opening, receipts = self._acid_receipts(acid)
            inventory.append((acid, opening, None))
            movements += [(acid, at_hour(24 * day), tonnes) for day, tonnes in enumerate(receipts)]
        inventory += [(product, tonnes, None) for product, tonnes in self.opening.items()]
        return {
            "inventory": build_frame("item_id quantity capacity", inventory),
            "movements": build_frame("item_id time quantity", movements),
        }

    def _acid_receipts(self, acid: str) -> tuple[int, list[int]]:
        """Return an acid's opening stock and each day's receipt, which are a little more than the schedule needs."""
        daily = sum(b.output() * b.routing.uses[acid] for b in self.in_progress + self.batches).reshape(-1, 24).sum(1)
        return ceil(daily.mean() / 2), [ceil(1.04 * tonnes) for tonnes in daily if tonnes]

    def _port_tables(self) -> Tables:
        starts = [self.random.randint(first, first + 110) for first in (90, 250, 410)]
        self.storms = [range(start, start + self.random.choice((12, 18, 24, 30))) for start in starts]
        hours = np.setdiff1d(np.arange(HOURS), np.concatenate(self.storms))
        self.berths = [Berth(f"Q{n + 1}", rate, hours) for n, rate in enumerate(self.berth_rates * self.scale)]
        self.ships = self._draw_ships()
        self.calls = load_first_come(self.ships, self.berths, self.levels(self.batches))
        ships = [(ship.name, at_hour(ship.arrival), ship.laytime, ship.demurrage) for ship in self.ships]
        cargoes = [(ship.name, *cargo) for ship in self.ships for cargo in ship.cargoes.items()]
        closures = [(berth.name, at_hour(s.start), at_hour(s.stop)) for berth in self.berths for s in self.storms]
        return {
            "berths": build_frame("berth_id tonnes_per_hour", [(berth.name, berth.rate) for berth in self.berths]),
            "ships": build_frame("ship_id arrival laytime_hours demurrage_per_hour", ships),
            "cargoes": build_frame("ship_id product_id quantity", cargoes),
            "maintenance": pl.concat([self.tables["maintenance"], build_frame("line_id start end", closures)]),
            "products": build_frame("product_id family_id", list(_FAMILIES.items())),
            "storage_areas": build_frame("area_id family_id start end capacity separation_tonnes", self._stores()),
        }

    def _draw_ships(self) -> list[Ship]:
        random, levels, count, drawn = self.random, self.levels(self.batches), self.ship_count * self.scale, []
        for number in range(count):
            hour = round(90 + 490 * (number + random.random()) / count)
            fullest = sorted(PRODUCTS, key=lambda product: -levels[product][hour])[: random.choice((1, 2, 2, 3, 3, 3))]
            cargoes = {product: 500 * int(min(levels[product][hour], 15_000) // 500) for product in fullest}
            cargoes = {product: tonnes for product, tonnes in cargoes.items() if tonnes}
            levels |= {product: levels[product] - tonnes for product, tonnes in cargoes.items()}
            laytime = 12 + ceil(sum(cargoes.values()) / max(self.berth_rates))
            drawn.append((max(hour - random.randint(40, 130), 0), laytime, 50 * random.randint(8, 30), cargoes))
        return [Ship(f"S{n + 1:02}", *ship) for n, ship in enumerate(sorted(drawn, key=lambda ship: ship[0]))]

    def _stores(self) -> list[tuple[object, ...]]:
        """Return a storage area for each family, with a little more room than the drawn schedule needs."""
        levels, stores = self.levels(self.batches), []
        for call in self.calls:
            levels |= {product: levels[product] - np.cumsum(tonnes) for product, tonnes in call.taken.items()}
        for family in sorted(set(_FAMILIES.values())):
            stocks = np.array([levels[product] for product in PRODUCTS if _FAMILIES[product] == family])
            taken = stocks.sum(axis=0) + _SEPARATION_TONNES * np.maximum((stocks > 0).sum(axis=0) - 1, 0)
            stores.append(
                (f"{family} store", family, None, None, 500 * ceil(1.1 * taken.max() / 500), _SEPARATION_TONNES)
            )
        return stores


class TwoRatePort(Port):
    """A plant at which every product also has a slow rate, which is dearer by the tonne but needs less acid."""

    def _plant_tables(self) -> Tables:
        both = [
            (key, each) for key, full in self.routings.items() for each in (replace(full, mode="full"), _slow(full))
        ]
        routings = [(*key, each.rate, each.cost, each.mode) for key, each in both]
        uses = [(*key, *use, each.mode) for key, each in both for use in each.uses.items()]
        return super()._plant_tables() | {
            "routings": build_frame("line_type product_id tonnes_per_hour cost_per_hour mode_id", routings),
            "consumption": build_frame("line_type product_id material_id per_tonne mode_id", uses),
        }


class ShortOfAcid(TwoRatePort):
    """A plant that gets only the acid for slow running in its second week, and none to spare before or after."""

    def _routing_after(self, last: Batch, product: str) -> Routing:
        full = super()._routing_after(last, product)
        return _slow(full) if last.end in _SHORTAGE else full

    def _acid_receipts(self, acid: str) -> tuple[int, list[int]]:
        opening, receipts = super()._acid_receipts(acid)
        return opening // 2, [ceil(tonnes / 1.035) for tonnes in receipts]


class _North(ShortOfAcid):
    line_counts = {"fast": 2, "slow": 2}  # noqa: RUF012
    order_count, ship_count, berth_rates = 30, 8, (900,)


class _South(TwoRatePort):
    line_counts = {"fast": 1, "slow": 2}  # noqa: RUF012
    order_count, ship_count, berth_rates = 24, 7, (750,)


def draw_two_plants(seed: int) -> Tables:
    """Return the tables of two plants that have their own costs, stocks and ships, with transfers both ways."""
    north, south = _at_plant(_North(seed).tables, "North"), _at_plant(_South(seed + 1000).tables, "South")
    tables = {name: pl.concat([north[name], south[name]]) for name in north}
    transfers = [("North", "South", 18, 0.5), ("South", "North", 18, 0.5)]
    shared = {name: north[name] for name in ("settings", "products")}
    return tables | shared | {"transfers": build_frame("from_plant to_plant hours cost_per_tonne", transfers)}


def without_windows(tables: Tables) -> Tables:
    """Return the case with no dates on its orders, so that only the ships say when a product is needed."""
    return tables | {"orders": tables["orders"].with_columns(earliest_end=None, latest_end=None)}


def without_port(tables: Tables) -> Tables:
    """Return the case with no ships and berths, and so with no limit on the stores that only they would empty."""
    kept = {
        name: frame for name, frame in tables.items() if name not in ("ships", "cargoes", "berths", "storage_areas")
    }
    return kept | {"maintenance": tables["maintenance"].join(tables["lines"], on="line_id", how="semi")}


def _at_plant(tables: Tables, plant: str) -> Tables:
    """Put a plant's initial before its ids, and name the plant in the tables that have a plant_id."""
    ids = ("line_id", "line_type", "order_id", "berth_id", "ship_id", "area_id")
    owned = ("lines", "orders", "inventory", "movements", "storage_areas", "berths", "ships")
    return {
        name: frame.with_columns(
            *((f"{plant[0]}-" + pl.col(column)).alias(column) for column in ids if column in frame.columns),
            *([pl.lit(plant).alias("plant_id")] if name in owned else []),
        )
        for name, frame in tables.items()
    }


def _slow(full: Routing) -> Routing:
    uses = {acid: round(0.9 * tonnes, 4) for acid, tonnes in full.uses.items()}
    return Routing(round(0.75 * full.rate), round(0.85 * full.cost), uses, "slow")


def _write_examples() -> None:
    limit = build_frame("name value", [("work_limit", str(_EXAMPLE_STEPS))])
    for name, tables in (("_port", Port(_EXAMPLE_PORT).tables), ("_plants", draw_two_plants(_EXAMPLE_PLANTS))):
        folder = Path(__file__).parents[1] / "examples" / name / "lines"
        write_frames(folder, tables | {"settings": pl.concat([tables["settings"], limit])})


if __name__ == "__main__":
    _write_examples()
