"""Puts a mixers problem into the arrays of the joint bound."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from phosplan.models.mixers.bound.kernels.arrays import OPTION, SPLIT, TRUCK, Relaxed, States
from phosplan.models.mixers.problem import Bay, Integers, Job, Problem, Truck
from phosplan.models.mixers.splits import IMPOSSIBLE, second_mixer_periods
from phosplan.models.search.kernels import Records

# The most jobs, and the most states on one mixer, of a truck's subproblem.
MOST_JOBS, _MOST_STATES = 3, 20_000
# The most periods, over all jobs and mixers, that have prices. Each takes 48 bytes.
_MOST_PRICED_PERIODS = 4_000_000


def pack_relaxation(problem: Problem) -> Relaxed:
    """Return the relaxed problem, with all prices at 0."""
    needed = np.zeros((len(problem.jobs), len(problem.mixers)), np.int64)
    for job in problem.jobs:
        for mixer in problem.eligible_mixers(job):
            needed[job.index, mixer] = min(problem.periods_needed(mixer, job, job.min_quantity), problem.horizon)
    widest = max(min(problem.horizon, _MOST_PRICED_PERIODS // needed.size), 1)
    trucks, options, splits, split_count = [], list[tuple[int, int, int, int, int, float]](), [], 0
    for part in (part for truck in problem.trucks for part in _divide(truck, needed)):
        first_option = len(options)
        for bay in part.bays:
            splits.append(_list_splits(problem, part.jobs, bay, needed))
            options.append((bay[0], bay[-1], split_count, split_count := split_count + len(splits[-1]), 0, inf))
        window = min(widest, problem.horizon - part.release)
        weight = problem.weight_waiting * problem.period_minutes * part.priority
        jobs = (part.jobs[0].index, len(part.jobs))
        trucks.append((*jobs, first_option, len(options), part.release, min(window, 1), window, weight, 0.0))
    by_period = (len(problem.mixers), len(problem.products), problem.horizon)
    return Relaxed(
        trucks=np.array(trucks, TRUCK),
        options=np.array(options, OPTION),
        splits=np.concatenate(splits),
        products=np.array([job.product for job in problem.jobs], np.int64),
        needed=needed,
        working=np.array([np.searchsorted(each.periods, np.arange(problem.horizon + 1)) for each in problem.mixers]),
        first_products=np.array([mixer.product for mixer in problem.mixers], np.int64),
        cleaning_costs=np.where(_possible_changes(problem), problem.weight_cleaning * problem.cleaning_costs, inf),
        cleaning_periods=problem.cleaning_periods,
        penalties=np.zeros(by_period),
        job_prices=np.zeros((3, 2, *needed.shape, widest)),
        load_prices=np.zeros((3, *by_period)),
        rewards=np.zeros((2, *by_period)),
        supply=np.zeros((2, *by_period)),
        path_costs=np.zeros((problem.horizon + 1, len(problem.products))),
        path_shares=np.zeros((problem.horizon + 1, len(problem.products))),
        ways=np.zeros((problem.horizon, len(problem.products), len(problem.products))),
    )


def allocate_states(relaxed: Relaxed) -> States:
    """Return the scratch space for the truck that has the most states."""
    count = np.multiply.reduceat(relaxed.needed + 1, relaxed.trucks["first_job"]).max()
    by_job = (len(relaxed.working), MOST_JOBS, count)
    return States(np.zeros((by_job[0], count)), np.zeros(by_job), np.zeros(by_job), np.zeros(by_job[1:]))


def _divide(truck: Truck, needed: Integers) -> Iterator[Truck]:
    """Yield a truck, or its parts if it is too large for one subproblem. They share its priority by their quantity."""
    parts: list[list[Job]] = [[]]
    for job in truck.jobs:
        states = (needed[[each.index for each in (*parts[-1], job)]] + 1).prod(axis=0).max()
        if parts[-1] and (len(parts[-1]) == MOST_JOBS or states > _MOST_STATES):
            parts.append([])
        parts[-1].append(job)
    for jobs in parts:
        share = sum(job.quantity for job in jobs) / sum(job.quantity for job in truck.jobs)
        yield replace(truck, jobs=jobs, priority=share * truck.priority)


def _list_splits(problem: Problem, jobs: Sequence[Job], bay: Bay, needed: Integers) -> Records:
    """Return every split of these jobs in a bay in which no job has a period to spare."""
    states, strides = np.zeros((1, 2), np.int64), np.ones(2, np.int64)
    for job in jobs:
        right, most = second_mixer_periods(problem, [job], bay), needed[job.index, [bay[0], bay[-1]]]
        left = np.flatnonzero((right < np.r_[IMPOSSIBLE, right[:-1]]) & (right <= most[1]))
        states = (states[:, None] + np.c_[left, right[left]] * strides).reshape(-1, 2)
        strides *= most + 1
    splits = np.zeros(len(states), SPLIT)
    splits["left"], splits["right"] = states.T
    return splits


def _possible_changes(problem: Problem) -> Integers:
    """Return, by mixer, product before and product after, whether the two differ and the mixer makes the second."""
    return np.array((problem.outputs[:, None, :] > 0) & ~np.eye(len(problem.products), dtype=bool), np.int64)
