"""Runs the mixers planner's bounds alone, with no search beside them."""

from itertools import islice
from math import inf

from phosplan.models.mixers.bound.branching import BranchAndBound
from phosplan.models.mixers.bound.relaxation import JointRelaxation
from phosplan.models.mixers.exact.runs import run_bounds


def joint_bounds(problem, objective, branching_steps=500):
    """Return the joint bound before branching, and after that many steps of it."""
    tree = BranchAndBound(JointRelaxation(problem), objective)
    root = max(tree.solve_root(200, lambda: 0.0))
    return root, max(islice(tree.branch(), branching_steps), default=root)


def proof_by_runs(problem, least_waiting=0.0):
    """Return the bound of the proof for small yards, which is given no plan to compare with."""
    return max(islice(run_bounds(problem, least_waiting, lambda: inf), 200))
