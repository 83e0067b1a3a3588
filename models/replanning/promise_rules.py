"""Holds what a new order must leave as it is, and judges the plans that add one."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Displacement, Enquiry, OrderPromiser, Trial
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import with_order_values, with_settings, with_tables
from phosplan.models.core.service import OrderOutcome, OrderStatus
from phosplan.models.core.solutions import Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import format_amount
from phosplan.models.replanning.plan_changes import find_moved_work
from phosplan.models.replanning.rollover import find_frozen_work
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.models.replanning.trials import TrialSolver

# The columns of `orders` whose price would let a solve make an order late, or leave it out.
_PRICES = "^(late_cost_per_.*|unserved_cost)$"


@dataclass(frozen=True)
class Consequences:
    """What a plan that keeps the rules does, compared with the plan that was asked."""

    moved: int  # pieces of work
    displaced: Sequence[Displacement]
    caveat: str
    end: Moment | None  # when the new order is complete; None if nothing is made for it


class PromiseRules:
    """The rules for the plans that replace one plan from `now` on.

    Started and frozen work stays, as does that of plants which the user does not have. No order gets worse, unless the
    enquiry may displace others and it has a price.
    """

    def __init__(self, planner: Planner, promiser: OrderPromiser, now: Moment) -> None:
        self._planner, self._promiser, self._planned = planner, promiser, promiser.planned
        case = self._planned.case
        self._grid = TimeGrid(case)
        self._outcomes = planner.service.list_outcomes(self._planned)
        self.placements = planner.replanner.list_placements(self._planned)
        self.kept = {*promiser.started_work(now), *find_frozen_work(planner, case, self._planned)}
        self.kept.update(promiser.work_of_others)
        self._may_need_best_effort: bool = case.settings["best_effort"]
        self._needs_best_effort = False

    def list_scopes(self, enquiry: Enquiry) -> list[frozenset[str]]:
        """Return the distinct sets of work to free in turn, without the work that must stay."""
        return list(dict.fromkeys(frozenset(scope) - self.kept for scope in self._promiser.list_scopes(enquiry)))

    def prepare_trial(self, enquiry: Enquiry, free: Collection[str]) -> Trial:
        """Return the trial for an enquiry in which only this work can move."""
        fixed = self.placements.keys() - (set(free) - self.kept)
        return self._promiser.prepare_trial(enquiry, self._hold_orders(with_prices=enquiry.may_displace), fixed)

    def restore(self, trial: Trial, found: Frames) -> Frames:
        """Turn the plan of a trial into decisions for the real case."""
        return self._planner.replanner.reuse_work_ids(self._planned.case, trial.restore(found), self._planned.plan)

    def allow_best_effort(self, trials: TrialSolver) -> bool:
        """Turn best_effort on for the trials if the plan itself needs it, and return whether this call did so.

        A plan needs it if it has a stock outside its limits, or has moved pinned work. Finding that out takes a whole
        check, so it is done only once a trial has failed, and only while there is time.
        """
        if not self._may_need_best_effort or trials.is_over:
            return False
        self._may_need_best_effort, held = False, self._hold_orders(with_prices=False)
        if trials.checked_solution(held, self._planned.plan):
            return False
        fixer = self._planner.fixer
        self.kept.update(fixer.find_invalid_work(held, self._planned) if fixer else ())
        self._needs_best_effort = True
        return True

    def is_proof(self, trials: TrialSolver, trial: Trial, free: Collection[str], seconds: float) -> bool:
        """Return whether a trial that is infeasible with this work free proves that no plan keeps the rules."""
        if self._may_need_best_effort or self._needs_best_effort or self.placements.keys() - self.kept - set(free):
            return False
        if trial.proof_case is None or trial.proof_case is trial.case:
            return trial.proof_case is not None
        return trials.solve(trial.proof_case, seconds).status is Status.INFEASIBLE

    def judge(self, enquiry: Enquiry, planned: PlannedCase) -> Consequences | None:
        """Return what a checked plan does, or None if it breaks a rule. Its case need not have the new order."""
        outcomes = self._planner.service.list_outcomes(planned)
        new = next((each for each in outcomes if each.order_id == enquiry.order_id), None)
        moved = find_moved_work(self.placements, self._planner.replanner.list_placements(planned))
        worse = list(find_worse_orders(self._outcomes, outcomes))
        if (new and new.status is not OrderStatus.ON_TIME) or moved & self.kept:
            return None
        displaced = [*map(describe_worse_order, worse), *self._promiser.list_displaced(self._planned, planned)]
        if (displaced and not enquiry.may_displace) or not all(each.is_short_at_a_price for each in worse):
            return None
        if (caveat := self._promiser.review(enquiry, planned)) is None:
            return None
        return Consequences(len(moved), displaced, caveat, self._end_of(new) if new and new.end else None)

    def _hold_orders(self, *, with_prices: bool) -> Case:
        """Return the case with only the orders that the plan serves, each with a hard date that the plan meets.

        `with_prices` keeps the prices, and the orders that are late or left out at theirs, as they are.
        """
        case, due_column = self._planned.case, self._planner.replanner.due_column
        priced = {each.order_id for each in self._outcomes if with_prices and each.is_short_at_a_price}
        served = [each for each in self._outcomes if each.end and each.order_id not in priced]
        orders = case.tables["orders"].filter(pl.col("order_id").is_in([*priced, *(each.order_id for each in served)]))
        case = with_tables(case, orders=orders if with_prices else orders.with_columns(pl.col(_PRICES) * None))
        dates = {each.order_id: {due_column: self._end_of(each)} for each in served if each.late_hours}
        return with_settings(with_order_values(case, dates), best_effort=self._needs_best_effort)

    def _end_of(self, outcome: OrderOutcome) -> Moment:
        """Return the earliest due date that a served order meets. In a plan of whole days that is its last day."""
        assert outcome.end is not None
        if isinstance(self._grid.start, datetime):
            return outcome.end
        return (outcome.end - timedelta(microseconds=1)).astimezone(self._grid.zone).date()


def at_each_plant(promiser: OrderPromiser, enquiry: Enquiry) -> list[Enquiry]:
    """Return the enquiry for each plant at which it may be delivered: its own, or else any."""
    if enquiry.plant or not promiser.plants:
        return [enquiry]
    return [replace(enquiry, plant=plant) for plant in promiser.plants]


def find_worse_orders(before: Iterable[OrderOutcome], after: Iterable[OrderOutcome]) -> Iterator[OrderOutcome]:
    """Yield the new outcome of each order that was served, and is now left out or later past its date than it was."""
    outcomes = {each.order_id: each for each in after}
    for was in (each for each in before if each.end):
        now = outcomes[was.order_id]
        if now.end is None or now.late_hours > was.late_hours + 1e-6:
            yield now


def describe_worse_order(outcome: OrderOutcome) -> Displacement:
    """Say what has happened to an order that `find_worse_orders` has yielded."""
    name, hours = outcome.order_id, outcome.late_hours
    if outcome.end is not None:
        return Displacement("order", name, "late", hours, f"Order {name} is {format_amount(hours)} h late.")
    price = ", at its price" if outcome.has_unserved_price else ""
    return Displacement("order", name, "left_out", None, f"Order {name} is left out{price}.")
