"""Solves the part of a draft that is free to move again, and gives the result as one more step of the draft."""

from collections.abc import Collection
from dataclasses import replace

from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.replanning.drafts import DraftStep, diff_drafts
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.replanning.drafts import changes_started_work


def reoptimise(draft: DraftPlan, plants: Collection[str], now: Moment, options: SolveOptions) -> DraftStep:
    """Replan the work of these plants that is not pinned and has not started. A valid draft never gets worse.

    If a broken draft gets no plan in half the time, the step turns `best_effort` on and uses the rest.
    """
    may_fall_back = bool(draft.violations) and not draft.case.settings["best_effort"]
    start, share = draft, 0.5 if may_fall_back else 1.0
    solution = _solve(start, plants, now, replace(options, time_limit=share * options.time_limit))
    if may_fall_back and not solution.tables:
        start = draft.with_changes(with_settings(draft.case, best_effort=True))
        seconds = max(options.time_limit - solution.seconds, share * options.time_limit)
        solution = _solve(start, plants, now, replace(options, time_limit=seconds))
    if not solution.tables:
        raise RefusedChangeError(
            f"No plan keeps the pins, what has begun and the other plants' work. {solution.reason}"
        )
    after = start.with_decisions_of(solution.tables)
    edits, effect = diff_drafts(draft, after), draft.effect_of(after)
    if after.violations:
        raise RefusedChangeError(
            f"What has begun, or is pinned, has to be mended by hand. {after.violations[0].message}"
        )
    if changes_started_work(draft.planner, edits, now):
        raise RefusedChangeError("The plan that was found changes work that has begun.")
    if not draft.planner.plants.changed_plants(draft, after, edits) <= set(plants):
        raise RefusedChangeError("The plan that was found changes another plant. Ask a chain planner to make it.")
    return DraftStep(
        _describe(after, turned_best_effort_on=start is not draft), edits, False, effect.cost, effect.late_hours
    )


def _describe(draft: DraftPlan, *, turned_best_effort_on: bool) -> str:
    """Say what the new plan leaves short. The time may have run out, so it is not said that every plan must."""
    service = draft.planner.service
    outcomes = service.list_outcomes(PlannedCase(draft.case, draft.tables))
    short = sum(any(each.shortfall) for each in outcomes)
    text = "Re-optimised with best effort" if turned_best_effort_on else "Re-optimised"
    return f"{text}, which leaves {short:,} of {len(outcomes):,} {service.noun}s late or unserved" if short else text


def _solve(draft: DraftPlan, plants: Collection[str], now: Moment, options: SolveOptions) -> Solution:
    planner, current = draft.planner, PlannedCase(draft.case, draft.tables)
    case = with_settings(planner.editor.reoptimisation_case(draft, plants, now), move_cost=0.0)
    placements = planner.replanner.list_placements(current)
    started = [name for name, each in placements.items() if each.start < as_instant(case, now)]
    return MinimalChangeReplanner(TrialSolver(planner, options), case, current, current.plan, started).solve()
