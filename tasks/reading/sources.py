"""Finds the source of each table in a case: a folder, a workbook, a database, or frames."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from phosplan.tasks.problems import InputProblem, UnreadableError, file_problem
from phosplan.tasks.reading import grids
from phosplan.tasks.reading.databases import read_database
from phosplan.tasks.reading.delimited import read_text_file
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.mapping import MAPPING_FILE, SiteMapping
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.reading.urls import DatabaseAddress, parse_database_url
from phosplan.tasks.reading.workbook_sources import (
    IGNORED_PREFIXES,
    find_table_sheets,
    read_single_table,
    sheet_sources,
)
from phosplan.tasks.reading.workbooks import is_workbook, read_workbook

# Where a case comes from: a path, a database URL, or data frames by table name.
CaseSource = str | Path | Mapping[str, pl.DataFrame]
SecretLookup = Callable[[str], str]  # returns the secret with this name, or raises UnreadableError
SourcesOrProblems = Iterator[TableSource | InputProblem]

# A suffix says only whether a file may hold tables. Its content says how it is read.
_XLSX_SUFFIXES, OTHER_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm"), (".xls", ".xlsb", ".ods")
WORKBOOK_SUFFIXES = (*_XLSX_SUFFIXES, *OTHER_WORKBOOK_SUFFIXES)
_MARKUP_SUFFIXES = (".xml", ".htm", ".html", ".mht", ".mhtml")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".lst")
TABLE_SUFFIXES = (*WORKBOOK_SUFFIXES, *_TEXT_SUFFIXES, ".parquet", *_MARKUP_SUFFIXES)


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
        yield from read_database(add_password(address, mapping.password_env, mapping.password_secret, secrets), specs)
    elif path.is_dir():
        yield from _find_folder_sources(path, file, specs)
    elif path.is_file() and path.suffix.lower() in (*WORKBOOK_SUFFIXES, *_MARKUP_SUFFIXES):
        yield from sheet_sources(path, read_workbook(path))
    else:
        message = f"{path} is no kind of case." if path.exists() else f"There is nothing at the path {path}."
        raise UnreadableError(message, "Give a folder with a file per table, a workbook, a database or a mapping file.")


def _report_unused_mapping(path: Path, used: Path | None) -> SourcesOrProblems:
    """Report a TOML file in a case that has no mapping file, since it may be a misnamed one."""
    if used is None:
        advice = f"If it is this case's mapping, name it {MAPPING_FILE}. If not, start its name with _."
        yield InputProblem(file=path.name, message="This file is not used.", advice=advice)


def add_password(
    address: DatabaseAddress, variable: str | None, secret: str | None, secrets: SecretLookup
) -> DatabaseAddress:
    """Return the address with the password from the secret or environment variable that a mapping names."""
    if secret:
        return replace(address, password=secrets(secret))
    if variable and variable not in os.environ:
        raise UnreadableError("The variable that password_env names is not set.", "Set it where the run takes place.")
    return replace(address, password=os.environ[variable]) if variable else address


def _find_folder_sources(folder: Path, mapping_file: Path | None, specs: Sequence[TableSpec]) -> SourcesOrProblems:
    """Yield the sources in a case's folder."""
    found: dict[Path, list[TableSource | InputProblem]] = {
        entry: list(
            _report_unused_mapping(entry, mapping_file)
            if entry.suffix.lower() == ".toml"
            else _find_file_sources(entry, specs)
        )
        for entry in sorted(folder.iterdir())
        if not entry.name.startswith(IGNORED_PREFIXES)
    }
    tables = {
        entry: {
            spec.name
            for spec in specs
            for each in sources
            if isinstance(each, TableSource) and spec.matches_source(each)
        }
        for entry, sources in found.items()
    }
    for entry, sources in found.items():
        # The xls or ods file from which the tables were saved is often left beside them.
        is_original = entry.suffix.lower() in (*OTHER_WORKBOOK_SUFFIXES, *_MARKUP_SUFFIXES) and not _is_needed(
            entry, specs
        )
        if is_original and any(tables[entry] & names for other, names in tables.items() if other != entry):
            message = "This workbook is not used, because other files in the folder hold tables that it has too."
            advice = "To use it, remove those files. To skip it without a word, start its name with _."
            yield InputProblem(severity="warning", file=entry.name, message=message, advice=advice)
        else:
            yield from sources


def _is_needed(path: Path, specs: Sequence[TableSpec]) -> bool:
    """Return whether a file has the name of a declared table."""
    return any(spec.matches_name(path.stem, path.name) for spec in specs)


def _find_file_sources(path: Path, specs: Sequence[TableSpec]) -> SourcesOrProblems:
    """Yield the sources in one entry of a case's folder. One in an unsupported format fails when it is read."""
    source = partial(TableSource, path.stem, path.name)
    suffix, needed = path.suffix.lower(), _is_needed(path, specs)
    if path.is_dir():
        yield from [source(partial(_refuse_format, "A folder is"))] if needed else []
    elif suffix == ".parquet":
        yield source(_ignore_spec(partial(grids.read_parquet_file, path)))
    elif suffix not in (*_TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *_MARKUP_SUFFIXES):
        yield source(partial(_refuse_format, f"A '{suffix}' file is"), quiet=True)
    elif is_workbook(path) or (suffix not in _TEXT_SUFFIXES and not needed):
        yield from _find_workbook_sources(path, specs, needed=needed)
    else:
        yield source(partial(_read_table_file, path))


def _find_workbook_sources(path: Path, specs: Sequence[TableSpec], *, needed: bool) -> SourcesOrProblems:
    """Yield a workbook in a folder either as one source or as a source for each sheet."""
    suffix = path.suffix.lower()
    source = partial(TableSource, path.stem, path.name, quiet=suffix in _MARKUP_SUFFIXES)
    try:
        workbook = read_workbook(path)
    except (UnreadableError, OSError) as error:
        if needed or suffix not in _XLSX_SUFFIXES:
            yield source(partial(_read_table_file, path))  # The case's encoding may yet make it readable.
        else:
            yield file_problem(path.name, error)
        return
    if sheets := find_table_sheets(path, workbook, specs, needed=needed):
        yield from sheets
    else:
        yield source(
            partial(_read_table_file, path) if workbook.guesses_encoding else partial(read_single_table, workbook)
        )


def _read_table_file(path: Path, spec: TableSpec) -> Grid:
    """Read a file that holds one table, as text or as a workbook, whichever its content is."""
    encoding = spec.mapping.encoding or spec.encoding
    if is_workbook(path):
        return read_single_table(read_workbook(path, encoding), spec)
    return read_text_file(path, spec.separator_score, encoding)


def _ignore_spec(read: Callable[[], Grid]) -> Callable[[TableSpec], Grid]:
    """Adapt a reader that takes no arguments to the signature of `TableSource.read`."""
    return lambda _: read()


def _refuse_format(subject: str, _: TableSpec) -> Grid:
    raise UnreadableError(f"{subject} not read as a table.", "Save the table as one CSV, xlsx or Parquet file.")
