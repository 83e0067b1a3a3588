"""Writes the reference pages of the planners' tables in Markdown. `make docs` runs it."""

import sys
from collections.abc import Iterable
from pathlib import Path

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import Column, ColumnKind, Table
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.history import COMMON_TABLES
from phosplan.tasks.mine_to_ship import chain_tables


def input_reference(planner: Planner) -> str:
    """Return the page on a planner's settings and input tables."""
    settings = Table("settings", "Two columns, `name` and `value`, with a row for any of these.", planner.settings)
    timed = any(setting.kind is ColumnKind.INSTANT for setting in planner.settings)
    note = "An instant is written like `2027-01-04 06:30`, and is in `timezone` unless it has an offset.\n\n"
    return (
        f"# The input of the {planner.name} planner\n\n{note if timed else ''}{_sections((settings, *planner.inputs))}"
    )


def result_reference(planner: Planner) -> str:
    """Return the page on the tables that a planner's runs publish."""
    own = (*planner.results, *chain_tables(planner.name))
    return (
        f"# The results of the {planner.name} planner\n\n"
        "Each table is a Parquet file whose first column is `run_id`. The last eight are in every run, "
        f"with or without a plan.\n\n{_sections((*own, *COMMON_TABLES))}"
    )


def rules_text(column: Column) -> str:
    """Say in words which values a column allows."""
    rules = [
        "optional column" if column.optional else "may be empty" if column.nullable and not column.default else "",
        f"default {column.default}" if column.default else "",
        column.range_text,
        " or ".join(map(str, column.choices)),
        *(f"{choice} is also written {', '.join(words)}" for choice, words in _synonyms(column).items()),
        f"any other word counts as {column.unknown_means}" if column.unknown_means else "",
        f"at least {column.not_below}" if column.not_below else "",
        "a date alone is the end of that day" if column.date_means_day_end else "",
        "a negative value counts as 0" if column.negative_means_zero else "",
        f"in {' or '.join(filter(None, (column.references, column.or_references)))}" if column.references else "",
    ]
    return "; ".join(filter(None, rules))


def _synonyms(column: Column) -> dict[str, list[str]]:
    choices = dict.fromkeys(choice for _, choice in column.synonyms)
    return {choice: [word for word, meant in column.synonyms if meant == choice] for choice in choices}


def pages() -> dict[str, str]:
    """Return the text of every reference page, by its file name."""
    notice = "<!-- Generated from the table declarations by `make docs`. -->\n"
    made = (("input", input_reference), ("results", result_reference))
    return {f"{name}-{kind}.md": notice + make(get_planner(name)) for name in PLANNERS for kind, make in made}


def _sections(tables: Iterable[Table]) -> str:
    return "\n".join(_section(table) for table in tables)


def _section(table: Table) -> str:
    key = f" One row per {' and '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    lines = [
        f"## {table.name}{' (optional)' if table.optional else ''}\n",
        f"{table.description}{key}\n",
        "| Name | Type | Unit | Meaning | Rules |",
        "|---|---|---|---|---|",
        *(f"| `{c.name}` | {c.kind} | {c.unit} | {c.description} | {rules_text(c)} |" for c in table.columns),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for file_name, page in pages().items():
        Path(sys.argv[1], file_name).write_text(page, encoding="utf-8")
