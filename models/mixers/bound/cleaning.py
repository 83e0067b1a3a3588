"""Bounds the cleaning cost from below, by a linear assignment problem.

Every ordered product is either the first on some mixer, or follows another product. The cost matrix has a row for each
such product. It has a column for each mixer, which only one product can be first on, and a column for each product,
which holds the cheapest cleaning into it.
"""

from math import inf

import numpy as np
from scipy.optimize import linear_sum_assignment

from phosplan.models.mixers.problem import Problem


def cleaning_bound(problem: Problem) -> float:
    """Return a lower bound on the cleaning cost of any plan, before it is weighted."""
    makes = np.zeros(problem.outputs.shape, bool)
    for job in problem.jobs:
        makes[problem.eligible_mixers(job), job.product] = True
    ordered = np.flatnonzero(makes.any(axis=0))
    opening = [np.where(makes[m.index], problem.cleaning_costs[m.index, m.product], inf) for m in problem.mixers]
    possible = makes[:, :, None] & makes[:, None, :] & (np.eye(len(problem.products)) == 0)
    following = np.where(possible, problem.cleaning_costs, inf).min(axis=(0, 1))[ordered]
    following_columns = np.where(np.eye(len(ordered)) > 0, following, inf)
    costs = np.hstack([np.array(opening).T[ordered], following_columns])
    return float(costs[linear_sum_assignment(costs)].sum())
