"""Gives each truck of a plan its bay. With no limit on a bay, that is chosen only now, to keep the trucks apart."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from phosplan.models.mixers.bay_timing import possible_bays
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Problem


def park_trucks(problem: Problem, plan: Plan) -> Mapping[int, int]:
    """Return the position of each loaded truck's bay, by the truck's index.

    The trucks that have no choice come first. Each other one then takes the side on which it meets the fewest.
    """
    if problem.trucks_per_bay:
        return plan.bay_positions
    mixers, starts = defaultdict[int, list[int]](list), plan.starts(problem)
    for each in plan.operations:
        mixers[each.job.truck].append(each.mixer.index)
    choices = {
        truck: possible_bays(problem, problem.trucks[truck], used, plan.bay_positions.get(truck))
        for truck, used in mixers.items()
    }
    standing, positions = {bay: np.zeros(problem.horizon, np.int32) for bay in problem.mixers_by_bay}, {}
    for truck in sorted(choices, key=lambda truck: (len(choices[truck]), starts[truck])):
        stay = slice(starts[truck], plan.ends[truck])
        _, positions[truck] = min((int(standing[bay][stay].sum()), bay) for bay in choices[truck])
        standing[positions[truck]][stay] += 1
    return positions
