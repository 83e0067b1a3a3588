"""Describes an edit in words, for messages."""

from collections.abc import Mapping
from datetime import datetime

from phosplan.models.core.contract.draft import DECISION_PREFIX
from phosplan.models.core.edits import Edit
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case, Table
from phosplan.models.core.views import format_local_time


def plain_name(name: str) -> str:
    """Write the name of a table or a column as words: "line_id" becomes "line", and "batch_size" "batch size"."""
    return name.removeprefix(DECISION_PREFIX).removesuffix("_id").replace("_", " ")


def describe_edit(edit: Edit, tables: Mapping[str, Table], case: Case, *, plain: bool = False) -> str:
    """Return a text such as "orders 7: quantity from 40 to 60", with times on the plant's clock.

    With `plain`, tables and columns are named in words, for a reader who does not know the input's files.
    """
    title = plain_name if plain else str

    def text(value: object) -> str:
        if isinstance(value, datetime):
            return format_local_time(value, time_zone_of(case), "%Y-%m-%d %H:%M")
        return "empty" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)

    table, row = tables.get(edit.table), edit.before or edit.row
    named = (table.key if edit.before and edit.after and table.key else table.schema) if table else ()
    subject = " ".join(
        filter(None, (title(edit.table), ", ".join(text(row[name]) for name in named if row[name] is not None)))
    )
    if edit.before is None or edit.after is None:
        return f"{subject}: {'added' if edit.after else 'removed'}"
    changes = (f"{title(name)} from {text(edit.before[name])} to {text(value)}" for name, value in edit.values.items())
    return f"{subject}: {', '.join(changes)}"
