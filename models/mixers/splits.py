"""Lists the ways to split a truck's work between the two mixers of a bay, without counting cleanings."""

from collections.abc import Sequence
from functools import reduce
from math import ceil

import numpy as np

from phosplan.models.mixers.problem import Bay, Integers, Job, Problem

# A number of periods that marks a split of the work as impossible.
IMPOSSIBLE = 10**6


def second_mixer_periods(problem: Problem, jobs: Sequence[Job], bay: Bay) -> Integers:
    """Return the least periods that these jobs need on a bay's second mixer, given 0, 1, ... on its first."""

    def for_job(job: Job) -> Integers:
        first, second = problem.outputs[bay[0], job.product], problem.outputs[bay[-1], job.product] * (len(bay) - 1)
        most = min(ceil(job.min_quantity / first), problem.horizon) if first else 0
        left = np.maximum(job.min_quantity - first * np.arange(most + 1), 0)
        periods = np.ceil(left / second) if second else IMPOSSIBLE * (left > 0)
        return np.array(np.minimum(periods, IMPOSSIBLE), np.int64)

    def combine(one: Integers, other: Integers) -> Integers:
        """Combine the tables of two sets of jobs by min-plus convolution."""
        least = np.full(len(one) + len(other) - 1, IMPOSSIBLE)
        for periods, needed in enumerate(other):
            np.minimum(least[periods : periods + len(one)], one + needed, out=least[periods : periods + len(one)])
        return least[: problem.horizon + 1]

    return reduce(combine, map(for_job, jobs))
