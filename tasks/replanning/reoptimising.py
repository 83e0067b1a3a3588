"""Solves the part of a draft that is free to move again, and gives the result as one more step of the draft."""

from collections.abc import Collection

from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.replanning.drafts import DraftStep, diff_drafts
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.replanning.drafts import changes_started_work


def reoptimise(draft: DraftPlan, plants: Collection[str], now: Moment, options: SolveOptions) -> DraftStep:
    """Replan the work of these plants that is not pinned and has not started. A valid draft never gets worse."""
    planner, current = draft.planner, PlannedCase(draft.case, draft.tables)
    case = with_settings(planner.editor.reoptimisation_case(draft, plants, now), move_cost=0.0)
    placements = planner.replanner.list_placements(current)
    started = [name for name, each in placements.items() if each.start < as_instant(case, now)]
    solution = MinimalChangeReplanner(TrialSolver(planner, options), case, current, current.plan, started).solve()
    if not solution.tables:
        raise RefusedChangeError(
            f"No plan keeps the pins, what has begun and the other plants' work. {solution.reason}"
        )
    after = draft.with_decisions_of(solution.tables)
    edits, effect = diff_drafts(draft, after), draft.effect_of(after)
    if after.violations:
        raise RefusedChangeError(
            f"What has begun, or is pinned, has to be mended by hand. {after.violations[0].message}"
        )
    if changes_started_work(planner, edits, now):
        raise RefusedChangeError("The plan that was found changes work that has begun.")
    return DraftStep("Re-optimised", edits, False, effect.cost, effect.late_hours)
