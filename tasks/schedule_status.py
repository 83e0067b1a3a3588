"""Stores how the schedules of `serve` stand, so that the board can tell of a run that crashed or never started."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

SERVE_FOLDER = ".serve"
_FILE = "schedules.json"


@dataclass(frozen=True)
class ScheduleStatus:
    """One schedule that is not paused, as `serve` last saw it."""

    deployment: str  # such as weekly/monday
    planners: list[str]  # those for which it makes a plan
    last_due: datetime | None
    last_state: str | None  # Prefect's type of state for the latest try, such as COMPLETED
    has_crashed: bool  # whether any try for that time has
    next_due: datetime | None


_FORMAT = TypeAdapter(list[ScheduleStatus])


def write_schedule_status(out: Path, schedules: Sequence[ScheduleStatus]) -> None:
    """Replace the stored status in one step, if it has changed."""
    if list(schedules) != read_schedule_status(out):
        file = out / SERVE_FOLDER / _FILE
        file.parent.mkdir(exist_ok=True)
        file.with_suffix(".part").write_bytes(_FORMAT.dump_json(list(schedules), indent=2))
        file.with_suffix(".part").replace(file)


def read_schedule_status(out: Path) -> list[ScheduleStatus]:
    """Return the stored status. An output folder that was never served has none."""
    try:
        return _FORMAT.validate_json((out / SERVE_FOLDER / _FILE).read_bytes())
    except (OSError, ValidationError):
        return []
