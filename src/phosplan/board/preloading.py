"""Loads the planners and their latest plans when the board starts, so that its first user need not wait for them."""

from contextlib import suppress
from threading import Thread

from phosplan.board.plan_cache import PlanCache
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.errors import PhosplanError
from phosplan.models.registry import PLANNERS, get_planner

# This is enough to load a compiled search. Compiling one takes much longer, and goes on while the board answers.
_WAIT_SECONDS = 5


def preload_plans(plans: PlanCache) -> None:
    """Import each planner, load its latest plan, and wait a few seconds at most for its editor to be ready."""
    drafts = {}
    for planner in PLANNERS:
        get_planner(planner)  # the first login needs it even if it has no plan
        with suppress(PhosplanError):  # the first request for this plan will report the error
            drafts[planner] = plans.latest_plan(planner).draft_plan
    warming = Thread(target=_warm_up_editors, args=[drafts], daemon=True)
    warming.start()
    warming.join(_WAIT_SECONDS)


def _warm_up_editors(drafts: dict[str, DraftPlan]) -> None:
    for planner, draft in drafts.items():
        with suppress(PhosplanError):
            get_planner(planner).editor.warm_up(draft)
