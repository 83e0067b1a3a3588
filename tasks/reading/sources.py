"""Finds the source of each table in a case: a folder, a workbook, a database, or frames."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from phosplan.tasks.problems import InputProblem, UnreadableError, file_problem, normalise_name
from phosplan.tasks.reading import grids
from phosplan.tasks.reading.databases import read_database
from phosplan.tasks.reading.delimited import read_text_file
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.mapping import MAPPING_FILE, SiteMapping
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.reading.urls import DatabaseAddress, parse_database_url
from phosplan.tasks.reading.workbooks import read_workbook

# Where a case comes from: a path, a database URL, or data frames by table name.
CaseSource = str | Path | Mapping[str, pl.DataFrame]
SecretLookup = Callable[[str], str]  # returns the secret with this name, or raises UnreadableError
SourcesOrProblems = Iterator[TableSource | InputProblem]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".lst")
# Notes, hidden files and Excel's lock files.
_IGNORED_PREFIXES = ("_", ".", "~$")


def describe_source(case: CaseSource) -> str:
    """Return a name for where a case comes from that is safe to publish, since it holds no password."""
    if isinstance(case, Mapping):
        return "(frames)"
    address = parse_database_url(case)
    return address.label if address else str(Path(case).absolute())


def find_mapping_file(case: CaseSource) -> Path | None:
    """Return the case's mapping file: the TOML file given as the case, or the one in its folder, or None."""
    if isinstance(case, Mapping) or parse_database_url(case):
        return None
    path = Path(case)
    if path.is_dir():
        return next((file for file in path.iterdir() if file.name.lower() == MAPPING_FILE), None)
    return path if path.suffix.lower() == ".toml" and path.exists() else None


def find_sources(
    case: CaseSource, mapping: SiteMapping, specs: Sequence[TableSpec], secrets: SecretLookup
) -> SourcesOrProblems:
    """Yield each file, sheet, database table or frame of a case that may hold a table, and any problems met.

    Raise `UnreadableError` if there is no case at all.
    """
    if isinstance(case, Mapping):
        for name, frame in case.items():
            yield TableSource(name, name, _ignore_spec(partial(grids.grid_from_frame, frame)))
        return
    file = find_mapping_file(case)
    folder, source = (file.parent, mapping.source or "") if file else (Path(), case)
    path = folder / source
    if address := parse_database_url(source, folder):
        yield from read_database(_add_password(address, mapping, secrets), specs)
    elif path.is_dir():
        for entry in sorted(path.iterdir()):
            if not entry.name.startswith(_IGNORED_PREFIXES):
                yield from (
                    _report_unused_mapping(entry, file)
                    if entry.suffix.lower() == ".toml"
                    else _find_file_sources(entry, specs)
                )
    elif path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES:
        yield from _sheet_sources(path, read_workbook(path))
    else:
        message = f"{path} is no kind of case." if path.exists() else f"There is nothing at the path {path}."
        raise UnreadableError(message, "Give a folder with a file per table, a workbook, a database or a mapping file.")


def _report_unused_mapping(path: Path, used: Path | None) -> SourcesOrProblems:
    """Report a TOML file in a case that has no mapping file, since it may be a misnamed one."""
    if used is None:
        advice = f"If it is this case's mapping, name it {MAPPING_FILE}. If not, start its name with _."
        yield InputProblem(file=path.name, message="This file is not used.", advice=advice)


def _add_password(address: DatabaseAddress, mapping: SiteMapping, secrets: SecretLookup) -> DatabaseAddress:
    """Return the address with the password from the secret or environment variable that the mapping names."""
    if mapping.password_secret:
        return replace(address, password=secrets(mapping.password_secret))
    if mapping.password_env and mapping.password_env not in os.environ:
        raise UnreadableError("The variable that password_env names is not set.", "Set it where the run takes place.")
    return replace(address, password=os.environ[mapping.password_env]) if mapping.password_env else address


def _find_file_sources(path: Path, specs: Sequence[TableSpec]) -> SourcesOrProblems:
    """Yield the sources in one entry of a case's folder. One in an unsupported format fails when it is read."""
    source = partial(TableSource, path.stem, path.name)
    suffix, needed = path.suffix.lower(), any(spec.matches_name(path.stem, path.name) for spec in specs)
    if path.is_dir():
        yield from [source(partial(_refuse_format, "A folder is"))] if needed else []
    elif suffix in _TEXT_SUFFIXES:
        yield source(lambda spec: read_text_file(path, spec.separator_score, spec.mapping.encoding or spec.encoding))
    elif suffix == ".parquet":
        yield source(_ignore_spec(partial(grids.read_parquet_file, path)))
    elif suffix in WORKBOOK_SUFFIXES:
        yield from _find_workbook_sources(path, specs, needed=needed)
    else:
        yield source(partial(_refuse_format, f"A '{suffix}' file is"), quiet=suffix not in (".xls", ".xlsb", ".ods"))


def _find_workbook_sources(path: Path, specs: Sequence[TableSpec], *, needed: bool) -> SourcesOrProblems:
    """Yield a workbook in a folder either as one source or as a source for each sheet.

    The sheets' names decide before the file's name does: lines.xlsx may be the table lines, or a whole case. `needed`
    says whether the file's name is that of a declared table.
    """
    try:
        workbook = read_workbook(path)
    except (UnreadableError, OSError) as error:
        yield TableSource(path.stem, path.name, partial(_raise, error)) if needed else file_problem(path.name, error)
        return
    sheets = list(_sheet_sources(path, workbook))
    if sum(any(spec.matches_source(sheet) for spec in specs) for sheet in sheets) > needed:
        yield from sheets
    elif needed and sheets[1:] and any(normalise_name(sheet.name) == normalise_name(path.stem) for sheet in sheets):
        yield from (sheet for sheet in sheets if _is_filled(workbook[sheet.name]))
    else:
        yield TableSource(path.stem, path.name, partial(_read_single_sheet, workbook))


def _is_filled(read: Callable[[], Grid]) -> bool:
    """Return whether a sheet has any cells. An unreadable sheet counts as filled, so that its error is reported."""
    try:
        return read().cells.height > 0
    except UnreadableError:
        return True


def _sheet_sources(path: Path, sheets: Mapping[str, Callable[[], Grid]]) -> Iterator[TableSource]:
    """Yield a source for each sheet whose title does not mark it as one to ignore."""
    for title, read in sheets.items():
        if not title.startswith(_IGNORED_PREFIXES):
            yield TableSource(title, f"{path.name} [{title}]", _ignore_spec(read))


def _read_single_sheet(workbook: Mapping[str, Callable[[], Grid]], spec: TableSpec) -> Grid:
    """Read a workbook that holds one table: the sheet with the table's name, or else the only filled sheet."""
    filled = [title for title, read in workbook.items() if _is_filled(read) and not title.startswith(_IGNORED_PREFIXES)]
    named = [title for title in filled if spec.matches_name(title)]
    if len(filled) > 1 and not named:
        raise UnreadableError("The workbook has several sheets.", f"Name the one to read '{spec.name}'.")
    return workbook[(named or filled)[0]]() if filled else Grid(grids.cells_from_rows([]))


def _ignore_spec(read: Callable[[], Grid]) -> Callable[[TableSpec], Grid]:
    """Adapt a reader that takes no arguments to the signature of `TableSource.read`."""
    return lambda _: read()


def _raise(error: Exception, _: TableSpec) -> Grid:
    raise error


def _refuse_format(subject: str, _: TableSpec) -> Grid:
    raise UnreadableError(f"{subject} not read as a table.", "Save the table as one CSV, xlsx or Parquet file.")
