"""The steps of a draft. Its input and its decisions are treated as one case, so that a step's edits can change both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from phosplan.models.core.contract.draft import DECISION_PREFIX, DraftPlan, WorkItem
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.edits import Edit, diff_cases
from phosplan.models.core.tables import Case, Row, Table


@dataclass(frozen=True)
class DraftStep:
    """One change that a user has made to a draft, with what it did to the plan at the time."""

    description: str  # such as "Move a (MAP) to L2, Tue 5 Jan 08:00"
    edits: Sequence[Edit]  # of the input and of the decisions
    is_fact: bool  # a fact, such as a breakdown, is accepted even if it breaks the plan
    cost: float | None = None  # the change of the objective
    late_hours: float | None = None  # the change of the total delay


def editable_tables(planner: Planner) -> dict[str, Table]:
    """Return the declarations of the input tables and of the tables of decisions, by the names that edits use."""
    return planner.tables | {table.name: table for table in planner.draft_type.decision_tables}


def case_with_decisions(draft: DraftPlan) -> Case:
    """Return the draft's case with its decisions as further tables."""
    own = {table.name: draft.decisions[table.name.removeprefix(DECISION_PREFIX)] for table in draft.decision_tables}
    return replace(draft.case, tables={**draft.case.tables, **own})


def split_into_draft(draft: DraftPlan, combined: Case) -> DraftPlan:
    """Undo `case_with_decisions`: return the draft that follows this one and has the combined case's contents."""
    tables = dict(combined.tables)
    decisions = {table.name.removeprefix(DECISION_PREFIX): tables.pop(table.name) for table in draft.decision_tables}
    return draft.with_changes(replace(combined, tables=tables), **decisions)


def diff_drafts(before: DraftPlan, after: DraftPlan) -> list[Edit]:
    """Return the edits of the input and of the decisions that turn one draft into the other."""
    return diff_cases(case_with_decisions(before), case_with_decisions(after), editable_tables(before.planner).values())


def order_before_pin(draft: DraftPlan, item: WorkItem, earlier_edits: Sequence[Edit]) -> Row:
    """Return the item's order as it was before a user set its `pinned_start`, or as it is now if nobody did."""
    return row_before_pin("orders", draft.order_of(item), earlier_edits)


def row_before_pin(table: str, row: Row, earlier_edits: Sequence[Edit]) -> Row:
    """Return the same for a row of any table that has `pinned_start`, and whose first column is its key."""
    key = next(iter(row))
    own = (edit for edit in earlier_edits if edit.table == table and edit.row[key] == row[key])
    pins = [edit for edit in own if edit.values.get("pinned_start")]
    return (pins[-1].before if pins else None) or row


def summarise_faults(messages: Sequence[str]) -> str:
    """Join the first three messages of the check, and say how many more there are."""
    more = len(messages) - 3
    rest = [] if more < 1 else ["There is 1 more fault." if more == 1 else f"There are {more:,} more faults."]
    return " ".join([*messages[:3], *rest])
