"""Works out for the check the consumption, the stocks and the use of storage in every period."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from phosplan.models.core.tables import Row
from phosplan.models.lines.check.calendar import Curve, whole_periods
from phosplan.models.lines.check.context import STOCK_SLACK, CheckContext
from phosplan.models.lines.check.port import replay_port
from phosplan.models.lines.check.replay import ReplayedLine, replay_schedule

# An item or a family, and its plant, which is None in a case that has no plants.
Place = tuple[str, str | None]


class StockBalance:
    """The tonnes that the replayed plan uses and leaves in stock, as curves with a value for each period.

    `consumption` is by material, over all plants. `stocks` has each item's level at each period's end, and `loaded`
    what ships have taken of it by then. `areas` has the rows of `storage_areas` of each family.
    """

    def __init__(self, context: CheckContext) -> None:
        self.context, periods = context, context.clock.period_count
        self.consumption = {row["material_id"]: np.zeros(periods) for row in context.input["consumption"]}
        self.areas, self._inventory = (
            self._by_place("storage_areas", "family_id"),
            self._by_place("inventory", "item_id"),
        )
        self._changes = {place: np.zeros(periods) for place in self._tracked_places()}
        self.loaded = defaultdict[Place, Curve](lambda: np.zeros(periods))
        for movement in context.input["movements"]:
            self._add_movement(movement)
        self._add_production()
        self._add_loadings()
        self.stocks = {
            place: sum(row["quantity"] for row in self._inventory.get(place, ())) + np.cumsum(changes)
            for place, changes in self._changes.items()
        }

    def capacity(self, item: Place) -> float | None:
        """Return the most tonnes of an item that can be stored, or None if there is no limit."""
        capacities = [row["capacity"] for row in self._inventory.get(item, ())]
        return float(sum(capacities)) if capacities and None not in capacities else None

    def stored(self, family: Place) -> Curve:
        """Return the tonnes that a family has in storage. A stock below zero takes no room, and frees none."""
        return sum((np.maximum(stock, 0) for stock in self._members(family)), np.zeros(self.context.clock.period_count))

    def room(self, family: Place) -> Curve:
        """Return the room of the areas that hold a family at each period's end, less what separates its products."""
        clock = self.context.clock
        room, separation = np.zeros(clock.period_count), np.zeros(clock.period_count)
        for area in self.areas[family]:
            start = clock.start if area["start"] is None else area["start"]
            end = clock.end if area["end"] is None else area["end"]
            holds = (start < clock.period_ends) & (clock.period_ends <= end)
            room[holds] += area["capacity"]
            separation[holds] = np.maximum(separation[holds], area["separation_tonnes"] or 0.0)
        in_stock = sum((stock > STOCK_SLACK for stock in self._members(family)), np.zeros(clock.period_count))
        return room - separation * np.maximum(in_stock - 1, 0)

    def _members(self, family: Place) -> list[Curve]:
        name, plant = family
        return [self.stocks[row["product_id"], plant] for row in self.context.rows("products", family_id=name)]

    def _by_place(self, table: str, column: str) -> dict[Place, list[Row]]:
        rows = defaultdict(list)
        for row in self.context.input[table]:
            rows[row[column], self.context.plant_of(row)].append(row)
        return dict(rows)

    def _tracked_places(self) -> list[Place]:
        """Return every item whose stock is tracked, at every plant that a row names."""
        context = self.context
        items = [row["item_id"] for table in ("inventory", "movements") for row in context.input[table]]
        items += [row["product_id"] for family, _ in self.areas for row in context.rows("products", family_id=family)]
        items += [row["product_id"] for row in context.input["cargoes"] if row["quantity"] > 0]
        tables = ("lines", "inventory", "movements", "storage_areas", "berths", "orders")
        plants = {context.wanted_at(row) for table in tables for row in context.input[table]} - {None}
        return [(item, plant) for item in dict.fromkeys(items) for plant in plants or [None]]

    def _add_movement(self, movement: Row) -> None:
        clock, start, end = self.context.clock, movement["time"], movement["end"]
        changes = self._changes[movement["item_id"], self.context.plant_of(movement)]
        if end is not None and end > start:
            boundaries = np.concatenate(([clock.start], clock.period_ends))
            changes += movement["quantity"] * np.diff(np.clip(boundaries, start, end)) / (end - start)
        elif clock.start <= start < clock.end:
            changes[clock.floor(start)] += movement["quantity"]

    def _add_production(self) -> None:
        replay, clock = replay_schedule(self.context), self.context.clock
        for line in (line for line in replay.lines if line.free_from):
            self._add_use(line, line.in_progress_routing, 0, tonnes := line.in_progress_output())
            way = self.context.transfer(line.id, {"plant_id": line.in_progress["to_plant"]})
            plant, hours = (way["to_plant"], way["hours"]) if way else (line.plant, 0.0)
            self._add((line.in_progress["product_id"], plant), whole_periods(hours / clock.period_hours), tonnes)
        for lot in replay.lots:
            self._add_use(lot.line, lot.routing, lot.first, tonnes := lot.output())
            plant = lot.transfer["to_plant"] if lot.transfer else lot.line.plant
            on_the_way = whole_periods(lot.transfer_time / clock.period_length)
            self._add((lot.row["product_id"], plant), lot.first + on_the_way, tonnes)

    def _add_use(self, line: ReplayedLine, routing: Row, first: int, made: Curve) -> None:
        """Take the materials for these tonnes from the line's plant. A mode's own row comes before a common one."""
        rows = self.context.rows("consumption", line_type=line.type, product_id=routing["product_id"])
        per_tonne = {
            row["material_id"]: row["per_tonne"]
            for mode in (None, routing["mode_id"])
            for row in rows
            if row["mode_id"] == mode
        }
        for material, share in per_tonne.items():
            self.consumption[material][first : first + len(made)] += share * made
            self._add((material, line.plant), first, -share * made)

    def _add_loadings(self) -> None:
        for loading in (loading for ship in replay_port(self.context) for loading in ship.loadings):
            place, tonnes = (loading.row["product_id"], loading.plant), np.zeros(self.context.clock.period_count)
            tonnes[loading.first : loading.finish] = loading.tonnes()
            self._add(place, 0, -tonnes)
            self.loaded[place] += np.cumsum(tonnes)

    def _add(self, place: Place, first: int, tonnes: Curve) -> None:
        """Add tonnes to a stock from this period on, if it is tracked, as far as the horizon reaches."""
        if place in self._changes:
            within = self._changes[place][first : first + len(tonnes)]
            within += tonnes[: len(within)]


@lru_cache(maxsize=1)
def replay_stocks(context: CheckContext) -> StockBalance:
    """Return the stock balance of the plan. It is cached, since several rules need it."""
    return StockBalance(context)
