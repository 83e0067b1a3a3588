"""An edit in words."""

from collections.abc import Mapping
from datetime import datetime

from phosplan.models.periods import zone_of
from phosplan.models.replanning.edits import Edit
from phosplan.models.tables import Case, Table
from phosplan.models.view import clock_text


def described(edit: Edit, tables: Mapping[str, Table], case: Case) -> str:
    def text(value: object) -> str:
        if isinstance(value, datetime):
            return clock_text(value, zone_of(case), "%Y-%m-%d %H:%M")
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
