"""Finds the earliest delivery for an enquiry, by replanning briefly where the plan as it stands has no room.

Each trial is a case in which the new order and all that the plan serves have hard dates. The planner's own solve plans
it, and the result counts only if it passes the check of the real case and leaves no order worse off.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import Frames
from phosplan.models.replanning.promise_rules import PromiseRules, at_each_plant
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.models.replanning.trials import TrialSolver

# Shares of the time for replanning.
_ALL_FIXED_SHARE = 0.3  # for a trial of the due date that frees no work
_NARROW_SHARE = 0.18  # for a trial of the due date that frees only some of the work
_WIDEST_SHARE = 0.35  # for the trial of the due date that frees the most
_LATER_SHARE = 0.12  # for each trial of a later date
_LAST_DATE_SHARE = 0.2  # for the trial of the horizon's end, while there is no quote at all


@dataclass(frozen=True)
class Finding:
    """The earliest delivery that was found for an enquiry, if any."""

    quote: Quote | None
    is_proven_late: bool = False  # no plan delivers by the due date and keeps the other orders


def find_delivery(planner: Planner, promiser: OrderPromiser, enquiry: Enquiry, options: SolveOptions) -> Finding:
    """Quote from the plan as it stands, and replan only if that misses the due date.

    If the enquiry leaves the plant open, the earliest delivery at any is taken, and of those the cheapest.
    """
    enquiries = at_each_plant(promiser, enquiry)
    findings = [Finding(promiser.quote(each, options)) for each in enquiries]
    options = replace(options, time_limit=promiser.replanning_seconds / len(enquiries))
    for number, each in enumerate(enquiries):
        if any(found.quote and found.quote.time <= enquiry.due for found in findings):
            break
        findings[number] = _DeliverySearch(TrialSolver(planner, options), promiser, each, findings[number].quote).run()
    quotes = [found.quote for found in findings if found.quote]
    best = min(quotes, key=lambda quote: (quote.time, quote.extra_cost), default=None)
    return Finding(best, all(found.is_proven_late for found in findings))


class _DeliverySearch:
    """Tries the due date with more and more work freed, and then looks for the earliest later date by bisection."""

    def __init__(self, trials: TrialSolver, promiser: OrderPromiser, enquiry: Enquiry, best: Quote | None) -> None:
        self._trials, self._promiser, self._enquiry, self._best = trials, promiser, enquiry, best
        self._planner, self._planned, self._seconds = trials.planner, promiser.planned, trials.options.time_limit
        self._grid = TimeGrid(self._planned.case)
        self._rules = PromiseRules(self._planner, promiser, enquiry.now)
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
        left = options.time_limit - min(self._trials.seconds, share * self._seconds)
        self._trials = TrialSolver(self._planner, replace(options, time_limit=left))

    def _scopes(self, due: Moment) -> list[frozenset[str]]:
        return self._rules.list_scopes(replace(self._enquiry, due=due))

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
        trial = self._rules.prepare_trial(enquiry, free)
        first_feasible = is_later and self._promiser.stops_at_first_later_plan
        found = trials.solve(trial.case, share * self._seconds, first_feasible=first_feasible)
        if not found.tables and self._rules.allow_best_effort(trials):
            return self._try_date(due, free, share)
        if found.status is Status.INFEASIBLE and not is_later:
            self._is_proven_late = self._rules.is_proof(trials, trial, free, _LATER_SHARE * self._seconds)
        if not found.tables:
            return False
        decisions = self._rules.restore(trial, found.tables)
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
        if (effects := self._rules.judge(enquiry, PlannedCase(case, solution.tables))) is None:
            return None
        caveat, extra_cost = effects.caveat, (solution.objective or 0.0) - self._objective
        if effects.moved:
            caveat = f" It moves {effects.moved:,} of {len(self._rules.placements):,} pieces of work.{caveat}"
        from_stock = min(self._promiser.unallocated_stock(enquiry), enquiry.quantity)
        quote = Quote(enquiry.due, from_stock, extra_cost, edits, decisions, caveat, enquiry.plant)
        return quote, effects.end or enquiry.due

    @cached_property
    def _objective(self) -> float:
        if self._promiser.objective is not None:
            return self._promiser.objective
        return self._planner.replanner.evaluate_decisions(self._planned.case, self._planned.plan).objective or 0.0
