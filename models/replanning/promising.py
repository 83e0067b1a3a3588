"""Finds the earliest delivery for an enquiry, by replanning briefly where the plan as it stands has no room.

Each trial is a case in which the new order and all that the plan serves have hard dates. The planner's own solve plans
it, and the result counts only if it passes the check of the real case and leaves no order worse off.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote, Trial
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import apply_edits, with_order_values, with_settings, with_tables
from phosplan.models.core.service import OrderOutcome, OrderStatus
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.plan_changes import find_moved_work
from phosplan.models.replanning.rollover import find_frozen_work
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.models.replanning.trials import TrialSolver

# Shares of the time for replanning.
_ALL_FIXED_SHARE = 0.3  # for a trial of the due date that frees no work
_NARROW_SHARE = 0.18  # for a trial of the due date that frees only some of the work
_WIDEST_SHARE = 0.35  # for the trial of the due date that frees the most
_LATER_SHARE = 0.12  # for each trial of a later date
_LAST_DATE_SHARE = 0.2  # for the trial of the horizon's end, while there is no quote at all
# The columns of `orders` whose price would let a solve make an order late, or leave it out.
_PRICES = "^(late_cost_per_.*|unserved_cost)$"


@dataclass(frozen=True)
class Finding:
    """The earliest delivery that was found for an enquiry, if any."""

    quote: Quote | None
    is_proven_late: bool = False  # no plan delivers by the due date and keeps the other orders


def find_delivery(planner: Planner, promiser: OrderPromiser, enquiry: Enquiry, options: SolveOptions) -> Finding:
    """Quote from the plan as it stands, and replan only if that misses the due date."""
    quote = promiser.quote(enquiry, options)
    if quote and quote.time <= enquiry.due:
        return Finding(quote)
    trials = TrialSolver(planner, replace(options, time_limit=promiser.replanning_seconds))
    return _DeliverySearch(trials, promiser, enquiry, quote).run()


class _DeliverySearch:
    """Tries the due date with more and more work freed, and then looks for the earliest later date by bisection."""

    def __init__(self, trials: TrialSolver, promiser: OrderPromiser, enquiry: Enquiry, best: Quote | None) -> None:
        self._trials, self._promiser, self._enquiry, self._best = trials, promiser, enquiry, best
        self._planner, self._planned = trials.planner, promiser.planned
        case = self._planned.case
        self._grid = TimeGrid(case)
        self._placements = self._planner.replanner.list_placements(self._planned)
        self._served = [each for each in self._planner.service.list_outcomes(self._planned) if each.end]
        self._kept = {*promiser.started_work(enquiry.now), *find_frozen_work(self._planner, case, self._planned)}
        self._held = self._hold_orders()
        self._may_need_best_effort: bool = case.settings["best_effort"]
        self._is_proven_late = False

    def run(self) -> Finding:
        """Return the earliest delivery that is found in the time."""
        due = self._enquiry.due
        scopes = self._scopes(due)
        for free in scopes[:-1]:
            share = _NARROW_SHARE if free else _ALL_FIXED_SHARE
            if self._try_date(due, free, share):
                return Finding(self._best)
            self._forgive_overrun(share)
        if scopes and self._try_date(due, scopes[-1], _WIDEST_SHARE):
            return Finding(self._best)
        if self._best is None and frozenset() in scopes[:-1]:  # with all else fixed, a first date is found sooner
            self._bisect(frees_work=False)
        if scopes:
            self._bisect(frees_work=True)
        return Finding(self._best, self._is_proven_late)

    def _forgive_overrun(self, share: float) -> None:
        """Count at most this share of the time as used, since the first solve of a process also loads its kernels."""
        options = self._trials.options
        left = options.time_limit - min(self._trials.seconds, share * self._promiser.replanning_seconds)
        self._trials = TrialSolver(self._planner, replace(options, time_limit=left))

    def _allow_best_effort(self) -> bool:
        """Turn best_effort on for the trials if the plan itself needs it, and return whether this call did so.

        A plan needs it if it has a stock outside its limits, or has moved pinned work. Finding that out takes a whole
        check, so it is done only once a trial has failed, and only while there is time.
        """
        if not self._may_need_best_effort or self._trials.is_over:
            return False
        self._may_need_best_effort = False
        if self._trials.checked_solution(self._held, self._planned.plan):
            return False
        fixer = self._planner.fixer
        self._kept.update(fixer.find_invalid_work(self._held, self._planned) if fixer else ())
        self._held = with_settings(self._held, best_effort=True)
        return True

    def _is_proof(self, trial: Trial) -> bool:
        """Return whether a trial that has no plan, though all that may move was free, proves that none exists."""
        if self._may_need_best_effort or self._held.settings["best_effort"]:
            return False
        if trial.proof_case is None or trial.proof_case is trial.case:
            return trial.proof_case is not None
        seconds = _LATER_SHARE * self._promiser.replanning_seconds
        return self._trials.solve(trial.proof_case, seconds).status is Status.INFEASIBLE

    def _hold_orders(self) -> Case:
        """Return the case with only the orders that the plan serves, each with a hard date that the plan meets."""
        case, due_column = self._planned.case, self._planner.replanner.due_column
        orders = case.tables["orders"].filter(pl.col("order_id").is_in([each.order_id for each in self._served]))
        case = with_tables(case, orders=orders.with_columns(pl.col(_PRICES) * None))
        dates = {each.order_id: {due_column: self._end_of(each)} for each in self._served if each.late_hours}
        return with_settings(with_order_values(case, dates), best_effort=False)

    def _end_of(self, outcome: OrderOutcome) -> Moment:
        """Return the earliest due date that a served order meets. In a plan of whole days that is its last day."""
        assert outcome.end is not None
        if isinstance(self._grid.start, datetime):
            return outcome.end
        return (outcome.end - timedelta(microseconds=1)).astimezone(self._grid.zone).date()

    def _scopes(self, due: Moment) -> list[frozenset[str]]:
        """Return the distinct sets of work to free in turn for this date, without the work that must stay."""
        scopes = self._promiser.list_scopes(replace(self._enquiry, due=due))
        return list(dict.fromkeys(frozenset(scope) - self._kept for scope in scopes))

    def _bisect(self, *, frees_work: bool) -> None:
        """Narrow the span between a date that has failed and the best delivery, until the time is over."""
        grid, too_soon = self._grid, self._enquiry.due

        def try_later(due: Moment, share: float) -> bool:
            return self._try_date(due, self._scopes(due)[-1] if frees_work else frozenset(), share)

        if self._best is None and too_soon < grid.end:
            try_later(grid.end, _LAST_DATE_SHARE)
        while self._best and self._trials.has_time_to_spare:
            first, last = (too_soon - grid.start) // grid.step, grid.count_steps(self._best.time - grid.start)
            if last - first < 2:
                return
            halfway = grid.start + (first + last) // 2 * grid.step
            if not try_later(halfway, _LATER_SHARE):
                too_soon = halfway

    def _try_date(self, due: Moment, free: Collection[str], share: float) -> bool:
        """Solve for delivery by this date with all other work fixed, and return whether that gave a quote."""
        trials, enquiry, is_later = self._trials, replace(self._enquiry, due=due), due > self._enquiry.due
        if trials.is_over:
            return False
        fixed = self._placements.keys() - (set(free) - self._kept)
        trial = self._promiser.prepare_trial(enquiry, self._held, fixed)
        first_feasible = is_later and self._promiser.stops_at_first_later_plan
        found = trials.solve(trial.case, share * self._promiser.replanning_seconds, first_feasible=first_feasible)
        if not found.tables and self._allow_best_effort():
            return self._try_date(due, free, share)
        if found.status is Status.INFEASIBLE and not is_later and fixed <= self._kept:
            self._is_proven_late = self._is_proof(trial)
        if not found.tables:
            return False
        decisions = self._planner.replanner.reuse_work_ids(
            self._planned.case, trial.restore(found.tables), self._planned.plan
        )
        if (quote := self._checked_quote(enquiry, decisions)) is None:
            return False
        self._best, end = quote
        # Quoting the order's own end takes a second check, for which a large case may have no time.
        if is_later and (sooner := max(end, self._enquiry.due)) < due and trials.has_time_to_check:
            self._best, _ = self._checked_quote(replace(enquiry, due=sooner), decisions) or quote
        return True

    def _checked_quote(self, enquiry: Enquiry, decisions: Frames) -> tuple[Quote, Moment] | None:
        """Return the quote of these decisions and when the new order ends, unless they break a rule or harm others."""
        edits = self._promiser.order_edits(enquiry)
        case = apply_edits(self._planned.case, edits)
        if (solution := self._trials.checked_solution(case, decisions)) is None:
            return None
        planned = PlannedCase(case, solution.tables)
        outcomes = {each.order_id: each for each in self._planner.service.list_outcomes(planned)}
        new = outcomes[enquiry.order_id]
        moved = set(find_moved_work(self._placements, self._planner.replanner.list_placements(planned)))
        if new.status is not OrderStatus.ON_TIME or moved & self._kept or _any_is_worse(self._served, outcomes):
            return None
        if (caveat := self._promiser.review(enquiry, planned)) is None:
            return None
        if moved:
            caveat = f" It moves {len(moved):,} of {len(self._placements):,} pieces of work.{caveat}"
        from_stock = min(self._promiser.unallocated_stock(enquiry), enquiry.quantity)
        quote = Quote(enquiry.due, from_stock, (solution.objective or 0.0) - self._objective, edits, decisions, caveat)
        return quote, self._end_of(new) if new.end else enquiry.due

    @cached_property
    def _objective(self) -> float:
        if self._promiser.objective is not None:
            return self._promiser.objective
        return self._planner.replanner.evaluate_decisions(self._planned.case, self._planned.plan).objective or 0.0


def _any_is_worse(served: Sequence[OrderOutcome], outcomes: dict[str, OrderOutcome]) -> bool:
    """Return whether an order that was served is now left out, or is later past its date than it was."""
    pairs = ((before, outcomes[before.order_id]) for before in served)
    return any(after.end is None or after.late_hours > before.late_hours + 1e-6 for before, after in pairs)
