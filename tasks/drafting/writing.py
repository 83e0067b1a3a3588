"""Writes a draft as a mapping file. What is not sure is marked, and is a comment, so that no run relies on it."""

import json
import re
from collections.abc import Iterator
from pathlib import PurePath

from phosplan.tasks.drafting.draft import ColumnMatch, MappingDraft, TableMatch

_INTRODUCTION = """\
# A draft by `phosplan map`. Where it is not sure, it says why, and the lines that follow are comments.
# Check those, and remove their #. Then run `phosplan validate`."""


def format_draft(draft: MappingDraft, source: str | None = None) -> str:
    """Return the TOML of a draft. `source` is the exports' folder, if the mapping file is to be kept elsewhere."""
    blocks = [[_INTRODUCTION], [f"source = {_quote(source)}"] if source else []]
    if draft.missing_settings:
        note = _mark("No table of settings was found. Give these here or with --set, and the plant's timezone.")
        blocks.append(["[settings]", note, *(f'# {name} = ""' for name in draft.missing_settings)])
    blocks += [[*_format_table(table)] for table in draft.tables]
    if draft.unused_sources:
        blocks.append([_comment(f"These fit no table: {', '.join(draft.unused_sources)}.")])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _format_table(table: TableMatch) -> Iterator[str]:
    columns = [line for column in table.columns for line in _format_column(column)]
    is_named = PurePath(table.source or "").stem == table.table
    if is_named and not (columns or table.doubt or table.notes):
        return
    lines = [f"[tables.{table.table}]", *_format_source(table), *map(_mark, table.notes)]
    lines += [f"[tables.{table.table}.columns]", *columns] if columns else []
    lines += [_comment(f"Not used: {', '.join(table.unused_headings)}.")] if table.unused_headings else []
    if table.doubt:
        yield _mark(table.doubt)
    yield from (f"# {line}" for line in lines) if table.doubt else lines


def _format_source(table: TableMatch) -> Iterator[str]:
    """Yield `from`, or a query if some column is made of two."""
    made = [f"{sql} AS {_name(_heading(each))}" for each in table.columns if (sql := _combine(each))]
    if made and table.source:
        query = ",\n    ".join(["SELECT *", *made]) + f"\nFROM {_name(table.source)}"
        is_literal = "'''" not in query and all(line.isprintable() for line in query.split("\n"))
        yield from f"query = '''\n{query}\n'''".split("\n") if is_literal else [f"query = {_quote(query)}"]
    else:
        yield f"from = {_quote(table.source or '')}"


def _combine(column: ColumnMatch) -> str | None:
    """Return the SQL for a column that is made of two of the export's, or None."""
    if column.heading and column.time_from:
        return f"concat_ws(' ', {_name(column.heading)}, {_name(column.time_from)})"
    if column.heading and column.sign_from:
        return f"{_name(column.heading)} * CASE {_name(column.sign_from)} WHEN 'S' THEN 1 WHEN 'H' THEN -1 END"
    return None


def _heading(column: ColumnMatch) -> str:
    second = column.time_from or column.sign_from
    return f"{column.heading} with {second}" if second else column.heading or ""


def _format_column(column: ColumnMatch) -> Iterator[str]:
    keys = {"from": _heading(column), "unit": column.unit, "unit_from": column.unit_from}
    entries = [f"{key} = {_quote(value)}" for key, value in keys.items() if value]
    if column.codes:
        codes = ", ".join(f"{_quote(code)} = {_quote(choice)}" for code, choice in column.codes.items())
        entries.append(f"codes = {{ {codes} }}")
    value = f"{{ {', '.join(entries)} }}" if entries[1:] else _quote(_heading(column))
    if column.doubt:
        others = f" It may also be {' or '.join(column.alternatives)}." if column.alternatives else ""
        yield from (_mark(column.doubt + others), f"# {column.column} = {value}")
    elif column.heading is None:
        yield f'{column.column} = {{ value = "" }}  # The export has no such column.'
    elif value != _quote(column.column):
        yield f"{column.column} = {value}"


def _mark(doubt: str) -> str:
    return _comment(f"UNSURE: {doubt}")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)


def _quote(text: str) -> str:
    """Quote a text for TOML, whose strings are those of JSON but for one control character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _name(name: str) -> str:
    """Quote a name for SQL."""
    return '"' + name.replace('"', '""') + '"'
