"""Says what the shop floor is told of a lines plan."""

import polars as pl

from phosplan.models.core.contract.floor import FloorGuide, WeeklyShift
from phosplan.models.core.tables import Case
from phosplan.models.lines.tables import WEEKDAYS


class LinesFloor(FloorGuide):
    """Gives each line its shifts."""

    resource_noun = "Line"

    def list_shifts(self, case: Case, resource: str) -> list[WeeklyShift]:
        """Return a line's own shifts, or else those that name no line."""
        shifts = case.tables["shifts"]
        own = shifts.filter(line_id=resource)
        rows = (own if own.height else shifts.filter(pl.col("line_id").is_null()))["weekday", "start", "end"].rows()
        return [WeeklyShift(WEEKDAYS.index(weekday), start, end) for weekday, start, end in rows]
