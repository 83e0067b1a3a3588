"""Fits a new or changed order into a draft at once, where that moves little and harms no other order."""

from collections.abc import Collection

from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.errors import SolverError
from phosplan.models.core.service import OrderOutcome, OrderStatus
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.replanning.drafts import diff_drafts
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner, is_worse
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.replanning.drafts import changes_started_work

# The user waits for this solve.
_FITTING_SECONDS = 5.0


def fit_orders(
    before: DraftPlan, after: DraftPlan, orders: Collection[str], plants: Collection[str], now: Moment
) -> DraftPlan:
    """Return `after`, whose `orders` have changed, with the work that they need. If none is found, return it as it is.

    A draft that was broken before is left for a re-optimisation.
    """
    if before.faults or not (after.violations or find_short_orders(after, orders)):
        return after
    planner, previous = after.planner, PlannedCase(before.case, before.tables)
    case = with_settings(planner.editor.reoptimisation_case(after, plants, now), move_cost=None)
    remaining = planner.replanner.remaining_decisions(case, previous)
    placements = planner.replanner.list_placements(previous)
    started = [name for name, each in placements.items() if each.start < as_instant(case, now)]
    trials = TrialSolver(planner, SolveOptions(_FITTING_SECONDS))
    try:
        solution = MinimalChangeReplanner(trials, case, previous, remaining, started).solve()
    except SolverError:
        return after
    fitted = planner.editor.adopt_plan(after, solution.tables, plants, now) if solution.tables else after
    return fitted if is_harmless(before, fitted, orders, plants, now) else after


def is_harmless(
    before: DraftPlan, after: DraftPlan, orders: Collection[str], plants: Collection[str], now: Moment
) -> bool:
    """Return whether a draft is valid, keeps to these plants and to the future, and leaves no other order worse off."""
    planner, edits = after.planner, diff_drafts(before, after)
    if after.violations or changes_started_work(planner, edits, now):
        return False
    was = {each.order_id: each for each in _outcomes(before)}
    is_harmed = any(is_worse(each, was) for each in _outcomes(after) if each.order_id not in orders)
    return not is_harmed and planner.plants.changed_plants(before, after, edits) <= set(plants)


def find_short_orders(draft: DraftPlan, orders: Collection[str]) -> list[OrderOutcome]:
    """Return the outcomes of those of these orders that a valid draft has late or unserved."""
    short = (OrderStatus.LATE, OrderStatus.UNSERVED)
    return [each for each in _outcomes(draft) if each.order_id in orders and each.status in short]


def _outcomes(draft: DraftPlan) -> Collection[OrderOutcome]:
    return draft.planner.service.list_all_outcomes(PlannedCase(draft.case, draft.tables))
