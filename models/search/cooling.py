"""The pace of an annealing search: rounds that grow, so that a good plan comes early and the last round gets most."""

from collections.abc import Callable
from math import inf
from time import monotonic

# Takes so many steps, at a progress from 0 to 1 through its round.
Anneal = Callable[[int, float], None]

_GROWTH = 3
_TEMPERATURES_PER_ROUND = 60
# A kernel cannot be stopped, so it is called for short spells.
_SPELL_SECONDS = 0.02
_SPELL_STEPS = 2000


def round_lengths(budget: float, shortest: float) -> list[float]:
    lengths: list[float] = []
    while budget / _GROWTH >= shortest:
        lengths.insert(0, budget - budget / _GROWTH)
        budget /= _GROWTH
    return [budget, *lengths]


def cool_by_steps(walk: Anneal, steps: int, stop: Callable[[], bool]) -> None:
    spell = min(steps // _TEMPERATURES_PER_ROUND + 1, _SPELL_STEPS)
    for done in range(0, steps, spell):
        if stop():
            return
        walk(min(spell, steps - done), done / steps)
    stop()


def cool_by_time(walk: Anneal, end: float, stop: Callable[[], bool], most_steps: float = inf) -> None:
    """It cools faster if that many steps take less than the time."""
    start, steps, done = monotonic(), 20, 0
    spell = min((end - start) / _TEMPERATURES_PER_ROUND, _SPELL_SECONDS)
    while not stop() and (now := monotonic()) < end and done < most_steps:
        walk(steps, max((now - start) / (end - start), done / most_steps))
        done += steps
        steps = max(round(min(steps * min(spell / (monotonic() - now), 2), most_steps / _TEMPERATURES_PER_ROUND)), 1)
