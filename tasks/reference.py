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
    """Return the page on a planner's input. It is also a template's README, so it links to no other file."""
    settings = Table("settings", "Two columns, `name` and `value`, with a row for any of these.", planner.settings)
    timed = any(setting.kind is ColumnKind.INSTANT for setting in planner.settings)
    note = " An *instant* is written like `2027-01-04 06:30`, and is in the setting `timezone` unless it has an offset."
    needed = [settings, *(table for table in planner.inputs if not table.optional)]
    return (
        f"# The input of the {planner.name} planner\n\n"
        f"Use this page when you fill in a case of {planner.name}, or set up its export. Each table is a file, such as "
        "`orders.csv`, or a sheet of a workbook. Its first row has the names of the columns.\n\n"
        f"1. Fill in {_links(needed)}. Of the settings, only {_needed_settings(planner)} need a value.\n"
        f"2. Add those of the other tables that your plant needs: "
        f"{_links(table for table in planner.inputs if table.optional)}.\n"
        f"3. Run `phosplan validate {planner.name} FOLDER`, which lists every mistake with its row and column.\n\n"
        f"To see the tables filled in, run `phosplan init {planner.name} example --example`.\n\n"
        "Under *Rules*, an *optional column* may be left out, and an empty cell stands for the *default*. "
        f"A rule *in* another table means that the value must be listed there.{note if timed else ''}\n\n"
        f"{_sections((settings, *planner.inputs))}"
    )


def result_reference(planner: Planner) -> str:
    """Return the page on the tables that a planner's runs publish."""
    own = (*planner.results, *chain_tables(planner.name))
    return (
        f"# The results of the {planner.name} planner\n\n"
        f"Use this page when you read a plan of [{planner.name}]({planner.name}.md) in a BI tool or a script. "
        "Each table is a Parquet file whose first column is `run_id`. For example, "
        f"`out/latest/{planner.name}/schedule.parquet` is the schedule of the latest plan. "
        "[Results and BI](results.md) has queries to start from.\n\n"
        "| To see | Read |\n|---|---|\n"
        "| What happens where, and when | [schedule](#schedule) |\n"
        "| Which orders are late or unserved, and why | [order_status](#order_status) |\n"
        "| What has moved since the plan before | [changes](#changes) |\n"
        "| Whether the run gave a plan, and how good it is | [runs](#runs), [key_figures](#key_figures) |\n\n"
        f"This planner's own tables are {_links(own)}. "
        f"Every run, with or without a plan, also has {_links(COMMON_TABLES)}.\n\n"
        f"{_sections((*own, *COMMON_TABLES))}"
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


def _needed_settings(planner: Planner) -> str:
    return " and ".join(f"`{each.name}`" for each in planner.settings if each.needs_value and each.default is None)


def _links(tables: Iterable[Table]) -> str:
    """List the tables' names, each as a link to its section."""
    return ", ".join(f"[{table.name}](#{table.name}{'-optional' if table.optional else ''})" for table in tables)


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
