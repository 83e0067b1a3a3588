"""The output folder. A run is built out of sight, and appears whole or not at all.

runs/PLANNER/RUN_ID/   never changes once it is there
latest/PLANNER         a link to the last run with a plan
views.sql              DuckDB macros over both
"""

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from phosplan import sql
from phosplan.models.errors import PhosplanError
from phosplan.tasks.run import Run


@contextmanager
def workspace(run: Run) -> Iterator[Path]:
    """Where a run builds its folder: inside the output, since a rename is atomic only within one file system."""
    if run.out is None:
        with TemporaryDirectory(prefix="phosplan-") as temporary:
            yield Path(temporary)
        return
    folder = run.out.absolute() / ".staging" / run.id / "run"
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise PhosplanError(f"Results cannot be written to {run.out}: {error.strerror}.") from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder.parent, ignore_errors=True)


def commit(run: Run, out: Path, folder: Path, *, as_latest: bool) -> Path:
    """Moves the workspace into the history. All that can fail for lack of room or rights comes first."""
    out = out.absolute()
    final, latest = out / "runs" / run.planner_name / run.id, out / "latest" / run.planner_name
    link, views = folder.parent / "latest", folder.parent / "views.sql"
    views.write_text(sql.script("views").format(out=sql.literal(glob.escape(out.as_posix()))), encoding="utf-8")
    link.symlink_to(Path("..") / final.relative_to(out), target_is_directory=True)
    for parent in (final.parent, latest.parent):
        parent.mkdir(parents=True, exist_ok=True)
    if latest.exists() and not latest.is_symlink():
        raise PhosplanError(f"{latest} should be a link, and is not. Move it away, then run again.")
    for path in (*folder.iterdir(), folder, views):
        _flush(path)
    views.replace(out / "views.sql")
    folder.rename(final)
    _flush(final.parent)
    if as_latest:
        link.replace(latest)
    return final


def _flush(path: Path) -> None:
    """Without this, a power cut could leave the new name on files that were never written."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
