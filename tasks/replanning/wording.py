"""Describes an edit in words, for messages."""

from collections.abc import Mapping
from datetime import datetime

from phosplan.models.core.edits import Edit
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case, Table
from phosplan.models.core.views import format_local_time


def describe_edit(edit: Edit, tables: Mapping[str, Table], case: Case) -> str:
    """Return a text such as "orders 7: quantity from 40 to 60", with times on the plant's clock."""

    def text(value: object) -> str:
        if isinstance(value, datetime):
            return format_local_time(value, time_zone_of(case), "%Y-%m-%d %H:%M")
        return "empty" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)

    table, row = tables.get(edit.table), edit.before or edit.row
    named = (table.key if edit.before and edit.after and table.key else table.schema) if table else ()
    subject = " ".join(
        filter(None, (edit.table, ", ".join(text(row[name]) for name in named if row[name] is not None)))
    )
    if edit.before is None or edit.after is None:
        return f"{subject}: {'added' if edit.after else 'removed'}"
    changes = (f"{name} from {text(edit.before[name])} to {text(value)}" for name, value in edit.values.items())
    return f"{subject}: {', '.join(changes)}"
