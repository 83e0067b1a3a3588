"""Gives a walker its rounds, and reports its plans."""

from collections.abc import Sequence
from time import monotonic

from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.search.walker import Walker
from phosplan.models.search.cooling import cool_by_steps, cool_by_time, round_lengths
from phosplan.models.search.portfolio import Portfolio

_SHORTEST_ROUND_STEPS_PER_JOB = 2000
_TYPICAL_STEPS_PER_SECOND = 500_000
# A search that has run this long is over when this many rounds in a row, each longer, found nothing better.
_LEAST_SECONDS, _FRUITLESS_ROUNDS = 1.0, 3
# For the trade-off: how much a typical cleaning weighs beside a typical job's waiting, and their share of the effort.
_LEANINGS, _SWEEP = (1e3, 60, 24, 10, 4, 1.6, 0.6, 0.25, 0.08, 1e-3), 0.65
_TIDYING_STEPS_PER_JOB, _FORBIDDING = 3000, 1e6
_REPORT_SECONDS = 0.2


class Search:
    """The effort is counted in steps if the problem has a work limit, and else in seconds."""

    def __init__(self, walker: Walker, portfolio: Portfolio[Plan], start: Plan) -> None:
        self.walker, self._portfolio, self._start = walker, portfolio, start
        self._offered, self._offered_at = walker.best, 0.0

    def run(self, number: int, walkers: int) -> None:
        """As this one of so many walkers."""
        problem = self.walker.problem
        budget = problem.work_limit or self._portfolio.search_deadline - monotonic()
        self.walker.load(self._start)
        if problem.trade_off:
            leanings = _LEANINGS[number::walkers]
            self._sweep(leanings, _SWEEP * budget / len(leanings))
            budget = (1 - _SWEEP) * budget if problem.work_limit else self._portfolio.search_deadline - monotonic()
        self.walker.weigh(problem.weight_waiting, problem.weight_cleaning)
        self._anneal(budget)

    def tidy(self, plan: Plan, deadline: float) -> Plan:
        """Lowers a term that has no weight, and keeps the other."""
        walker, problem = self.walker, self.walker.problem
        if problem.weight_waiting and problem.weight_cleaning:
            return plan
        walker.weigh(
            _FORBIDDING * problem.weight_waiting or 1, _FORBIDDING * problem.weight_cleaning or 1, tidying=True
        )
        walker.load(plan)
        steps = _TIDYING_STEPS_PER_JOB * len(problem.jobs)
        cool_by_steps(walker.walk, min(steps, problem.work_limit or steps), lambda: monotonic() >= deadline)
        return min(plan, walker.plan(), key=lambda each: each.rank)

    def _sweep(self, leanings: Sequence[float], budget: float) -> None:
        walker = self.walker
        for leaning in leanings:
            walker.weigh(1 / walker.typical_waiting, leaning / (walker.typical_cleaning or 1))
            self._anneal(budget, patience=_LEAST_SECONDS / len(leanings))

    def _anneal(self, budget: float, patience: float = _LEAST_SECONDS) -> None:
        walker, shortest = self.walker, _SHORTEST_ROUND_STEPS_PER_JOB * len(self.walker.problem.jobs)
        if walker.problem.work_limit:
            for steps in round_lengths(budget, shortest):
                cool_by_steps(walker.walk, round(steps), self._report)
            return
        started = end = monotonic()
        fruitless = 0
        for seconds in round_lengths(budget, shortest / _TYPICAL_STEPS_PER_SECOND):
            before, end = walker.achieved, end + seconds
            cool_by_time(walker.walk, end, self._report)
            fruitless = fruitless + 1 if walker.best and walker.achieved == before else 0
            if fruitless >= _FRUITLESS_ROUNDS and monotonic() - started >= patience:
                return

    def _report(self) -> bool:
        """Whether to stop. A large plan takes a while to read, so not every one is offered."""
        if self.walker.best != self._offered and monotonic() >= self._offered_at + _REPORT_SECONDS:
            self._offered, self._offered_at = self.walker.best, monotonic()
            if not (plan := self.walker.plan()).overrun:
                self._portfolio.submit_plan(plan)
        return self._portfolio.is_over
