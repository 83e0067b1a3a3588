"""Turns the rows of a schedule table back into the lots of a problem."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.tables import Row
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import ROUNDING, Mode, Problem


def place_lot(mode: Mode, start: int, quantity: float) -> Lot | None:
    """Return the lot that starts at this relative time, or None if it would not end within the horizon."""
    work = mode.line.cumulative_work
    if start >= len(mode.line.working_periods):
        return None
    end = max(int(np.searchsorted(work, work[start] + quantity / mode.rate - ROUNDING)), start + 1)
    return Lot(mode, start, end, quantity) if end < len(work) else None


class ScheduleReader:
    """Turns rows of a schedule into lots. A start in a stop becomes the next period in which the line works."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._modes = {(mode.order.name, mode.line.name): mode for mode in (*problem.unpinned_modes, *problem.modes)}

    def find_mode(self, order: str, line: str) -> Mode | None:
        """Return the option of making an order on a line, or None if it cannot be made there."""
        return self._modes.get((order, line))

    def read_lot(self, row: Row) -> Lot:
        """Return a row's lot. Raises `InvalidDecisionsError` for a wrong line, or a time outside the horizon."""
        name, line, problem = row["order_id"], row["line_id"], self.problem
        if (mode := self.find_mode(name, line)) is None:
            raise InvalidDecisionsError(f"Order {name} cannot go on line {line}.")
        period = -((problem.start - row["start"]) // problem.period)
        if period < 0:
            raise InvalidDecisionsError(f"Order {name} would start before the horizon, on line {line}.")
        if (lot := place_lot(mode, mode.line.relative_time(period), row["quantity"])) is None:
            raise InvalidDecisionsError(f"Order {name} would not end within the horizon on line {line}.")
        return lot

    def read_lots(self, schedule: pl.DataFrame) -> list[Lot]:
        """Return the lot of every row, and raise as `read_lot` does."""
        return [self.read_lot(row) for row in schedule.iter_rows(named=True)]

    def try_read_lots(self, schedule: pl.DataFrame) -> Iterator[tuple[Row, Lot | None]]:
        """Yield each row, by line and start, with its lot, or with None if it cannot have one."""
        for row in schedule.sort("line_id", "start").iter_rows(named=True):
            try:
                yield row, self.read_lot(row)
            except InvalidDecisionsError:
                yield row, None
