"""Holds what the changes of orders, stops and stocks share: naming a row, its rights, and validating the result."""

from collections.abc import Collection, Sequence
from hashlib import sha256

from phosplan.board.changes import EditContext
from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.contract.inputs import EditableTable
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case, Row
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.validate import find_errors

# Ends the description of a change after which the draft cannot be published as it is.
NEEDS_REOPTIMISING = "The plan does not fit this yet, so re-optimise the draft"


def row_id(row: Row) -> str:
    """Return a name for a row that follows from its values, since a stop or a receipt has no key."""
    return sha256(repr(list(row.values())).encode()).hexdigest()[:16]


def column_label(name: str) -> str:
    """Turn a column's name into plain words: "line_id" becomes "line"."""
    return name.removesuffix("_id").replace("_", " ")


def visible_rows(draft: DraftPlan, table: EditableTable, plants: Collection[str]) -> list[tuple[Row, Collection[str]]]:
    """Return the rows that a user of these plants may see, each with the plants that may change it."""
    rows = draft.case.tables[table.name].to_dicts()
    pairs = zip(rows, draft.planner.input_editor.plants_of(draft, rows), strict=True)
    return [(row, owners) for row, owners in pairs if not (table.is_private and set(owners).isdisjoint(plants))]


def require_own_rows(context: EditContext, rows: Sequence[Row]) -> None:
    """Refuse unless each of these rows belongs to a plant that the user is editing."""
    owners = context.draft.planner.input_editor.plants_of(context.draft, rows)
    if any(set(each).isdisjoint(context.plants) for each in owners):
        raise RequestError(403, "That belongs to a plant that you are not editing.")


def require_valid_input(draft: DraftPlan, case: Case) -> None:
    """Refuse a changed case of the draft that would be refused as an export.

    The tables of fixed work are left out. If fixed work no longer fits, that is a fault of the plan.
    """
    changed = [name for name, frame in case.tables.items() if frame is not draft.case.tables[name]]
    emptied = {name: case.tables[name].clear() for name in draft.planner.rollover.fixed_work_tables}
    if errors := find_errors(draft.planner, with_tables(case, **emptied), changed):
        raise RefusedChangeError(" ".join(map(_describe_problem, errors[:3])))


def _describe_problem(error: InputProblem) -> str:
    subject = " ".join(
        filter(None, (column_label(error.column or "").capitalize(), error.value and f"'{error.value}'"))
    )
    return " ".join(filter(None, (subject and f"{subject}:", error.message, error.advice)))
