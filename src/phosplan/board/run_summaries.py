"""Reads the outcome of a planner's stored runs once and keeps it, since a run never changes."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache
from pathlib import Path, PurePath

from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Status
from phosplan.tasks.stored_runs import StoredRun

_MAX_RUNS = 100


@dataclass(frozen=True)
class RunSummary:
    """The outcome of a stored run. Of one that cannot be read, only the folder and roughly the time are known."""

    folder: Path
    finished_at: datetime
    status: Status | None = None  # None if it cannot be read
    objective: float | None = None
    errors: int = 0
    warnings: int = 0
    message: str = ""
    notes: str = ""
    origin: str | None = None  # the id of the run whose input it has changed; None if it has read an export
    horizon_start: date | None = None

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def planner(self) -> str:
        return self.folder.parent.name

    @property
    def has_plan(self) -> bool:
        """Whether the run has published a plan."""
        return self.status is not None and self.status.has_plan

    def first_origin(self) -> "RunSummary":
        """Return the run that read the export behind this one or, if that is pruned, the oldest run on the way."""
        run = self
        while run.origin and (folder := run.folder.with_name(run.origin)).is_dir():
            run = summarise_run(folder)
        return run


def list_newest_runs(out: Path, planner: str) -> list[RunSummary]:
    """Return a planner's newest runs, with or without a plan, newest first."""
    folders = sorted(folder for folder in (out / "runs" / planner).resolve().glob("*") if folder.is_dir())
    return sorted(map(summarise_run, folders[-_MAX_RUNS:]), key=lambda run: run.finished_at, reverse=True)


def summarise_run(folder: Path) -> RunSummary:
    """Return the outcome of the run in this folder. One that cannot be read is tried again the next time."""
    try:
        return _read_summary(folder)
    except PhosplanError as error:
        log_once(str(error))
        return RunSummary(folder, _guess_time(folder))


@lru_cache(maxsize=100)
def log_once(message: str) -> None:
    """Log a fault only the first time, since every open page asks again every few seconds."""
    logging.getLogger("phosplan").warning("%s", message)


@lru_cache(maxsize=20 * _MAX_RUNS)
def _read_summary(folder: Path) -> RunSummary:
    run = StoredRun(folder)
    row = run.outcome
    source, settings = PurePath(row["source"]), run.manifest.get("settings") or {}
    start = None
    with suppress(ValueError):
        start = date.fromisoformat(str(settings.get("horizon_start"))[:10])
    return RunSummary(
        folder,
        row["finished_at"],
        Status(row["status"]),
        row["objective"],
        row["errors"],
        row["warnings"],
        row["message"] or "",
        row.get("notes") or "",
        source.name if source.parts[-3:-1] == ("runs", folder.parent.name) else None,
        start,
    )


def _guess_time(folder: Path) -> datetime:
    """Return when a run's folder was last written, which is when it was published unless it was copied since."""
    try:
        return datetime.fromtimestamp(folder.stat().st_mtime, UTC)
    except OSError:
        return datetime.now(UTC)
