"""Solves the part of a draft that is free to move again, and gives the result as one more step of the draft."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.service import OrderOutcome, Shortfall, service_rank, shortfall_of, unpriced_unserved
from phosplan.models.core.solutions import Solution, SolveOptions, Status
from phosplan.models.replanning.drafts import DraftStep, diff_drafts
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.replanning.drafts import changes_started_work

_NO_BETTER_PLAN = DraftStep("No better plan was found", (), False)


def reoptimise(
    draft: DraftPlan, plants: Collection[str], now: Moment, options: SolveOptions, *, moves_little: bool = False
) -> DraftStep:
    """Replan the work of these plants that is not pinned and has not started.

    With `moves_little`, work moves only to mend the draft, and orders that it leaves out are put into the gaps.
    A valid draft gives way only to a plan that serves better, or as well for less. Otherwise the step has no edits.
    If a broken draft gets no plan in half the time, the step turns `best_effort` on and uses the rest.
    """
    is_valid, move_cost = not draft.violations, None if moves_little else 0.0
    may_fall_back = not is_valid and not draft.case.settings["best_effort"]
    start, share = draft, 0.5 if may_fall_back else 1.0
    solution = _solve(start, plants, now, replace(options, time_limit=share * options.time_limit), move_cost)
    if may_fall_back and not solution.tables:
        start = draft.with_changes(with_settings(draft.case, best_effort=True))
        seconds = max(options.time_limit - solution.seconds, share * options.time_limit)
        solution = _solve(start, plants, now, replace(options, time_limit=seconds), move_cost)
    if not solution.tables:
        if is_valid and solution.status is not Status.INFEASIBLE:
            return _NO_BETTER_PLAN
        raise RefusedChangeError(
            f"No plan was found that keeps the pins, what has begun and the other plants' work. {solution.reason}"
        )
    after = draft.planner.editor.adopt_plan(start, solution.tables, plants, now)
    # The search starts from the draft only if that passes in the narrowed case, so it may never have seen it.
    if is_valid and not after.violations and _rank(after) >= _rank(draft):
        return _NO_BETTER_PLAN
    edits, effect = diff_drafts(draft, after), draft.effect_of(after)
    if after.violations:
        raise RefusedChangeError(
            f"What has begun, or is pinned, has to be mended by hand. {after.violations[0].message}"
        )
    if changes_started_work(draft.planner, edits, now):
        raise RefusedChangeError("The plan that was found changes work that has begun.")
    if not draft.planner.plants.changed_plants(draft, after, edits) <= set(plants):
        raise RefusedChangeError("The plan that was found changes another plant. Ask a chain planner to make it.")
    description = _describe(after, turned_best_effort_on=start is not draft)
    if (effect.late_hours or 0) > 0:
        description += f" ({_justify_lateness(draft, after)})"
    return DraftStep(description, edits, False, effect.cost, effect.late_hours)


def _outcomes(draft: DraftPlan) -> Sequence[OrderOutcome]:
    return draft.planner.service.list_all_outcomes(PlannedCase(draft.case, draft.tables))


def _rank(draft: DraftPlan) -> tuple[tuple[int, Shortfall], float]:
    """Return the key by which valid drafts are compared: service, and then cost. Lower is better."""
    service = service_rank(_outcomes(draft), best_effort=draft.case.settings["best_effort"])
    return service, round(draft.objective or 0.0, 6)


def _describe(draft: DraftPlan, *, turned_best_effort_on: bool) -> str:
    """Say what the new plan leaves short. The time may have run out, so it is not said that every plan must."""
    outcomes, nouns = _outcomes(draft), _plural_noun(draft)
    short = sum(any(each.shortfall) for each in outcomes)
    text = "Re-optimised with best effort" if turned_best_effort_on else "Re-optimised"
    return f"{text}, which leaves {short:,} of {len(outcomes):,} {nouns} late or unserved" if short else text


def _plural_noun(draft: DraftPlan) -> str:
    """Return what to call all that a draft has to serve, such as "orders and ships"."""
    service = draft.planner.service
    has_others = bool(service.list_other_outcomes(PlannedCase(draft.case, draft.tables)))
    return f"{service.noun}s and {service.other_noun}s" if has_others else f"{service.noun}s"


def _justify_lateness(before: DraftPlan, after: DraftPlan) -> str:
    """Say why a plan ranks before the draft although it has more hours of delay."""
    was, now, noun = _outcomes(before), _outcomes(after), after.planner.service.noun
    if (gained := len(unpriced_unserved(was)) - len(unpriced_unserved(now))) > 0:
        nouns = _plural_noun(after)
        served = f"{noun}{'s' * (gained > 1)}" if nouns == f"{noun}s" else f"of the {nouns}"
        return f"there is more delay, but it serves {gained:,} more {served}"
    if shortfall_of(now) < shortfall_of(was):
        return f"there is more delay, but larger {noun}s or higher priorities are served better"
    return "there is more delay, but it costs less"


def _solve(
    draft: DraftPlan, plants: Collection[str], now: Moment, options: SolveOptions, move_cost: float | None
) -> Solution:
    planner, current = draft.planner, PlannedCase(draft.case, draft.tables)
    case = with_settings(planner.editor.reoptimisation_case(draft, plants, now), move_cost=move_cost)
    placements = planner.replanner.list_placements(current)
    started = [name for name, each in placements.items() if each.start < as_instant(case, now)]
    return MinimalChangeReplanner(TrialSolver(planner, options), case, current, current.plan, started).solve()
