"""Says what the shop floor is told of a lines plan."""

import polars as pl

from phosplan.models.core.contract.floor import FloorGuide, WeeklyShift
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.tables import Case
from phosplan.models.lines.replanning.facts import list_work_facts
from phosplan.models.lines.tables import WEEKDAYS

_FOR_THE_FLOOR = ("Mode", "Goes to", "Arrives", "Laytime ends")


class LinesFloor(FloorGuide):
    """Gives each line its shifts, and tells the floor of modes and transfers."""

    resource_noun = "Line"

    def other_nouns(self, case: Case) -> dict[str, str]:
        """Name the berths."""
        return dict.fromkeys(case.tables["berths"]["berth_id"], "Berth")

    def list_instructions(self, planned: PlannedCase) -> dict[str, str]:
        """Return a lot's mode and the plant that it goes to, and when a ship arrives and its laytime ends."""
        return {
            work: " ".join(f"{fact.label}: {fact.text}." for fact in facts if fact.label in _FOR_THE_FLOOR)
            for work, facts in list_work_facts(planned.case, planned.plan).items()
        }

    def list_shifts(self, case: Case, resource: str) -> list[WeeklyShift]:
        """Return a line's own shifts, or else those that name no line. A berth has none."""
        if resource in case.tables["berths"]["berth_id"]:
            return []
        shifts = case.tables["shifts"]
        own = shifts.filter(line_id=resource)
        rows = (own if own.height else shifts.filter(pl.col("line_id").is_null()))["weekday", "start", "end"].rows()
        return [WeeklyShift(WEEKDAYS.index(weekday), start, end) for weekday, start, end in rows]
