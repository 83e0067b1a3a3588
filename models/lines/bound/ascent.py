"""Maximises a concave function that has kinks, by Shor's r-algorithm.

Plain subgradient ascent zigzags across the ridges of such a function. This method shrinks the space across each ridge
that it meets, so that later steps go along it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from phosplan.models.lines.problem import Numbers

# The share of its length that a step across a ridge keeps.
_SHRINKAGE = 0.3
# The step grows if a search along a direction takes more than two, and shrinks if the first goes too far.
_STEP_UP, _STEP_DOWN = 1.15, 0.985


def ascend(subgradient_at: Callable[[Numbers], Numbers], point: Numbers, first_steps: Numbers) -> Iterator[float]:
    """Move uphill from a point, with first steps of about these lengths along the axes. It ends only where it is flat.

    After each call of `subgradient_at`, it yields how much the steps along this direction could have gained at most.
    That falls towards 0 as the maximum comes near. The caller keeps the best point, since not every step gains.
    """
    space, step, subgradient = np.diag(first_steps), 1.0, subgradient_at(point)
    while slope := float(np.linalg.norm(scaled := subgradient @ space)):
        direction, before, steps = space @ scaled / slope, subgradient, 0
        while not steps or direction @ subgradient > 0:
            step *= _STEP_UP if steps > 1 else 1.0
            point, steps = point + step * direction, steps + 1
            subgradient = subgradient_at(point)
            yield steps * step * slope
        step *= _STEP_DOWN if steps == 1 else 1.0
        across = (subgradient - before) @ space
        if size := across @ across:
            space -= np.outer(space @ across, across * ((1 - _SHRINKAGE) / size))
