"""Writes to the output folder. A run is built out of sight, and appears whole or not at all.

runs/PLANNER/RUN_ID/   never changes once it is there
latest/PLANNER         a link to the last run with a plan; where links are not allowed, PLANNER.txt holds its id
views.sql              DuckDB macros over both
explanations/RUN_ID/   the repairs that are offered for a run
.staging/ID/           locked for as long as its run lives
"""

import errno
import glob
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import filelock

from phosplan import sql
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.file_modes import create_folder, create_output_folder, share
from phosplan.tasks.run import Lineage, RunRequest, new_run_id
from phosplan.tasks.stored_runs import LATEST, POINTER_SUFFIX, StoredRun, latest_run

_STAGING = ".staging"
# The ways in which a file system says that it has no symbolic links, or that this account may not make one.
_NO_LINKS = (errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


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
        # It is removed after its lock is released, since Windows and NFS cannot remove a file that is open.
        alive.callback(shutil.rmtree, folder.parent, ignore_errors=True)
        try:
            with lock_output(out):
                create_folder(out, folder)
                alive.enter_context(lock_file(folder.parent / "alive"))
        except OSError as error:
            raise PhosplanError(f"Results cannot be written to {place}: {error.strerror}.") from None
        yield folder


def commit_run(run: RunRequest, out: Path, folder: Path, *, as_latest: bool, lineage: Lineage | None = None) -> Path:
    """Move a staged run into the history, point `latest` to it if `as_latest`, and return its new folder.

    Everything that can fail for lack of room or rights comes first. Raises `StalePlanError` if the lineage requires a
    latest plan that is no longer the latest.
    """
    out = out.absolute()
    final, latest = out / "runs" / run.planner_name / run.id, out / "latest" / run.planner_name
    views = folder.parent / "views.sql"
    views.write_text(sql.script("views").format(out=sql.literal(glob.escape(out.as_posix()))), encoding="utf-8")
    if as_latest:
        _stage_latest(folder.parent, final)
    for parent in (final.parent, latest.parent):
        create_folder(out, parent)
    if latest.exists() and not latest.is_symlink():
        raise PhosplanError(f"{latest} should be a link, and is not. Move it away, then run again.")
    share(out, folder.parent)
    for path in (*folder.iterdir(), folder, views):
        _flush(path)
    with lock_output(out):
        newest = current.id if (current := latest_run(out, run.planner_name)) else None
        if as_latest and lineage and lineage.requires_latest and newest != lineage.follows:
            raise StalePlanError(
                f"The plan {newest} was published meanwhile, so this one was not. Start again from that."
            )
        views.replace(out / "views.sql")
        folder.rename(final)
        _flush(final.parent)
        _move_latest(out, folder.parent)
    return final


def replace_folder(out: Path, folder: Path, final: Path) -> None:
    """Publish a staged folder that is not a run, in place of any earlier one."""
    share(out, folder)
    with lock_output(out):
        create_folder(out, final.parent)
        shutil.rmtree(final, ignore_errors=True)
        folder.rename(final)


def discard_run(out: Path, folder: Path) -> None:
    """Remove a run, in one step, and then its explanation and its price curves. The caller holds `lock_output`."""
    shutil.rmtree(folder.rename(out / _STAGING / f"{folder.name}-pruned"))
    shutil.rmtree(explanation_folder(out, folder.name), ignore_errors=True)
    shutil.rmtree(curves_folder(out, folder.name), ignore_errors=True)


def curves_folder(out: Path, run_id: str) -> Path:
    """Return the folder that has a folder for each price curve that was made against a run's plan."""
    return out.absolute() / "curves" / run_id


def explanation_folder(out: Path, run_id: str) -> Path:
    """Return the folder in which a run's explanation is published."""
    return out.absolute() / "explanations" / run_id


@contextmanager
def lock_output(out: Path) -> Iterator[None]:
    """Keep other processes from changing the history, after clearing up behind runs that were killed."""
    create_output_folder(out)
    create_folder(out, out / _STAGING)
    is_new = not (out / ".lock").exists()
    with lock_file(out / ".lock"):
        if is_new:
            share(out, out / ".lock")
        for left in (out / _STAGING).iterdir():
            # A run that is alive holds its lock, and one of another user is not ours to clear.
            with suppress(OSError):
                with lock_file(left / "alive", wait=False):
                    _move_latest(out, left)
                shutil.rmtree(left)
        yield


@contextmanager
def lock_file(file: Path, *, wait: bool = True) -> Iterator[int]:
    """Hold an exclusive lock on a file, and give its descriptor. The system releases it if the process dies.

    On Unix it is the lock that the command `flock` takes. Without `wait`, a lock that another process holds raises
    `BlockingIOError`.
    """
    busy = BlockingIOError(errno.EAGAIN, "Another process holds the lock", str(file))
    with file.open("a") as lock, ExitStack() as held:
        if filelock.has_fcntl or sys.platform == "win32":
            # Closing the file releases it, unless a child has inherited the descriptor.
            if not filelock.lock_descriptor(lock.fileno(), blocking=wait, poll_interval=0.01):
                raise busy
        else:
            try:
                held.enter_context(filelock.SoftFileLock(f"{file}.held", blocking=wait))
            except filelock.Timeout:
                raise busy from None
        yield lock.fileno()


def try_link(link: Path, target: Path) -> bool:
    """Make a symbolic link to a folder, or return False where that is not allowed."""
    if sys.platform == "win32":  # it cannot replace one such link by another in one step
        return False
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if error.errno not in _NO_LINKS:
            raise
        return False
    return True


def _stage_latest(staged: Path, final: Path) -> None:
    """Prepare the link to a run's final folder or, failing that, a file with its id."""
    planner = final.parent.name
    if not try_link(staged / LATEST, Path("..", "runs", planner, final.name)):
        (pointer := staged / f"{planner}{POINTER_SUFFIX}").write_text(final.name, encoding="utf-8")
        _flush(pointer)


def _move_latest(out: Path, staged: Path) -> None:
    """Make a staged link or file the planner's `latest`, if its run is published and no plan has finished after it."""
    if (source := staged / LATEST).is_symlink():
        planner, run_id = source.readlink().parts[-2:]
    elif pointers := list(staged.glob(f"*{POINTER_SUFFIX}")):
        source = pointers[0]
        planner, run_id = source.stem, source.read_text(encoding="utf-8")
    else:
        return
    if not run_id or not (folder := out / "runs" / planner / run_id).exists():
        return
    with suppress(PhosplanError):  # the latest run is damaged
        if (latest := latest_run(out, planner)) and latest.finished_at > StoredRun(folder).finished_at:
            return
    link, pointer = out / LATEST / planner, out / LATEST / f"{planner}{POINTER_SUFFIX}"
    kept, outdated = (link, pointer) if source.is_symlink() else (pointer, link)
    source.replace(kept)
    outdated.unlink(missing_ok=True)
    _flush(kept.parent)


def _flush(path: Path) -> None:
    """Write a file or a folder to the disk, so that a power cut cannot leave a published run with empty files."""
    # Windows cannot open a folder, and flushes only a file that is open for writing.
    is_unix = hasattr(os, "O_DIRECTORY")
    if path.is_dir() and not is_unix:
        return
    descriptor = os.open(path, os.O_RDONLY if is_unix else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
