"""Opens, replays and publishes a draft. A draft is stored as steps, which are replayed on whatever plan is latest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from phosplan.models.core.contract.draft import DECISION_PREFIX, DraftPlan, RefusedChangeError
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import Edit
from phosplan.models.replanning.drafts import (
    DraftStep,
    case_with_decisions,
    editable_tables,
    split_into_draft,
    summarise_faults,
)
from phosplan.models.replanning.merging import merge_edits, squash_edits
from phosplan.tasks.replanning.derived_runs import derived_run_request
from phosplan.tasks.replanning.wording import describe_edit
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import StoredRun


@dataclass(frozen=True)
class ReplayedDraft:
    """What a draft's steps make of a published plan."""

    draft: DraftPlan
    edits: Sequence[Edit]  # the edits of the input, as they apply to this plan
    conflicts: dict[int, str]  # why a step was left out, by its position in the draft


def open_draft(run: StoredRun) -> DraftPlan:
    """Return a published plan as a draft that has no changes yet."""
    planner = run.planner
    return planner.draft_type.from_published(planner, PlannedCase(run.case, run.plan), run.outcome["objective"])


def replay_steps(draft: DraftPlan, steps: Sequence[DraftStep], now: Moment) -> ReplayedDraft:
    """Apply the steps in turn. One that conflicts with this plan, or moves work that has started, is left out."""
    edits, conflicts, tables = list[Edit](), dict[int, str](), editable_tables(draft.planner)
    for number, step in enumerate(steps):
        merged = merge_edits(case_with_decisions(draft), step.edits, tables)
        # Work that another plan has changed in any way is no longer what the step was judged on.
        own = [edit for edit in step.edits if edit.table.startswith(DECISION_PREFIX)]
        changed = [edit for edit in merged.applied if edit.table.startswith(DECISION_PREFIX) and edit not in own]
        if clashes := [*merged.conflicts, *changed]:
            what = describe_edit(clashes[0], tables, draft.case, plain=True)
            conflicts[number] = f"A newer plan has changed the same thing ({what})."
        elif not step.is_fact and changes_started_work(draft.planner, merged.applied, now):
            conflicts[number] = "That work, or its new time, has begun since."
        else:
            draft = split_into_draft(draft, merged.case)
            edits += input_edits(merged.applied)
    return ReplayedDraft(draft, edits, conflicts)


def input_edits(edits: Sequence[Edit]) -> list[Edit]:
    """Return the edits that change the input, without those that change the decisions."""
    return [edit for edit in edits if not edit.table.startswith(DECISION_PREFIX)]


def changes_started_work(planner: Planner, edits: Sequence[Edit], now: Moment) -> bool:
    """Return whether the edits move work from, or to, a start before now."""
    column = planner.draft_type.start_column
    own = (edit for edit in edits if edit.table.startswith(DECISION_PREFIX) and column in edit.row)
    return any(row[column] < now for edit in own for row in (edit.before, edit.after) if row)


def publication_request(run: StoredRun, out: Path, replayed: ReplayedDraft, note: str) -> RunRequest:
    """Return the run that publishes a draft of `run`.

    A broken draft is refused here, so that it leaves no failed run in the history. The run checks the plan again.
    """
    draft = replayed.draft
    if violations := draft.faults:
        raise RefusedChangeError(summarise_faults([violation.message for violation in violations]))
    solution = replace(draft.solution, solver="search", solver_reason="It was changed on the board.")
    return derived_run_request(run, out, squash_edits(replayed.edits, run.planner.tables), note, solution=solution)
