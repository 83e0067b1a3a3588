"""Writes to the output folder. A run is built out of sight, and appears whole or not at all.

runs/PLANNER/RUN_ID/   never changes once it is there
latest/PLANNER         a link to the last run with a plan
views.sql              DuckDB macros over both
explanations/RUN_ID/   the repairs that are offered for a run
.staging/ID/           locked for as long as its run lives
"""

import fcntl
import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from phosplan import sql
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.run import Lineage, RunRequest, new_run_id
from phosplan.tasks.stored_runs import StoredRun

_STAGING = ".staging"


class StalePlanError(PhosplanError):
    """Another plan was published while a run was building on the one before."""


@contextmanager
def staging_folder(place: Path | None) -> Iterator[Path]:
    """Give a hidden folder in which to build a run, and remove it afterwards.

    It lies inside the output folder, since a rename is atomic only within one file system. With no output folder it is
    a temporary one.
    """
    if place is None:
        with TemporaryDirectory(prefix="phosplan-") as temporary:
            yield Path(temporary)
        return
    out = place.absolute()
    folder = out / _STAGING / new_run_id(datetime.now(UTC)) / "run"
    with ExitStack() as alive:
        try:
            with lock_output(out):
                folder.mkdir(parents=True)
                alive.enter_context(lock_file(folder.parent / "alive"))
        except OSError as error:
            raise PhosplanError(f"Results cannot be written to {place}: {error.strerror}.") from None
        alive.callback(shutil.rmtree, folder.parent, ignore_errors=True)
        yield folder


def commit_run(run: RunRequest, out: Path, folder: Path, *, as_latest: bool, lineage: Lineage | None = None) -> Path:
    """Move a staged run into the history, point `latest` to it if `as_latest`, and return its new folder.

    Everything that can fail for lack of room or rights comes first. Raises `StalePlanError` if the lineage requires a
    latest plan that is no longer the latest.
    """
    out = out.absolute()
    final, latest = out / "runs" / run.planner_name / run.id, out / "latest" / run.planner_name
    link, views = folder.parent / "latest", folder.parent / "views.sql"
    views.write_text(sql.script("views").format(out=sql.literal(glob.escape(out.as_posix()))), encoding="utf-8")
    if as_latest:
        link.symlink_to(Path("..") / final.relative_to(out), target_is_directory=True)
    for parent in (final.parent, latest.parent):
        parent.mkdir(parents=True, exist_ok=True)
    if latest.exists() and not latest.is_symlink():
        raise PhosplanError(f"{latest} should be a link, and is not. Move it away, then run again.")
    for path in (*folder.iterdir(), folder, views):
        _flush(path)
    with lock_output(out):
        newest = latest.resolve().name if latest.exists() else None
        if as_latest and lineage and lineage.requires_latest and newest != lineage.follows:
            raise StalePlanError(
                f"The plan {newest} was published meanwhile, so this one was not. Start again from that."
            )
        views.replace(out / "views.sql")
        folder.rename(final)
        _flush(final.parent)
        _move_latest(out, link)
    return final


def discard_run(out: Path, folder: Path) -> None:
    """Remove a run and its explanation. The run leaves the history in one step. The caller holds `lock_output`."""
    shutil.rmtree(folder.rename(out / _STAGING / f"{folder.name}-pruned"))
    shutil.rmtree(explanation_folder(out, folder.name), ignore_errors=True)


def explanation_folder(out: Path, run_id: str) -> Path:
    """Return the folder in which a run's explanation is published."""
    return out.absolute() / "explanations" / run_id


@contextmanager
def lock_output(out: Path) -> Iterator[None]:
    """Keep other processes from changing the history, after clearing up behind runs that were killed."""
    (out / _STAGING).mkdir(parents=True, exist_ok=True)
    with lock_file(out / ".lock"):
        for left in (out / _STAGING).iterdir():
            # A run that is alive holds its lock, and one of another user is not ours to clear.
            with suppress(OSError), lock_file(left / "alive", wait=False):
                _move_latest(out, left / "latest")
                shutil.rmtree(left)
        yield


@contextmanager
def lock_file(file: Path, *, wait: bool = True) -> Iterator[int]:
    """Hold an exclusive lock on a file, and give its descriptor. The system releases it if the process dies.

    Without `wait`, a lock that another process holds raises `OSError`.
    """
    with file.open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield lock.fileno()


def _move_latest(out: Path, link: Path) -> None:
    """Make a staged link the planner's `latest`, if its run is in the history and no plan has finished after it."""
    if not link.is_symlink() or not (folder := out / "latest" / link.readlink()).exists():
        return
    latest = out / "latest" / folder.parent.name
    with suppress(PhosplanError):  # there is no latest run, or it is damaged
        if StoredRun(latest).finished_at > StoredRun(folder).finished_at:
            return
    link.replace(latest)
    _flush(latest.parent)


def _flush(path: Path) -> None:
    """Write a file or a folder to the disk, so that a power cut cannot leave a published run with empty files."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
