"""Decides which uploaded files may be stored. An upload can name nothing on the server: no path, URL or query."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath

from phosplan.board.rights import RequestError
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import SETTINGS_TABLE
from phosplan.tasks.problems import InvalidInput, UnreadableError
from phosplan.tasks.reading.mapping import SiteMapping, read_mapping
from phosplan.tasks.reading.sources import TABLE_SUFFIXES
from phosplan.tasks.reading.workbook_sources import IGNORED_PREFIXES

MAX_UPLOAD_BYTES, MAX_UPLOAD_FILES = 50_000_000, 40
SIZE_REFUSAL = f"An upload can hold {MAX_UPLOAD_BYTES // 10**6} MB at most, in all its files together."
COUNT_REFUSAL = f"An upload can have {MAX_UPLOAD_FILES} files at most."
MAPPING_SUFFIX = ".toml"
ACCEPTED_SUFFIXES = (*TABLE_SUFFIXES, MAPPING_SUFFIX)

_MAX_NAME_BYTES = 200
_FORBIDDEN_IN_NAME = re.compile(r'[/\\:*?"<>|=]')


def is_mapping_file(name: str) -> bool:
    """Return whether a file of this name is taken as a mapping file."""
    return PurePath(name).suffix.lower() == MAPPING_SUFFIX


def choose_files(names: Sequence[str]) -> list[str]:
    """Return the names of the files to store, or refuse them all. Notes and hidden files are passed over."""
    for name in names:
        if _FORBIDDEN_IN_NAME.search(name) or not name.isprintable() or not 0 < len(name.encode()) <= _MAX_NAME_BYTES:
            rule = f'It must have at most {_MAX_NAME_BYTES} letters, and none of / \\ : * ? " < > | =.'
            raise RequestError(422, f"{name[:_MAX_NAME_BYTES]!r} cannot be the name of a file. {rule}")
    chosen = [name for name in names if not name.startswith(IGNORED_PREFIXES) and not name.lower().endswith(".md")]
    for name in chosen:
        if PurePath(name).suffix.lower() not in ACCEPTED_SUFFIXES:
            advice = "Give a workbook, or a CSV, text or Parquet file for each table. Unpack a zip file first."
            raise RequestError(422, f"{name} is not a kind of file that can be uploaded. {advice}")
    if not chosen:
        raise RequestError(422, "There is no export among these files. Give a workbook, or a file for each table.")
    if twice := [name for name, count in Counter(map(str.casefold, chosen)).items() if count > 1]:
        raise RequestError(422, f"Two of the files have the name {twice[0]}. Give one of them.")
    if sum(map(is_mapping_file, chosen)) > 1:
        raise RequestError(422, "There are several mapping files. Give one of them.")
    return chosen


def require_within_limits(sizes: Mapping[str, int]) -> None:
    """Refuse with 413 if files of these sizes are too many or too large for one upload."""
    if len(sizes) > MAX_UPLOAD_FILES:
        raise RequestError(413, COUNT_REFUSAL)
    if sum(sizes.values()) > MAX_UPLOAD_BYTES:
        raise RequestError(413, SIZE_REFUSAL)


def read_uploaded_mapping(file: Path, planner: Planner) -> SiteMapping:
    """Read an uploaded mapping file. Refuse it if it has mistakes, or a key that reaches beyond the upload."""
    try:
        mapping = read_mapping(file, (SETTINGS_TABLE, *planner.inputs))
    except InvalidInput as error:
        raise RequestError(422, " ".join(map(str, error.problems[:5]))) from None
    except UnreadableError as error:
        raise RequestError(422, f"{file.name}: {error.message} {error.advice}") from None
    # These lists name what is allowed, so that a key that is added later is refused until someone has judged it.
    keys = mapping.model_fields_set - {"ignore", "settings", "tables"}
    for table in mapping.tables.values():
        keys |= table.model_fields_set - {"source", "encoding", "decimal_mark", "date_order", "timezone", "columns"}
    if keys:
        raise RequestError(
            422,
            f"{file.name} has {' and '.join(sorted(keys))}, which an uploaded mapping file may not have. "
            "It can only name the uploaded files, their columns, units and codes.",
        )
    return mapping
