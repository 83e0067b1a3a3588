"""Holds what the changes of orders, stops and stocks share: naming a row, and the rights to it."""

from collections.abc import Collection, Sequence
from hashlib import sha256

from phosplan.board.changes import EditContext
from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.inputs import EditableTable
from phosplan.models.core.tables import Row

# Ends the description of a change after which the draft cannot be published as it is.
NEEDS_REOPTIMISING = "The plan does not fit this yet, so re-optimise the draft"


def row_id(row: Row) -> str:
    """Return a name for a row that follows from its values, since a stop or a receipt has no key."""
    return sha256(repr(list(row.values())).encode()).hexdigest()[:16]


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
