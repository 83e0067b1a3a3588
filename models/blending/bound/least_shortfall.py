"""Proves that no plan falls less short than the best one, one criterion of `ranking` after another.

Each criterion is minimised among the plans that match the best one on all graver criteria, at ever finer levels of
detail until the bound reaches the best plan. The last level is the exact model, so given time it finds that plan too.
"""

from math import inf

import numpy as np

from phosplan.models.blending import ranking
from phosplan.models.blending.exact.builder import build_formulation
from phosplan.models.blending.exact.detail import EXACT, UNDATED, DetailLevel
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.worker import SearchWorker

_FINE_LEVELS = (DetailLevel(6), DetailLevel(1), DetailLevel(1, whole_total_loads=True), EXACT)


class LeastShortfallProof:
    """Works through the criteria in one thread, and tells the portfolio how many of them are settled."""

    def __init__(self, problem: Problem, worker: SearchWorker) -> None:
        self._problem = problem
        self._worker = worker
        self._portfolio = worker.portfolio
        self._ideal = ranking.ideal_criteria(problem)
        self._tolerances = ranking.tolerances(problem)

    def run(self) -> bool:
        """Return whether the best plan's shortfall was proven to be the least before the solve was over."""
        for index in range(self._problem.criterion_count):
            if not self._settle(index):
                return False
            self._portfolio.settled_criteria = index + 1
        self._portfolio.settle_shortfall()
        return True

    def _settle(self, index: int) -> bool:
        """Raise the bound on one criterion until it meets the best plan, and return whether it does."""
        bound = 0.0
        for detail in (UNDATED, DetailLevel(self._problem.day_count), *_FINE_LEVELS):
            if self._is_met(index, bound) or self._portfolio.is_over:
                break
            bound = max(bound, self._minimise(index, detail))
            if bound == inf and self._portfolio.plan is None:
                self._portfolio.raise_bound(inf)
        return self._is_met(index, bound)

    def _is_met(self, index: int, bound: float) -> bool:
        """Return whether the best plan is at this bound on a criterion, or is ideal up to and including it."""
        if (plan := self._portfolio.plan) is None:
            return False
        is_ideal = (abs(plan.criteria - self._ideal) <= self._tolerances)[: index + 1].all()
        return bool(is_ideal or plan.criteria[index] <= bound + self._tolerances[index])

    def _minimise(self, index: int, detail: DetailLevel) -> float:
        """Return a lower bound on a criterion from one level of detail. An exact solution is submitted as a plan."""
        problem, plan = self._problem, self._portfolio.plan
        limits, weights = np.full(problem.criterion_count, inf), np.zeros(problem.criterion_count)
        if plan:
            limits[: index + 1] = plan.criteria[: index + 1]
        unit = ranking.criterion_units(problem)[index]
        weights[index] = 1 / unit
        formulation = build_formulation(ranking.limited_to(problem, limits, weights), detail)
        result = self._worker.solve(
            formulation.model,
            gap=1e-9,
            start=formulation.warm_start_if_open(plan),
            watch=lambda now: self._is_met(index, now.bound * unit),
        )
        if detail == EXACT and result.values is not None:
            values = self._worker.solve_with_rounded_integers(formulation.model, result.values)
            if values is not None:
                self._portfolio.submit_plan(formulation.read_plan(values))
        # The best plan lies within these limits, so a verdict of infeasible could only be numerical trouble.
        return 0.0 if plan and result.bound == inf else float(result.bound * unit)
