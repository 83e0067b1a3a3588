"""The paper's method: a local search from the empty schedule to a feasible one, and then a tabu search."""

import sys
from collections.abc import Iterator
from math import inf
from random import Random
from time import monotonic

import numpy as np

from phosplan.models.mixers.baselines.tabu import IDLE, JOB, TABU, Board, iterate, put
from phosplan.models.mixers.plan import Plan, plan_of
from phosplan.models.mixers.problem import Job, Problem
from phosplan.models.search.kernels import KernelCall
from phosplan.models.search.portfolio import Portfolio


class TwoPhases:
    """`by_product` takes the jobs in the order of the paper's schedule 2, and else in that of its schedule 1."""

    def __init__(self, problem: Problem, seed: str, *, by_product: bool) -> None:
        self._problem, self._board = problem, _empty_board(problem)
        self._jobs = sorted(problem.jobs, key=lambda job: job.product if by_product else job.truck)
        self._board.search["random"] = Random(seed).getrandbits(64) | 1
        self.plan: Plan | None = None

    def typical_calls(self) -> list[KernelCall]:
        return [(iterate, (self._board, 0)), (put, (self._board, 0, 0, 0))]

    def run(self, portfolio: Portfolio[Plan]) -> None:
        board, offered = self._board, inf

        def report() -> bool:
            nonlocal offered
            if board.search["best"] < offered:
                offered, jobs = float(board.search["best"]), self._problem.jobs
                turns = ([(jobs[job], 1) for job in row if job != IDLE] for row in board.cells[1].tolist())
                plan = plan_of(self._problem, turns)
                self.plan = min(self.plan or plan, plan, key=lambda each: each.rank)
                portfolio.submit_plan(plan)
            return portfolio.is_over

        for job in self._jobs:
            if monotonic() < portfolio.search_deadline:
                self._fill(job)
        # A step looks at every job in every cell, so one at a time is slow enough.
        for _ in range(self._problem.work_limit or sys.maxsize):
            if report():
                return
            iterate(board, 1)
        report()

    def _fill(self, job: Job) -> None:
        """Phase 1: takes each shift from 0 to 1 that lowers G (14), as it comes in time."""
        board = self._board
        for mixer, time in self._free_cells(job):
            if board.jobs[job.index]["left"] <= 0:
                return
            used = {*np.flatnonzero(board.counts[job.truck]).tolist(), mixer}
            if any(used <= set(bay) for bay in self._problem.trucks[job.truck].bays):
                breaches = board.search["breaches"]
                put(board, mixer, time, job.index)
                if board.search["breaches"] > breaches:
                    put(board, mixer, time, IDLE)

    def _free_cells(self, job: Job) -> Iterator[tuple[int, int]]:
        """The earliest first, and of those the fastest."""
        board, outputs = self._board, self._problem.outputs[:, job.product]
        free = (board.cells[0] == IDLE) & (board.clocks > board.releases[job.truck]) & (outputs > 0)[:, None]
        mixers, times = np.nonzero(free)
        for cell in np.lexsort((-outputs[mixers], board.clocks[mixers, times])):
            yield int(mixers[cell]), int(times[cell])


def _empty_board(problem: Problem) -> Board:
    shape, fastest = (len(problem.mixers), problem.horizon), problem.outputs.max(axis=0)
    rows = [(j.truck, j.product, problem.trucks[j.truck].priority, j.need, fastest[j.product]) for j in problem.jobs]
    jobs, search = np.array(rows, JOB), np.zeros(1, TABU)[0]
    search["waiting"], search["cleaning"] = problem.weight_waiting * problem.period_minutes, problem.weight_cleaning
    search["breaches"] = np.ceil(4 * jobs["left"] / jobs["fastest"]).sum()
    search["penalty"], search["best"] = problem.value(problem.period_minutes, problem.cleaning_costs.max()) or 1, inf
    clocks, apart = np.zeros(shape, np.int64), np.ones((shape[0], shape[0]), np.int64)
    for mixer in problem.mixers:
        clocks[mixer.index, : len(mixer.periods)] = mixer.periods + 1
    for bay in problem.bays:
        apart[np.ix_(bay, bay)] = 0
    releases = np.array([truck.release for truck in problem.trucks])
    return Board(
        search=search,
        jobs=jobs,
        cells=np.full((2, *shape), IDLE),
        banned_until=np.zeros(shape, np.int64),
        clocks=clocks,
        releases=releases,
        counts=np.zeros((len(releases), shape[0]), np.int64),
        ends=releases.copy(),
        apart=apart,
        products=np.array([mixer.product for mixer in problem.mixers]),
        outputs=problem.outputs,
        cleaning_periods=problem.cleaning_periods,
        cleaning_costs=problem.cleaning_costs,
    )
