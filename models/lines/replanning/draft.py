"""The decisions and the work items of a lines plan on the board."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import polars as pl

from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.solutions import Solution
from phosplan.models.core.tables import Case
from phosplan.models.lines.derive import derive
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.replanner import evaluate_schedule
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.result_tables import LOADINGS, SCHEDULE

col = pl.col


class LinesDraft(DraftPlan):
    """A lines plan that a user is changing. Each work item is a lot, with the id ORDER/LOT."""

    decision_tables = (
        decision_table(SCHEDULE, "order_id", "lot", "line_id", "start", "quantity", "mode_id"),
        decision_table(LOADINGS, "ship_id", "product_id", "berth_id", "start"),
    )

    @cached_property
    def problem(self) -> Problem:
        """The case in plain numbers."""
        return derive(self.case)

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
        product, pinned = rows["product_id", "line_id"].row(0)
        if tables["routings"].filter(product_id=product, line_type=types["line_type"].item()).is_empty():
            return f"{start}, which does not make {product}."
        if pinned not in (None, line):
            return f"{start}: it is pinned to another, {pinned}."
        return f"{start}, which has no working time for it within its dates."

    def _check(self) -> Sequence[Violation]:
        """If some lots cannot be placed at all, name each of them, and check the plan of the others."""
        if isinstance(self._solution_or_error, Solution):
            return super()._check()
        schedule, faults, lost = self.decisions["schedule"], [], set()
        for row in schedule.iter_rows(named=True):
            try:
                self._reader.read_lot(row)
            except InvalidDecisionsError as error:
                lost.add(row["order_id"])
                faults.append(
                    Violation("layout", self.describe_wrong_line(row["order_id"], row["line_id"]) or str(error))
                )
        rest = evaluate_schedule(
            self.problem, {**self.decisions, "schedule": schedule.filter(~col("order_id").is_in(list(lost)))}
        )
        about_lost = tuple(f"Order {name} " for name in lost)
        others = self.planner.check(self.case, rest.tables).violations
        return [*faults, *(each for each in others if not each.message.startswith(about_lost))]

    def names_in_messages(self, item: WorkItem) -> list[str]:
        """Name a lot by its order, and by its number in case the order is split."""
        return [f"order {item.order}", f"lot {item.id.rpartition('/')[2]} of order {item.order}"]

    @property
    def late_hours(self) -> float:
        """The hours by which the lots end after their windows, in total."""
        return float(self.tables["schedule"]["late_hours"].sum())

    def _list_work_items(self) -> list[WorkItem]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"]["order_id", "lot", "product_id", "line_id", "start", "end", "quantity"].rows()
        return [
            WorkItem(f"{order}/{lot}", order, product, line, start, end, tonnes, order in pinned)
            for order, lot, product, line, start, end, tonnes in rows
        ]
