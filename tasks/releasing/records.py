"""Keeps a record of each release in releases/PLANNER/ of the output folder, since a run's own folder never changes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from phosplan.models.core.errors import PhosplanError

_LOCK_SECONDS = 120


@dataclass(frozen=True)
class TableOutcome:
    """What a release does with one result table. A file is replaced whole, so it has no `added` and `removed`."""

    table: str
    to: str
    rows: int  # the plan's rows of the horizon that the target now has
    added: int | None = None
    removed: int | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Release:
    """Says what was released, when and by whom. For a dry run, it says what would be."""

    run_id: str
    planner: str
    released_at: datetime
    user: str
    dry_run: bool
    target: str  # the folder, or the database's URL without its password and options
    start: datetime
    until: datetime
    tables: list[dict[str, Any]]  # each has `table`, `to`, `rows`, `added` and `removed`
    warnings: list[str]
    message: str

    def summary(self) -> dict[str, Any]:
        """Return what `--json` prints, what the flow returns and what the record holds."""
        return {name: each.isoformat() if isinstance(each, datetime) else each for name, each in asdict(self).items()}


@contextmanager
def lock_records(out: Path, planner: str) -> Iterator[None]:
    """Keep a planner's releases one after the other, so that the last record is of what the target holds."""
    lock = FileLock(_folder(out, planner) / ".lock")
    try:
        # The records hold plans, and BI may be let into the output folder.
        _folder(out, planner).parent.mkdir(mode=0o700, exist_ok=True)
        _folder(out, planner).mkdir(exist_ok=True)
        lock.acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        raise PhosplanError(f"Another release of {planner} is still under way. Try again later.") from None
    except OSError as error:
        raise PhosplanError(f"A release cannot be recorded in {out} ({error.strerror}), so none was made.") from None
    try:
        yield
    finally:
        lock.release()


def write_record(out: Path, release: Release, content: dict[str, Any]) -> None:
    """Add the record of a release, with the rows that were released as its `content`. The caller holds the lock."""
    folder = _folder(out, release.planner)
    last = max((int(file.stem) for file in _list_files(folder)), default=0)
    part = folder / ".part"
    part.write_text(json.dumps(release.summary() | {"content": content}, default=str), encoding="utf-8")
    part.replace(folder / f"{last + 1:06}.json")


def list_records(out: Path, planner: str, most: int | None = None) -> list[dict[str, Any]]:
    """Return the summaries of a planner's releases, newest first."""
    records = []
    for file in sorted(_list_files(_folder(out, planner)), reverse=True)[:most]:
        try:
            record = json.loads(file.read_text(encoding="utf-8"))
            del record["content"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise PhosplanError(f"The record {file} cannot be read: {error}") from None
        records.append(record)
    return records


def _folder(out: Path, planner: str) -> Path:
    return out / "releases" / planner


def _list_files(folder: Path) -> list[Path]:
    return [file for file in folder.glob("*.json") if file.stem.isdecimal()]
