"""Takes the time of some loads, and the bays of their trucks, out of a problem.

To the solving methods such a load is a stop. They do not see its product, so time for the longest cleaning is kept free
on both sides of it. Loads at the start of the horizon need no such margin: they set the mixer's first product.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from phosplan.models.mixers.problem import BayStay, Mixer, Pin, Problem


def reserve(problem: Problem, pins: Iterable[Pin], stays: Iterable[BayStay]) -> Problem:
    """Return the problem in which no truck can have the mixers during these pins, nor the room of these stays."""
    by_start = sorted(pins, key=lambda pin: pin.start)
    mixers = [_around(problem, each, [pin for pin in by_start if pin.mixer == each.index]) for each in problem.mixers]
    return replace(problem, mixers=mixers, reserved_stays=(*problem.reserved_stays, *stays))


def _around(problem: Problem, mixer: Mixer, pins: Sequence[Pin]) -> Mixer:
    """Return the mixer with only the working periods that its pins, which are sorted, leave to other trucks."""
    is_free, product = np.ones(len(mixer.periods), bool), mixer.product
    cleanings = problem.cleaning_periods[mixer.index]
    for pin in pins:
        first = max(mixer.working_time(pin.start) - cleanings[:, pin.product].max(), 0)
        after = mixer.working_time(pin.end)
        if is_free[:first].any():
            after += cleanings[pin.product].max()
        else:
            product = pin.product
        is_free[first:after] = False
    return replace(mixer, product=product, periods=mixer.periods[is_free])
