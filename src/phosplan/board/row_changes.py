"""Defines the change of a draft that adds, changes or removes a stop, a receipt or a stock."""

from datetime import date
from typing import Literal

from pydantic import Field

from phosplan.board.changes import ChangeResult, EditContext, StrictModel, Text
from phosplan.board.input_rows import (
    NEEDS_REOPTIMISING,
    require_own_rows,
    row_id,
    visible_rows,
)
from phosplan.board.input_validation import require_valid_input
from phosplan.models.core.contract.draft import RefusedChangeError
from phosplan.models.core.contract.inputs import EditableTable
from phosplan.models.core.edits import Edit, apply_edits
from phosplan.models.core.tables import Case, Row
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.replanning.wording import plain_name
from phosplan.tasks.values.given import parse_user_values


class EditRow(StrictModel):
    """Adds, changes or removes a row of a table that `tables` lists. It is accepted even if it breaks the plan."""

    kind: Literal["row"]
    table: Text
    row: Text | None = Field(default=None, description="The `id` of the row to change or remove. null adds a row.")
    values: dict[Text, Text | float | None] | None = Field(description="The cells to set. null removes the row.")

    def apply(self, context: EditContext) -> ChangeResult:
        """Edit the case's table, and give the work the times that follow."""
        draft = context.draft
        editor = draft.planner.input_editor
        if (table := next((each for each in editor.list_tables(draft.case) if each.name == self.table), None)) is None:
            raise RefusedChangeError(f"The table {self.table} is not edited here.")
        before = self._find_row(context, table)
        edit = Edit(table.name, before, self._new_row(context, before))
        if edit.before == edit.after:
            raise RefusedChangeError("That changes nothing.")
        require_own_rows(context, [row for row in (edit.before, edit.after) if row])
        require_valid_input(draft, case := apply_edits(draft.case, [edit, *editor.follow_row(draft.case, edit)]))
        after, description = context.editor.apply_facts(draft, case, context.now), _describe(edit, table, case)
        return ChangeResult(after, f"{description}. {NEEDS_REOPTIMISING}" if after.violations else description, True)

    def _find_row(self, context: EditContext, table: EditableTable) -> Row | None:
        if self.row is None:
            return None
        draft = context.draft
        row = next((row for row, _ in visible_rows(draft, table, context.plants) if row_id(row) == self.row), None)
        if row is None:
            raise RefusedChangeError(f"That {table.noun} has changed meanwhile, or is in a plant that you do not edit.")
        if lock := draft.planner.input_editor.find_lock(draft.case, table.name, row):
            raise RefusedChangeError(lock)
        return row

    def _new_row(self, context: EditContext, before: Row | None) -> Row | None:
        if self.values is None:
            return None
        table = context.draft.planner.tables[self.table]
        row = (before or table.blank_row) | parse_user_values(context.draft.case, table, self.values)
        for column in table.columns:
            if column.needs_value and row[column.name] is None:
                raise RefusedChangeError(f"The {plain_name(column.name)} is missing.")
            # An export's negative stock is read as 0 with a warning, which nobody would see here.
            if column.negative_means_zero and str(self.values.get(column.name)).strip().startswith("-"):
                raise RefusedChangeError(f"The {plain_name(column.name)} cannot be negative.")
        return row


def _describe(edit: Edit, table: EditableTable, case: Case) -> str:
    """Return a text such as "Change the stock of acid: quantity from 40 to 60"."""

    def text(value: object) -> str:
        if isinstance(value, date):
            return TimeGrid(case).format_time(value)
        return "empty" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)

    (first, subject), *cells = (edit.before or edit.row).items()
    if edit.before and edit.after:
        verb = "Change"
        parts = [
            f"{plain_name(name)} from {text(edit.before[name])} to {text(new)}" for name, new in edit.values.items()
        ]
    else:
        verb = "Add" if edit.after else "Remove"
        parts = [f"{plain_name(name)} {text(value)}" for name, value in cells if value is not None]
    # The id of a row's subject names the row itself if the table lists such things: "the ship S1".
    of = "" if plain_name(first) == table.noun else "of "
    return f"{verb} the {table.noun} {of}{subject} ({', '.join(parts)})"
