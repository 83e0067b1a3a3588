"""Finds the plan that a scheduled run has already published, so that a second try does not publish it again.

The history is asked and not Prefect, since a run can be killed after it has published and before Prefect hears of it.
"""

from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.output_folder import lock_output
from phosplan.tasks.run import ScheduledTime
from phosplan.tasks.stored_runs import StoredRun


def find_scheduled_plan(out: Path, planner: str, scheduled: ScheduledTime) -> StoredRun | None:
    """Return the plan that was published for this scheduled time, or for a later time of any schedule."""
    if not (history := out / "runs" / planner).is_dir():
        return None
    # A run's id starts with the time at which it began, which can be a little before it was due.
    earliest = f"{scheduled.due - timedelta(days=1):%Y%m%d}"
    # Taking the lock also moves `latest` on for a run that was killed in the middle of publishing.
    with lock_output(out):
        runs = [StoredRun(folder) for folder in sorted(history.iterdir()) if folder.name >= earliest]
    for run in runs:
        with suppress(PhosplanError):  # a damaged run is no plan
            if (stored := run.manifest.get("scheduled")) and run.has_plan:
                due = datetime.fromisoformat(stored["due"])
                if due > scheduled.due or ScheduledTime(stored["deployment"], due) == scheduled:
                    return run
    return None
