"""Runs an annealer through rounds of cooling, each longer than the last, and submits its plans to the portfolio."""

from collections.abc import Sequence
from time import monotonic

from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.search.annealer import Annealer
from phosplan.models.mixers.search.evolution import Evolution, steps_per_second
from phosplan.models.search.cooling import cool_by_steps, cool_by_time, round_lengths
from phosplan.models.search.portfolio import Portfolio

_SHORTEST_ROUND_STEPS_PER_JOB = 2000
# An evolution gains little from the round before it, so a larger case has far fewer and longer ones.
_SHORTEST_EVOLUTION_STEPS_PER_JOB_SQUARED = 100
_TYPICAL_STEPS_PER_SECOND = 500_000
# A search that has run this long is over when this many rounds in a row, each longer, found nothing better.
_LEAST_SECONDS, _FRUITLESS_ROUNDS = 1.0, 3
# The sweep for the Pareto front tries these ratios of a typical cleaning's weight to that of a typical job's waiting.
_WEIGHT_RATIOS = (1e3, 60, 24, 10, 4, 1.6, 0.6, 0.25, 0.08, 1e-3)
# The share of the effort that goes to that sweep.
_SWEEP_SHARE = 0.65
# The effort for reducing a term that has no weight, and the factor that keeps the other term from rising meanwhile.
_REDUCTION_STEPS_PER_JOB, _DOMINANT_WEIGHT = 3000, 1e6
# The least time between two plans that are submitted.
_REPORT_SECONDS = 0.2


class AnnealingRounds:
    """Spends one annealer's effort, which is counted in steps if there is a work limit, and otherwise in seconds."""

    def __init__(self, annealer: Annealer, portfolio: Portfolio[Plan], start: Plan) -> None:
        self.annealer, self._portfolio, self._start = annealer, portfolio, start
        self._submitted, self._submitted_at = annealer.best_terms, 0.0

    def run(self, number: int, annealer_count: int) -> None:
        """Anneal from the starting plan until the effort is spent or the search stops improving.

        If a Pareto front is wanted, a sweep over other weights comes first. The annealers divide those weights among
        them, and this one is `number` (from 0) of `annealer_count`.
        """
        problem = self.annealer.problem
        budget = problem.work_limit or self._portfolio.search_deadline - monotonic()
        self.annealer.start_from(self._start)
        if problem.trade_off:
            ratios = _WEIGHT_RATIOS[number::annealer_count]
            self._sweep_weights(ratios, _SWEEP_SHARE * budget / len(ratios))
            seconds_left = self._portfolio.search_deadline - monotonic()
            budget = (1 - _SWEEP_SHARE) * budget if problem.work_limit else seconds_left
        self.annealer.set_weights(problem.weight_waiting, problem.weight_cleaning)
        self._anneal(budget, evolves=bool(problem.trucks_per_bay))

    def reduce_unweighted_term(self, plan: Plan, deadline: float) -> Plan:
        """Lower the waiting or the cleaning cost, whichever has no weight, without raising the other.

        The plan is returned as it is if both have a weight.
        """
        annealer, problem = self.annealer, self.annealer.problem
        if problem.weight_waiting and problem.weight_cleaning:
            return plan
        waiting = _DOMINANT_WEIGHT * problem.weight_waiting or 1
        cleaning = _DOMINANT_WEIGHT * problem.weight_cleaning or 1
        annealer.set_weights(waiting, cleaning, cool_start=True)
        annealer.start_from(plan)
        steps = _REDUCTION_STEPS_PER_JOB * len(problem.jobs)
        cool_by_steps(annealer.take_steps, min(steps, problem.work_limit or steps), lambda: monotonic() >= deadline)
        return min(plan, annealer.read_plan(), key=lambda each: each.rank)

    def _sweep_weights(self, ratios: Sequence[float], budget: float) -> None:
        """Anneal with each ratio of the weights in turn, for `budget` each, to fill the Pareto front."""
        annealer = self.annealer
        for ratio in ratios:
            annealer.set_weights(1 / annealer.typical_waiting, ratio / (annealer.typical_cleaning or 1))
            self._anneal(budget, least_seconds=_LEAST_SECONDS / len(ratios))

    def _anneal(self, budget: float, least_seconds: float = _LEAST_SECONDS, *, evolves: bool = False) -> None:
        """Run growing rounds within the budget. Without a work limit, stop early once several in a row find nothing."""
        annealer, problem = self.annealer, self.annealer.problem
        shortest = _SHORTEST_ROUND_STEPS_PER_JOB * len(problem.jobs)
        if evolves:
            shortest = max(shortest, _SHORTEST_EVOLUTION_STEPS_PER_JOB_SQUARED * len(problem.jobs) ** 2)
        if problem.work_limit:
            for steps in round_lengths(budget, shortest):
                if not (evolves and self._evolve(steps)):
                    cool_by_steps(annealer.take_steps, round(steps), self._report)
            return
        started = end = monotonic()
        fruitless, speed = 0, steps_per_second(problem) if evolves else _TYPICAL_STEPS_PER_SECOND
        for seconds in round_lengths(budget, shortest / speed):
            before, end = annealer.fingerprint, end + seconds
            if not (evolves and self._evolve(end - monotonic())):
                cool_by_time(annealer.take_steps, end, self._report)
            fruitless = fruitless + 1 if annealer.best_terms and annealer.fingerprint == before else 0
            if fruitless >= _FRUITLESS_ROUNDS and monotonic() - started >= least_seconds:
                return

    def _evolve(self, effort: float) -> bool:
        """Spend a round on a population of plans and return True, unless the effort is too little for that."""
        evolution = Evolution(self.annealer, max(effort, 0), self._report)
        if evolution.is_worthwhile:
            evolution.run(self._start)
        return evolution.is_worthwhile

    def _report(self) -> bool:
        """Submit the best plan if it is new, and return whether to stop.

        A large plan takes a while to read, so not every one is submitted.
        """
        if self.annealer.best_terms != self._submitted and monotonic() >= self._submitted_at + _REPORT_SECONDS:
            self._submitted, self._submitted_at = self.annealer.best_terms, monotonic()
            if not (plan := self.annealer.read_plan()).overrun:
                self._portfolio.submit_plan(plan)
        return self._portfolio.is_over
