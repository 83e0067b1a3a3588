"""A run that publishes another plan of an earlier run's trade-off, from that run's own input."""

from pathlib import Path

from phosplan.models.errors import UsageError
from phosplan.tasks.run import Choice, Run
from phosplan.tasks.stored import find_run

_POINTS = "trade_off"


def choosing(out: Path, run_id: str, point: int) -> Run:
    """`run_id` may be `latest`."""
    earlier = find_run(out, run_id, "mixers")
    points = earlier.plan[_POINTS].height if _POINTS in earlier.plan else 0
    if not points:
        raise UsageError(f"The run {earlier.id} has no trade-off. Run mixers with the setting trade_off first.")
    if not 1 <= point <= points:
        raise UsageError(f"The run {earlier.id} has the points 1 to {points}, and no point {point}.")
    choice = Choice(earlier.folder, earlier.plan, point, earlier.outcome["bound"])
    return Run(earlier.planner.name, earlier.case.tables, out, settings=earlier.case.settings, choice=choice)
