"""Runs the bounds that suit a problem, one after another, with the CPU time that the search can spare."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import inf
from threading import Thread
from time import monotonic, thread_time

import numpy as np

from phosplan.models.mixers.bound import waiting
from phosplan.models.mixers.bound.branching import BranchAndBound
from phosplan.models.mixers.bound.cleaning import cleaning_bound
from phosplan.models.mixers.bound.relaxation import JointRelaxation
from phosplan.models.mixers.exact import runs
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.search.kernels import KernelCall
from phosplan.models.search.portfolio import Portfolio

# The bounds get the CPU seconds by which the time limit exceeds the search's, but within these shares of the limit.
_SEARCH_SECONDS, _LEAST_SHARE, _MOST_SHARE = 10.0, 0.15, 0.6
# The joint bound has its first prices by this share of the time that is left.
_WALL_SHARE = 0.85
# The separate bounds run first, for these CPU seconds or for this share of what the joint bound needs.
_FIRST_SECONDS, _FIRST_SHARE = 0.1, 0.25
# The most CPU seconds for the proof of a small yard, without and with a work limit.
_RUNS_SECONDS, _BRIEF_RUNS_SECONDS = 3.0, 0.5
# About the least CPU time in which the joint bound finds useful prices, for each job, mixer and period of its stay.
_SECONDS_PER_PRICE = 3e-5
# The steps of the joint bound before it branches, without and with a work limit.
_ROOT_STEPS, _BRIEF_ROOT_STEPS = 700, 300


def typical_calls(problem: Problem) -> list[KernelCall]:
    """Return the kernels of all bounds with sample arguments, so that they can be compiled in advance."""
    sample = replace(problem, trucks=problem.trucks[:1])
    return [waiting.typical_call(), runs.typical_call(sample), *JointRelaxation(sample).typical_calls()]


class Prover:
    """Raises a portfolio's bound from the thread that creates it, beside the threads of the searches."""

    def __init__(
        self,
        problem: Problem,
        portfolio: Portfolio[Plan],
        limit: float,
        searches: Sequence[Thread],
        *,
        is_reported: bool,
    ) -> None:
        """`limit` is the solve's time limit in seconds.

        A bound that is not reported can only end the searches early. So it gets little time, and none after them.
        """
        self._problem, self._portfolio, self._limit, self._searches = problem, portfolio, limit, searches
        self._end = thread_time() + min(max(limit - _SEARCH_SECONDS, _LEAST_SHARE * limit), _MOST_SHARE * limit)
        # A work limit asks for a run of a certain length, which the bounds should not draw out.
        self._is_brief = problem.work_limit is not None
        self._is_reported, self._least_waiting = is_reported, 0.0

    def raise_bound(self, first_plan: Plan) -> None:
        """Run the bounds until the gap is closed, they no longer rise, or their time is up."""
        problem, portfolio = self._problem, self._portfolio
        cleaning = cleaning_bound(problem)
        portfolio.raise_bound(problem.objective(0, cleaning))
        # Give the search a moment, since a better plan gives the bound on waiting better first prices.
        portfolio.finished.wait(min(self._limit / 20, len(problem.jobs) / 200))
        guide, separate_end = portfolio.plan or first_plan, thread_time() + _LEAST_SHARE * self._limit
        waits = waiting.waiting_bounds(problem, guide) if problem.weight_waiting else ()
        separate = (self._add_cleaning(each, cleaning) for each in waits)
        first_seconds = max(_FIRST_SECONDS, _FIRST_SHARE * _least_joint_seconds(problem, guide))
        self._follow(separate, min(thread_time() + first_seconds, separate_end))
        if len(problem.trucks) <= runs.MOST_TRUCKS and portfolio.plan:
            self._prove_by_runs()
        if not (self._is_reported and self._raise_joint_bound()):
            self._follow(separate, separate_end)

    @property
    def _best_plan(self) -> Plan:
        assert self._portfolio.plan
        return self._portfolio.plan

    @property
    def _is_needed(self) -> bool:
        return self._portfolio.bound < self._portfolio.cutoff and not self._portfolio.is_over

    def _add_cleaning(self, least_waiting: float, least_cleaning: float) -> float:
        self._least_waiting = least_waiting
        return self._problem.objective(least_waiting, least_cleaning)

    def _follow(self, bounds: Iterable[float], end: float, *, while_searching: bool = False) -> None:
        """Pass bounds on until this thread's CPU time reaches `end` or, with `while_searching`, the searches end."""
        while_searching = while_searching or not self._is_reported
        for bound in bounds if self._is_needed else ():
            self._portfolio.raise_bound(bound)
            is_alone = while_searching and not any(search.is_alive() for search in self._searches)
            if is_alone or not self._is_needed or thread_time() >= end:
                return

    def _prove_by_runs(self) -> None:
        """Try the proof for small yards. Their search is soon over, so this time is not taken from the other bounds."""
        started, seconds = thread_time(), _BRIEF_RUNS_SECONDS if self._is_brief else _RUNS_SECONDS
        proof = runs.run_bounds(self._problem, self._least_waiting, lambda: self._best_plan.objective)
        self._follow(proof, started + min(seconds, self._limit / 3))
        self._end += thread_time() - started

    def _raise_joint_bound(self) -> bool:
        """Run the joint bound if cleaning counts and there is time for it. Return whether it is the best so far."""
        problem, before = self._problem, self._portfolio.bound
        has_cleaning = (problem.weight_cleaning and problem.cleaning_costs.any()) or problem.cleaning_periods.any()
        if not (has_cleaning and self._is_needed and self._portfolio.plan):
            return False
        if self._end - thread_time() <= _least_joint_seconds(problem, self._best_plan):
            return False
        tree = BranchAndBound(JointRelaxation(problem), self._best_plan.objective)
        steps = _BRIEF_ROOT_STEPS if self._is_brief else _ROOT_STEPS
        self._follow(tree.solve_root(steps, self._start_clock()), inf)
        if self._portfolio.bound > before and not self._is_brief:
            self._follow(tree.branch(), self._end, while_searching=True)
        return self._portfolio.bound > before

    def _start_clock(self) -> Callable[[], float]:
        """Return a function for the share of the bounds' time that has passed since now.

        On a busy machine the time limit comes before the CPU time is spent, so it counts too.
        """
        cpu, wall = thread_time(), monotonic()
        cpu_left, wall_left = self._end - cpu, _WALL_SHARE * (self._portfolio.search_deadline - wall)
        return lambda: max((thread_time() - cpu) / max(cpu_left, 1e-3), (monotonic() - wall) / max(wall_left, 1e-3))


def _least_joint_seconds(problem: Problem, plan: Plan) -> float:
    """Estimate the CPU time that the joint bound needs to be of any use."""
    stay = np.mean([plan.ends[truck.index] - truck.release for truck in problem.trucks])
    return float(_SECONDS_PER_PRICE * len(problem.jobs) * len(problem.mixers) * stay)
