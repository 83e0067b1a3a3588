"""A bound on the cleaning cost: every product is first on some mixer, or follows another."""

from math import inf

import numpy as np
from scipy.optimize import linear_sum_assignment

from phosplan.models.mixers.problem import Problem


def cleaning_bound(problem: Problem) -> float:
    makes = np.zeros(problem.outputs.shape, bool)
    for job in problem.jobs:
        makes[problem.makers(job), job.product] = True
    ordered = np.flatnonzero(makes.any(axis=0))
    opening = [np.where(makes[m.index], problem.cleaning_costs[m.index, m.product], inf) for m in problem.mixers]
    possible = makes[:, :, None] & makes[:, None, :] & (np.eye(len(problem.products)) == 0)
    following = np.where(possible, problem.cleaning_costs, inf).min(axis=(0, 1))[ordered]
    own_columns = np.where(np.eye(len(ordered)) > 0, following, inf)
    costs = np.hstack([np.array(opening).T[ordered], own_columns])
    return float(costs[linear_sum_assignment(costs)].sum())
