"""Finds the source of each table in a case: a folder, a workbook, a database, or frames."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from phosplan.tasks.problems import InputProblem, UnreadableError, file_problem, normalise_name
from phosplan.tasks.reading import grids
from phosplan.tasks.reading.databases import database_sources
from phosplan.tasks.reading.delimited import from_text
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.mapping import MAPPING_FILE, SiteMapping
from phosplan.tasks.reading.urls import Address, parse_database_url
from phosplan.tasks.reading.wanted import Source, Wanted
from phosplan.tasks.reading.workbooks import read_workbook

CaseSource = str | Path | Mapping[str, pl.DataFrame]
SecretLookup = Callable[[str], str]  # gives the secret of a name, or raises Unreadable
Found = Iterator[Source | InputProblem]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_TEXT_FILES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".lst")
# Notes, hidden files and Excel's lock files.
_IGNORED = ("_", ".", "~$")


def describe_source(case: CaseSource) -> str:
    """A name for the case that is safe to publish."""
    if isinstance(case, Mapping):
        return "(frames)"
    address = parse_database_url(case)
    return address.label if address else str(Path(case).absolute())


def mapping_file(case: CaseSource) -> Path | None:
    if isinstance(case, Mapping) or parse_database_url(case):
        return None
    path = Path(case)
    if path.is_dir():
        return next((file for file in path.iterdir() if file.name.lower() == MAPPING_FILE), None)
    return path if path.suffix.lower() == ".toml" and path.exists() else None


def find_sources(case: CaseSource, mapping: SiteMapping, wanted: Sequence[Wanted], secrets: SecretLookup) -> Found:
    """Raises `Unreadable` if there is no case at all."""
    if isinstance(case, Mapping):
        yield from (Source(name, name, _always(partial(grids.from_frame, frame))) for name, frame in case.items())
        return
    file = mapping_file(case)
    folder, source = (file.parent, mapping.source or "") if file else (Path(), case)
    path = folder / source
    if address := parse_database_url(source, folder):
        yield from database_sources(_with_password(address, mapping, secrets), wanted)
    elif path.is_dir():
        for entry in sorted(path.iterdir()):
            if not entry.name.startswith(_IGNORED):
                yield from _unused_mapping(entry, file) if entry.suffix.lower() == ".toml" else _in_file(entry, wanted)
    elif path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES:
        yield from _sheets(path, read_workbook(path))
    else:
        message = f"{path} is no kind of case." if path.exists() else f"There is nothing at the path {path}."
        raise UnreadableError(message, "Give a folder with a file per table, a workbook, a database or a mapping file.")


def _unused_mapping(path: Path, used: Path | None) -> Found:
    if used is None:
        advice = f"If it is this case's mapping, name it {MAPPING_FILE}. If not, start its name with _."
        yield InputProblem(file=path.name, message="This file is not used.", advice=advice)


def _with_password(address: Address, mapping: SiteMapping, secrets: SecretLookup) -> Address:
    if mapping.password_secret:
        return replace(address, password=secrets(mapping.password_secret))
    if mapping.password_env and mapping.password_env not in os.environ:
        raise UnreadableError("The variable that password_env names is not set.", "Set it where the run takes place.")
    return replace(address, password=os.environ[mapping.password_env]) if mapping.password_env else address


def _in_file(path: Path, wanted: Sequence[Wanted]) -> Found:
    source = partial(Source, path.stem, path.name)
    suffix, needed = path.suffix.lower(), any(each.is_called(path.stem, path.name) for each in wanted)
    if path.is_dir():
        yield from [source(partial(_refuse, "A folder is"))] if needed else []
    elif suffix in _TEXT_FILES:
        yield source(lambda table: from_text(path, table.header_score, table.own.encoding or table.encoding))
    elif suffix == ".parquet":
        yield source(_always(partial(grids.from_parquet, path)))
    elif suffix in WORKBOOK_SUFFIXES:
        yield from _in_workbook(path, wanted, needed=needed)
    else:
        yield source(partial(_refuse, f"A '{suffix}' file is"), quiet=suffix not in (".xls", ".xlsb", ".ods"))


def _in_workbook(path: Path, wanted: Sequence[Wanted], *, needed: bool) -> Found:
    """Its sheets say what it holds before its name does: lines.xlsx may be the table lines, or a whole case."""
    try:
        workbook = read_workbook(path)
    except (UnreadableError, OSError) as error:
        yield Source(path.stem, path.name, partial(_raise, error)) if needed else file_problem(path.name, error)
        return
    sheets = list(_sheets(path, workbook))
    if sum(any(each.is_in(sheet) for each in wanted) for sheet in sheets) > needed:
        yield from sheets
    elif needed and sheets[1:] and any(normalise_name(sheet.name) == normalise_name(path.stem) for sheet in sheets):
        yield from (sheet for sheet in sheets if _is_filled(workbook[sheet.name]))
    else:
        yield Source(path.stem, path.name, partial(_only_sheet, workbook))


def _is_filled(read: Callable[[], Grid]) -> bool:
    try:
        return read().cells.height > 0
    except UnreadableError:
        return True


def _sheets(path: Path, sheets: Mapping[str, Callable[[], Grid]]) -> Iterator[Source]:
    for title, read in sheets.items():
        if not title.startswith(_IGNORED):
            yield Source(title, f"{path.name} [{title}]", _always(read))


def _only_sheet(workbook: Mapping[str, Callable[[], Grid]], table: Wanted) -> Grid:
    filled = [title for title, read in workbook.items() if _is_filled(read) and not title.startswith(_IGNORED)]
    named = [title for title in filled if table.is_called(title)]
    if len(filled) > 1 and not named:
        raise UnreadableError("The workbook has several sheets.", f"Name the one to read '{table.name}'.")
    return workbook[(named or filled)[0]]() if filled else Grid(grids.from_rows([]))


def _always(read: Callable[[], Grid]) -> Callable[[Wanted], Grid]:
    return lambda _: read()


def _raise(error: Exception, _: Wanted) -> Grid:
    raise error


def _refuse(subject: str, _: Wanted) -> Grid:
    raise UnreadableError(f"{subject} not read as a table.", "Save the table as one CSV, xlsx or Parquet file.")
