"""Reads the file of a site's own Great Expectations suite. `phosplan.tasks.site_suites` runs it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phosplan.tasks.problems import InvalidInput, UnreadableError, file_problem
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.encodings import decode
from phosplan.tasks.reading.mapping import SiteMapping
from phosplan.tasks.reading.raw import SuiteFile

_ADVICE = "Save the suite as Great Expectations 1 does: a list `expectations`, each with a `type` and `kwargs`."


def read_suites(folder: Path, mapping: SiteMapping) -> dict[str, SuiteFile]:
    """Read the suite of each table that has one. Raise `InvalidInput` if a file is missing or is no suite."""
    return {name: _read_suite(folder, table.suite) for name, table in mapping.tables.items() if table.suite}


def _read_suite(folder: Path, name: str) -> SuiteFile:
    try:
        return SuiteFile(name, _read_expectations(folder / name))
    except (UnreadableError, OSError) as error:
        raise InvalidInput([file_problem(name, error)]) from None


def _read_expectations(path: Path) -> tuple[Mapping[str, Any], ...]:
    if not path.exists():
        raise UnreadableError("This suite is missing.", "Give its path from the mapping file's folder.")
    try:
        suite = json.loads(decode(read_limits.read_bytes(path), None)[0])
    except json.JSONDecodeError as error:
        raise UnreadableError(f"This is not valid JSON ({error.msg}).", _ADVICE, error.lineno) from None
    listed = suite.get("expectations") if isinstance(suite, dict) else None
    if not isinstance(listed, list) or not all(map(_is_expectation, listed)):
        raise UnreadableError("This is not a suite of expectations.", _ADVICE)
    return tuple(listed)


def _is_expectation(entry: object) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("type"), str) and isinstance(entry.get("kwargs"), dict)
