"""Runs the paper's method: a local search from the empty schedule to a feasible one, and then a tabu search.

Both phases work on the grid of `tabu.py`, in which a cell is one working period of one mixer. The paper knows no limit
on a bay, so with `trucks_per_bay` each of its schedules is then delayed until it keeps that.
"""

import sys
from collections.abc import Iterator, Sequence
from math import inf
from random import Random
from time import monotonic

import numpy as np

from phosplan.models.mixers.baselines.tabu import IDLE, JOB, SCALARS, TabuArrays, set_cell, take_tabu_steps
from phosplan.models.mixers.plan import Plan, build_plan
from phosplan.models.mixers.problem import Job, Problem, Truck
from phosplan.models.search.kernels import KernelCall
from phosplan.models.search.portfolio import Portfolio


class TwoPhaseSearch:
    """Runs both phases on one core.

    The first phase takes the jobs by truck, as in the paper's schedule 1, or with `by_product` as in its schedule 2.
    The trucks of `put_off` are not loaded.
    """

    def __init__(self, problem: Problem, seed: str, put_off: Sequence[Truck], *, by_product: bool) -> None:
        self._problem, self._arrays = problem, _build_empty_arrays(problem, put_off)
        self._jobs = sorted(problem.jobs, key=lambda job: job.product if by_product else job.truck)
        self._arrays.scalars["random"] = Random(seed).getrandbits(64) | 1
        self.plan: Plan | None = None  # the best found so far

    def typical_calls(self) -> list[KernelCall]:
        """Return the kernels with sample arguments, so that they can be compiled in advance."""
        return [(take_tabu_steps, (self._arrays, 0)), (set_cell, (self._arrays, 0, 0, 0))]

    def run(self, portfolio: Portfolio[Plan]) -> None:
        """Search until the portfolio is over or the work limit is reached, and submit each better plan to it."""
        arrays, submitted = self._arrays, inf

        def report() -> bool:
            """Submit the best schedule if it is new, and return whether to stop."""
            nonlocal submitted
            if arrays.scalars["best"] < submitted:
                submitted, jobs = float(arrays.scalars["best"]), self._problem.jobs
                sequences = ([(jobs[job], 1) for job in row if job != IDLE] for row in arrays.cells[1].tolist())
                if not (plan := build_plan(self._problem, sequences)).overrun:
                    self.plan = min(self.plan or plan, plan, key=lambda each: each.rank)
                    portfolio.submit_plan(plan)
            return portfolio.is_over

        for job in self._jobs:
            if monotonic() < portfolio.search_deadline:
                self._fill_job(job)
        # A step looks at every job in every cell, so it takes long enough to be worth a call of its own.
        for _ in range(self._problem.work_limit or sys.maxsize):
            if report():
                return
            take_tabu_steps(arrays, 1)
        report()

    def _fill_job(self, job: Job) -> None:
        """Give a job free cells in one bay, the earliest first, until it is made (phase 1).

        A cell is given back if it raises the violation, which stands for the paper's G (equation 14).
        """
        arrays = self._arrays
        for mixer, time in self._free_cells(job):
            if arrays.jobs[job.index]["left"] <= 0:
                return
            used = {*np.flatnonzero(arrays.cell_counts[job.truck]).tolist(), mixer}
            if any(used <= set(bay) for bay in self._problem.trucks[job.truck].bays):
                violation = arrays.scalars["violation"]
                set_cell(arrays, mixer, time, job.index)
                if arrays.scalars["violation"] > violation:
                    set_cell(arrays, mixer, time, IDLE)

    def _free_cells(self, job: Job) -> Iterator[tuple[int, int]]:
        """Yield the idle cells that the job could use: the earliest first, and of those the fastest."""
        arrays, outputs = self._arrays, self._problem.outputs[:, job.product]
        free = (arrays.cells[0] == IDLE) & (arrays.calendar_ends > arrays.releases[job.truck]) & (outputs > 0)[:, None]
        mixers, times = np.nonzero(free)
        for cell in np.lexsort((-outputs[mixers], arrays.calendar_ends[mixers, times])):
            yield int(mixers[cell]), int(times[cell])


def _build_empty_arrays(problem: Problem, put_off: Sequence[Truck]) -> TabuArrays:
    """Build the tabu search's arrays for the schedule in which every mixer is idle."""
    shape, fastest = (len(problem.mixers), problem.horizon), problem.outputs.max(axis=0)
    rows = [
        (j.truck, j.product, problem.trucks[j.truck].priority, j.min_quantity, fastest[j.product]) for j in problem.jobs
    ]
    jobs, scalars = np.array(rows, JOB), np.zeros(1, SCALARS)[0]
    releases = np.array([truck.release for truck in problem.trucks])
    departures = releases.copy()
    # A truck that is put off needs nothing, and may take no cell.
    for truck in put_off:
        releases[truck.index], departures[truck.index] = problem.horizon, 0
        jobs["left"][[job.index for job in truck.jobs]] = 0
    scalars["weight_waiting"] = problem.weight_waiting * problem.period_minutes
    scalars["weight_cleaning"] = problem.weight_cleaning
    scalars["violation"] = np.ceil(4 * jobs["left"] / jobs["fastest"]).sum()
    scalars["penalty"] = problem.objective(problem.period_minutes, problem.cleaning_costs.max()) or 1
    scalars["best"] = inf
    calendar_ends, apart = np.zeros(shape, np.int64), np.ones((shape[0], shape[0]), np.int64)
    for mixer in problem.mixers:
        calendar_ends[mixer.index, : len(mixer.periods)] = mixer.periods + 1
    for bay in problem.bays:
        apart[np.ix_(bay, bay)] = 0
    return TabuArrays(
        scalars=scalars,
        jobs=jobs,
        cells=np.full((2, *shape), IDLE),
        tabu_until=np.zeros(shape, np.int64),
        calendar_ends=calendar_ends,
        releases=releases,
        cell_counts=np.zeros((len(releases), shape[0]), np.int64),
        departures=departures,
        apart=apart,
        products=np.array([mixer.product for mixer in problem.mixers]),
        outputs=problem.outputs,
        cleaning_periods=problem.cleaning_periods,
        cleaning_costs=problem.cleaning_costs,
    )
