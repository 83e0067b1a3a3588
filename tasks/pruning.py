"""Removes old runs and comparisons."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.tasks import output_folder
from phosplan.tasks.record import REPORT_FILE
from phosplan.tasks.stored_runs import StoredRun, latest_run, list_runs


def prune(out: Path, keep: int | None, older_than_days: float | None, *, dry_run: bool) -> list[Path]:
    """Remove each planner's old runs and comparisons, and return their folders. With `dry_run`, only return them.

    One is removed if it is not among the newest `keep`, and is also older than `older_than_days`.
    """
    if keep is None and older_than_days is None:
        raise UsageError("Say what to remove, with --keep, --older-than or both.")
    if not (out / "runs").is_dir() and not (out / "scenarios").is_dir():
        raise UsageError(f"There are no runs in {out}.")
    now = datetime.now(UTC)
    with output_folder.lock_output(out):
        spare = [
            (run.finished_at, run.folder)
            for planner, runs in groupby(_readable(out), key=lambda run: run.folder.parent.name)
            for run in _dispensable(list(runs), latest_run(out, planner), keep or 0)
        ]
        spare += [each for own in _comparisons(out).values() for each in sorted(own, reverse=True)[keep or 0 :]]
        old = [folder for finished, folder in spare if (now - finished) / timedelta(days=1) >= (older_than_days or 0)]
        for folder in () if dry_run else old:
            output_folder.discard_run(out, folder)
    return old


def _comparisons(out: Path) -> dict[str, list[tuple[datetime, Path]]]:
    """Return the finished comparisons by planner, each with its time. One that has no report yet may be under way."""
    found = defaultdict(list)
    for report in out.absolute().glob(f"scenarios/*/{REPORT_FILE}"):
        if runs := list(_readable(report.parent)):
            found[runs[0].folder.parent.name].append((max(run.finished_at for run in runs), report.parent))
    return found


def _readable(out: Path) -> Iterator[StoredRun]:
    """Yield the runs that can be read. One that is damaged, or of a later format, is left for a person to look at."""
    for run in list_runs(out):
        with suppress(PhosplanError):
            if run.manifest and run.outcome:
                yield run


def _dispensable(runs: list[StoredRun], linked: StoredRun | None, keep: int) -> list[StoredRun]:
    """Return the runs beyond the newest `keep`, but never the latest plan, whether by the link or by the history."""
    runs = sorted(runs, key=lambda run: run.finished_at, reverse=True)
    latest = {run.id for run in (linked, next((run for run in runs if run.has_plan), None)) if run}
    return [run for run in runs[keep:] if run.id not in latest]
