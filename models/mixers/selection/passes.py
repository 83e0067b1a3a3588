"""Searches for the least shortfall in passes over the priorities, from the highest down, each longer than the last."""

from time import monotonic

from phosplan.models.mixers.plan import Plan, build_plan_from_loads
from phosplan.models.mixers.selection.annealer import LoadingAnnealer
from phosplan.models.search.cooling import cool_by_steps, cool_by_time, round_lengths
from phosplan.models.search.portfolio import Portfolio

_SHORTEST_PASS_STEPS_PER_JOB = 1000
_TYPICAL_STEPS_PER_SECOND = 500_000
# A search that has run this long is over when this many passes in a row found nothing better.
_LEAST_SECONDS, _FRUITLESS_PASSES = 1.0, 3


class SelectionPasses:
    """Spends one annealer's effort, which is counted in steps if there is a work limit, and otherwise in seconds."""

    def __init__(self, annealer: LoadingAnnealer, portfolio: Portfolio[Plan], start: Plan) -> None:
        self._annealer, self._problem, self._portfolio = annealer, annealer.problem, portfolio
        self._priorities = sorted({truck.priority for truck in self._problem.trucks}, reverse=True)
        self.plan = start  # the best so far

    def run(self) -> None:
        """Make passes until every truck is loaded, the effort is spent, or the search stops improving."""
        work_limit, started, fruitless = self._problem.work_limit, monotonic(), 0
        shortest = _SHORTEST_PASS_STEPS_PER_JOB * len(self._problem.jobs)
        seconds = self._portfolio.search_deadline - started
        lengths = (
            round_lengths(work_limit, shortest)
            if work_limit
            else round_lengths(seconds, shortest / _TYPICAL_STEPS_PER_SECOND)
        )
        for effort in lengths:
            before = self.plan.shortfall
            self._make_pass(effort)
            fruitless = fruitless + 1 if self.plan.shortfall == before else 0
            if not work_limit and fruitless >= _FRUITLESS_PASSES and monotonic() - started >= _LEAST_SECONDS:
                return

    def _make_pass(self, effort: float) -> None:
        """Anneal for each priority at which the best plan falls short."""
        for number, priority in enumerate(self._priorities):
            if self._portfolio.is_over:
                return
            # With a work limit, the plan must not depend on what the other threads have found by now.
            if self._portfolio.plan and not self._problem.work_limit:
                self._keep_if_better(self._portfolio.plan)
            if self.plan.unloaded(priority):
                # A priority outranks all below it, so it gets twice the effort of each of those.
                share = 2 / (len(self._priorities) - number + 1)
                effort -= self._anneal(priority, share * effort)

    def _anneal(self, priority: float, effort: float) -> float:
        """Load as much as can be of one priority, without the trucks below it, and return the effort that it took."""
        problem, annealer, started = self._problem, self._annealer, monotonic()
        loads = (load for load in self.plan.loads(problem) if problem.trucks[load.job.truck].priority >= priority)
        annealer.open_priority(priority, build_plan_from_loads(problem, loads, self.plan.bay_positions))

        def should_stop() -> bool:
            return annealer.loads_all or self._portfolio.is_over

        if problem.work_limit:
            cool_by_steps(annealer.take_steps, max(round(effort), 1), should_stop)
        else:
            cool_by_time(annealer.take_steps, monotonic() + effort, should_stop)
        if annealer.best_terms:
            self._keep_if_better(annealer.read_plan())
            self._portfolio.submit_plan(self.plan)
        return effort if problem.work_limit else min(monotonic() - started, effort)

    def _keep_if_better(self, plan: Plan) -> None:
        if not plan.overrun and plan.shortfall < self.plan.shortfall:
            self.plan = plan
