"""The decisions and the work items of a lines plan on the board."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Self

import polars as pl

from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.solutions import Solution
from phosplan.models.core.tables import Case
from phosplan.models.lines.derive import derive
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plants import list_plants, plants_by_place
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.replanner import evaluate_schedule
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.result_tables import LOADINGS, SCHEDULE
from phosplan.models.lines.view import free_room_name, stock_name

col = pl.col


class LinesDraft(DraftPlan):
    """A lines plan that a user is changing. A work item is a lot, with the id ORDER/LOT, or "ship ID"."""

    decision_tables = (
        decision_table(SCHEDULE, "order_id", "lot", "line_id", "start", "quantity", "mode_id"),
        decision_table(LOADINGS, "ship_id", "product_id", "berth_id", "start"),
    )

    @cached_property
    def problem(self) -> Problem:
        """The case in plain numbers."""
        return derive(self.case)

    @cached_property
    def plant_ids(self) -> list[str]:
        """The ids of all the plants."""
        return list_plants(self.case)

    @cached_property
    def plants_by_place(self) -> dict[str, str]:
        """The plant of each line and berth."""
        return plants_by_place(self.case)

    @cached_property
    def plants_by_curve(self) -> dict[str, str | None]:
        """The plant of each stock curve, by its name: the materials, the products, and each family's free room."""
        is_product = ~col("item_id").is_in(self.case.tables["consumption"]["material_id"].implode())
        stocks = self.tables["stocks"]["item_id", "plant_id"].unique().sort(is_product, "item_id", "plant_id")
        rooms = self.tables["storage"]["family_id", "plant_id"].unique().sort("family_id", "plant_id")
        curves = (stocks.select(stock_name(), "plant_id"), rooms.select(free_room_name(), "plant_id"))
        return dict(pl.concat(curves).rows())

    def plants_outside(self, plants: Collection[str]) -> frozenset[str]:
        """Return the plants that are not among these. A case whose lines have no plants has none."""
        return frozenset(filter(None, self.plant_ids)).difference(plants)

    def with_changes(self, case: Case | None = None, **decisions: pl.DataFrame) -> Self:
        """Pass the problem on if the case stays, since deriving it takes longer than building the plan."""
        after = super().with_changes(case, **decisions)
        if after.case is self.case:
            after.problem = self.problem
        return after

    def _evaluate(self) -> Solution:
        schedule = self.decisions["schedule"]
        for order, line in schedule["order_id", "line_id"].iter_rows():
            if reason := self.describe_wrong_line(order, line):
                raise InvalidDecisionsError(reason)
        for ship, berth in self.decisions["loadings"]["ship_id", "berth_id"].iter_rows():
            if reason := self.describe_wrong_berth(ship, berth):
                raise InvalidDecisionsError(reason)
        return evaluate_schedule(self.problem, self.decisions)

    @cached_property
    def _reader(self) -> ScheduleReader:
        return ScheduleReader(self.problem)

    def describe_wrong_line(self, order: str, line: str) -> str:
        """Say why an order cannot go on a line, or return "" if it can."""
        if self._reader.find_mode(order, line):
            return ""
        tables, start = self.case.tables, f"Order {order} cannot go on line {line}"
        if (rows := tables["orders"].filter(order_id=order)).is_empty():
            return f"Order {order} is in the plan, but no longer in the order book."
        if (types := tables["lines"].filter(line_id=line)).is_empty():
            return f"{start}: there is no such line."
        product, pinned, mode, plant = rows["product_id", "line_id", "mode_id", "plant_id"].row(0)
        if (routings := tables["routings"].filter(product_id=product, line_type=types["line_type"].item())).is_empty():
            return f"{start}, which does not make {product}."
        if pinned not in (None, line):
            return f"{start}: it is pinned to another, {pinned}."
        if mode is not None and routings.filter(mode_id=mode).is_empty():
            return f"{start}, which does not have its mode, {mode}."
        made_at = self.plants_by_place[line]
        ways = tables["transfers"].filter(from_plant=made_at)["to_plant"]
        if made_at and plant not in (None, made_at, *ways):
            return f"{start}: no transfer goes from {made_at} to {plant}, where it is wanted."
        return f"{start}, which has no working time for it within its dates."

    def describe_wrong_mode(self, order: str, line: str, name: str | None) -> str:
        """Say why an order cannot run in a mode on a line that can make it, or return "" if it can."""
        if (mode := self._reader.find_mode(order, line, name)) and mode.name == name:
            return ""
        if pinned := self.case.tables["orders"].filter(order_id=order)["mode_id"].item():
            return f"Order {order} is pinned to the mode {pinned}."
        return f"Line {line} cannot make order {order} in {f'the mode {name}' if name else 'a mode with no name'}."

    def describe_wrong_berth(self, ship: str, berth: str) -> str:
        """Say why a ship cannot go to a berth, or return "" if it can."""
        if self._reader.find_mode(ship_name(ship), berth):
            return ""
        tables, start = self.case.tables, f"Ship {ship} cannot go to berth {berth}"
        if tables["cargoes"].filter(col("quantity") > 0, ship_id=ship).is_empty():
            return f"Ship {ship} is in the plan, but no longer has a cargo."
        if berth not in tables["berths"]["berth_id"]:
            return f"{start}: there is no such berth."
        plant, pinned = tables["ships"].filter(ship_id=ship)["plant_id", "berth_id"].row(0)
        if pinned not in (None, berth):
            return f"{start}: it is pinned to another, {pinned}."
        return f"{start}, which is not at {plant}."

    def _check(self) -> Sequence[Violation]:
        """If some lots or ships cannot be placed at all, name each of them, and check the plan of the others."""
        if isinstance(self._solution_or_error, Solution):
            return super()._check()
        orders, ships = list(self._list_lost_lots()), dict(self._list_lost_ships())
        rest = {
            "schedule": self.decisions["schedule"].filter(~col("order_id").is_in([name for name, _ in orders])),
            "loadings": self.decisions["loadings"].filter(~col("ship_id").is_in(list(ships))),
        }
        faults = [Violation("layout", reason) for _, reason in (*orders, *ships.items())]
        about_lost = (*(f"Order {name} " for name, _ in orders), *(f"Ship {name} " for name in ships))
        others = self.planner.check(self.case, evaluate_schedule(self.problem, rest).tables).violations
        return [*faults, *(each for each in others if not each.message.startswith(about_lost))]

    def _list_lost_lots(self) -> Iterator[tuple[str, str]]:
        """Yield the order of each lot that cannot be placed, with the reason."""
        for row in self.decisions["schedule"].iter_rows(named=True):
            try:
                self._reader.read_lot(row)
            except InvalidDecisionsError as error:
                yield row["order_id"], self.describe_wrong_line(row["order_id"], row["line_id"]) or str(error)

    def _list_lost_ships(self) -> Iterator[tuple[str, str]]:
        """Yield each ship that cannot be placed, with the reason."""
        for loadings in self.decisions["loadings"].partition_by("ship_id"):
            ship, berth = loadings["ship_id", "berth_id"].row(0)
            try:
                self._reader.read_ship(loadings.to_dicts())
            except InvalidDecisionsError as error:
                yield ship, self.describe_wrong_berth(ship, berth) or str(error)

    def names_in_messages(self, item: WorkItem) -> list[str]:
        """Name a lot by its order, and by its number in case the order is split. A ship's id is its name."""
        if ship_of(item):
            return [item.id]
        return [f"order {item.order}", f"lot {item.id.rpartition('/')[2]} of order {item.order}"]

    @property
    def late_hours(self) -> float:
        """The hours by which the lots end after their windows, in total."""
        return float(self.tables["schedule"]["late_hours"].sum())

    def _list_work_items(self) -> list[WorkItem]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"]["order_id", "lot", "product_id", "line_id", "start", "end", "quantity"].rows()
        plants = self.plants_by_place
        lots = [
            WorkItem(f"{order}/{lot}", order, product, line, start, end, tonnes, order in pinned, (plants[line],))
            for order, lot, product, line, start, end, tonnes in rows
        ]
        return [*lots, *self._list_ships()] if self.tables["loadings"].height else lots

    def _list_ships(self) -> Iterator[WorkItem]:
        pinned, plants = set(self.case.tables["ships"].drop_nulls("pinned_start")["ship_id"]), self.plants_by_place
        loadings = self.tables["loadings"].join(
            self.case.tables["ships"], on="ship_id", how="semi", maintain_order="left"
        )
        ships = loadings.group_by("ship_id", maintain_order=True)
        whole = (col("product_id").sort().str.join(", "), col("berth_id").first(), col("start").min(), col("end").max())
        for ship, products, berth, start, end, tonnes in ships.agg(*whole, col("quantity").sort().sum()).rows():
            yield WorkItem(ship_name(ship), "", products, berth, start, end, tonnes, ship in pinned, (plants[berth],))


def ship_of(item: WorkItem) -> str | None:
    """Return the id of the ship that a work item loads, or None if it is a lot."""
    return None if item.order else item.id.removeprefix(ship_name(""))
