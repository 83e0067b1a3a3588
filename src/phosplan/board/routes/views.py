"""Gives a route a planner's plan as the caller sees it: with their draft, and limited to their plants."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

from fastapi import Depends

from phosplan.board import responses
from phosplan.board.changes import EditContext
from phosplan.board.draft_store import StoredDraft
from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.board.redaction import create_redactor, create_run_redactor
from phosplan.board.rights import RequestError, User
from phosplan.board.routes.context import Board, Caller, PlannerName, Services
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.tasks.replanning.drafts import ReplayedDraft


@dataclass(frozen=True)
class CallerView:
    """Holds a planner's latest plan as one user sees it: with their draft, and limited to their plants."""

    base: PublishedPlan  # the planner's latest plan
    stored: StoredDraft | None  # the caller's draft, if they have one
    replayed: ReplayedDraft  # `base` with the steps of that draft
    permitted: list[str]  # the plants that the caller may see in detail

    @property
    def draft(self) -> DraftPlan:
        """The plan to show, which includes the caller's changes."""
        return self.replayed.draft

    @property
    def redact(self) -> Callable[[str], str]:
        """A function that removes other plants' names from a text, or all of it if the caller has no rights."""
        has_rights = responses.has_stock_rights(self.draft, self.permitted)
        return create_redactor(self.base.draft_plan, self.permitted) if has_rights else lambda _: ""

    @property
    def shows_total_costs(self) -> bool:
        """Whether the caller may see the costs of the whole plan."""
        return self.draft.planner.plants.shows_total_costs(self.draft, self.permitted)

    @property
    def hidden_stocks(self) -> Collection[str]:
        """The stock curves that the caller must not see."""
        return self.draft.planner.plants.hidden_stocks(self.draft, self.permitted)

    def objective_of(self, draft: DraftPlan) -> float | None:
        """Return a draft's objective, or the part of it that the caller may see."""
        return draft.planner.plants.visible_objective(draft, self.permitted)

    def edit_context(self, plans: PlanCache) -> EditContext:
        """Return the context for asking what a change would do, in all the caller's plants."""
        promiser_for = partial(plans.promiser_for, self.permitted)
        return EditContext(self.draft, self.permitted, plans.now(self.draft), promiser_for)

    def require_plant(self, plant: str | None) -> None:
        """Refuse with 403 if this is a plant of the plan that the caller does not have."""
        if plant in self.base.plants and plant not in self.permitted:
            raise RequestError(403, f"You have no rights to the plant {plant}.")

    def require_stock_rights(self) -> None:
        """Refuse with 403 unless the caller may see the plan's stocks."""
        if not responses.has_stock_rights(self.draft, self.permitted):
            raise RequestError(403, f"You have no rights to {self.draft.planner.name}.")


def _load_view(planner: PlannerName, board: Board, user: Caller) -> CallerView:
    base, stored = board.plans.latest_plan(planner), board.draft_store.find_draft(user.name, planner)
    permitted = user.permitted_plants(planner, base.plants)
    stored = stored and replace(stored, plants=base.match_plants(stored.plants))
    # The draft's steps are not shown on the plan if the user has since lost the rights to one of its plants.
    shown = stored if stored and set(stored.plants) <= set(permitted) else None
    return CallerView(base, stored, board.plans.replay_draft(base, shown), permitted)


# A route's parameter of this type receives the plan as the caller sees it.
View = Annotated[CallerView, Depends(_load_view)]


def run_redactor(planner: str, board: Services, user: User) -> Callable[[str], str] | None:
    """Return a function that removes other plants' names from a run's texts, or None if the user may read none."""
    return create_run_redactor(board.plans, planner, user)
