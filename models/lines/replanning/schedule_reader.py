"""Turns the rows of a schedule, and of the loadings, back into the lots of a problem."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.tables import Frames, Row
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import ROUNDING, Mode, Problem, closest_mode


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
        self._modes = defaultdict[tuple[str, str], list[Mode]](list)
        for mode in (*problem.modes, *problem.unpinned_modes):
            self._modes[mode.order.name, mode.line.name].append(mode)

    def find_mode(self, order: str, line: str, name: str | None = None) -> Mode | None:
        """Return the option of making an order on a line, or None if it cannot be made there.

        It is the `closest_mode` to this name. With best_effort, it may be one that a pinned start gives way to.
        """
        return closest_mode(self._modes.get((order, line), ()), name)

    def read_lot(self, row: Row) -> Lot:
        """Return a row's lot. Raises `InvalidDecisionsError` for a wrong line, or a time outside the horizon."""
        name, line = row["order_id"], row["line_id"]
        if (mode := self.find_mode(name, line, row.get("mode_id"))) is None:
            raise InvalidDecisionsError(f"Order {name} cannot go on line {line}.")
        return self._place(mode, row["start"], row["quantity"], f"Order {name}", f"on line {line}")

    def read_ship(self, loadings: Sequence[Row]) -> Lot:
        """Return the lot of a ship, from its rows of `loadings`. Only their sequence, and the first start, count.

        Raises `InvalidDecisionsError` for a wrong berth, or a time outside the horizon.
        """
        first, *_ = rows = sorted(loadings, key=lambda row: row["start"])
        ship, berth, products = first["ship_id"], first["berth_id"], [row["product_id"] for row in rows]
        if (mode := closest_mode(self._modes.get((ship_name(ship), berth), ()), None, products)) is None:
            raise InvalidDecisionsError(f"Ship {ship} cannot go to berth {berth}.")
        return self._place(mode, first["start"], mode.order.quantity, f"Ship {ship}", f"at berth {berth}")

    def read_plan(self, decisions: Frames) -> list[Lot]:
        """Return the lots of the schedule, and then those of the ships if there are `loadings`."""
        ships = decisions["loadings"].partition_by("ship_id") if "loadings" in decisions else []
        return [*self.read_lots(decisions["schedule"]), *(self.read_ship(rows.to_dicts()) for rows in ships)]

    def _place(self, mode: Mode, start: datetime, quantity: float, subject: str, where: str) -> Lot:
        period = -((self.problem.start - start) // self.problem.period)
        if period < 0:
            raise InvalidDecisionsError(f"{subject} would start before the horizon, {where}.")
        if (lot := place_lot(mode, mode.line.relative_time(period), quantity)) is None:
            raise InvalidDecisionsError(f"{subject} would not end within the horizon {where}.")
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
