"""Validates the input of a draft after a user has changed it."""

from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.replanning.wording import plain_name
from phosplan.tasks.validate import find_errors


def require_valid_input(draft: DraftPlan, case: Case) -> None:
    """Refuse a changed case of the draft that would be refused as an export.

    The tables of fixed work are left out. If fixed work no longer fits, that is a fault of the plan.
    """
    changed = [name for name, frame in case.tables.items() if frame is not draft.case.tables[name]]
    emptied = {name: case.tables[name].clear() for name in draft.planner.rollover.fixed_work_tables}
    if errors := find_errors(draft.planner, with_tables(case, **emptied), changed):
        raise RefusedChangeError(" ".join(dict.fromkeys(map(_describe_problem, errors[:3]))))


def _describe_problem(error: InputProblem) -> str:
    """Describe a problem without its row number, since the board does not number rows."""
    subject = " ".join(filter(None, (plain_name(error.column or "").capitalize(), error.value and f"'{error.value}'")))
    return " ".join(filter(None, (subject and f"{subject}:", error.message, error.advice)))
