"""Builds a whole lines plan from its decisions, and reads the work of a plan."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import InvalidDecisionsError, Placement, PlannedCase, Replanner
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, plan_of
from phosplan.models.lines.problem import ROUNDING, Mode, Problem
from phosplan.models.lines.results import result_tables

col = pl.col


class LinesReplanner(Replanner):
    """Reads and rebuilds the plans of the lines planner."""

    due_column = "latest_end"
    first_feasible_settings = MappingProxyType({"target_gap": 1.0, "method": "auto", "work_limit": None})

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        lots = planned.plan["schedule"].sort("start", "line_id").group_by("order_id").agg("line_id", "start", "end")
        return {
            name: Placement("+".join(dict.fromkeys(lines)), starts[0], max(ends), (*lines, *starts))
            for name, lines, starts, ends in lots.iter_rows()
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        problem = derive(case)
        laid_out = plan_of(problem, Layout(problem).lots(decisions["schedule"]))
        return Solution(Status.FEASIBLE, laid_out.objective, tables=result_tables(problem, laid_out))

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        ahead = earlier.plan["schedule"].filter(col("start") >= case.settings["horizon_start"])
        return {"schedule": ahead.join(case.tables["orders"], on=["order_id", "product_id"], how="semi")}


def lot_at(mode: Mode, start: int, quantity: float) -> Lot | None:
    """None if it would not end within the horizon."""
    work = mode.line.work
    if start >= len(mode.line.periods):
        return None
    end = max(int(np.searchsorted(work, work[start] + quantity / mode.rate - ROUNDING)), start + 1)
    return Lot(mode, start, end, quantity) if end < len(work) else None


class Layout:
    """Turns rows of a schedule into lots. A start in a stop becomes the next period in which the line works."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._modes = {(mode.order.name, mode.line.name): mode for mode in problem.modes}

    def lot(self, row: Row) -> Lot:
        name, line, problem = row["order_id"], row["line_id"], self.problem
        if (mode := self._modes.get((name, line))) is None:
            raise InvalidDecisionsError(
                f"Order {name} cannot go on line {line}: that cannot make it, or it is pinned to another."
            )
        period = -((problem.start - row["start"]) // problem.period)
        if period < 0 or (lot := lot_at(mode, mode.line.relative(period), row["quantity"])) is None:
            raise InvalidDecisionsError(f"Order {name} would not lie within the horizon on line {line}.")
        return lot

    def lots(self, schedule: pl.DataFrame) -> list[Lot]:
        return [self.lot(row) for row in schedule.iter_rows(named=True)]

    def possible_lots(self, schedule: pl.DataFrame) -> Iterator[tuple[Row, Lot | None]]:
        for row in schedule.sort("line_id", "start").iter_rows(named=True):
            try:
                yield row, self.lot(row)
            except InvalidDecisionsError:
                yield row, None
