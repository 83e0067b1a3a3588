"""Paces simulated annealing in rounds that grow, so that a good plan comes early and the last gets most time."""

from collections.abc import Callable
from math import inf
from time import monotonic

# Takes a number of annealing steps. The second argument goes from 0 to 1 during a round, and sets the temperature.
Anneal = Callable[[int, float], None]

_GROWTH = 3
_TEMPERATURES_PER_ROUND = 60
# A kernel cannot be stopped, so it is called for short batches of steps.
_BATCH_SECONDS = 0.02
_BATCH_STEPS = 2000


def round_lengths(budget: float, shortest: float) -> list[float]:
    """Split a budget of seconds or steps into rounds that each are about three times as long as the one before."""
    lengths: list[float] = []
    while budget / _GROWTH >= shortest:
        lengths.insert(0, budget - budget / _GROWTH)
        budget /= _GROWTH
    return [budget, *lengths]


def cool_by_steps(anneal: Anneal, steps: int, should_stop: Callable[[], bool]) -> None:
    """Run one round of a fixed number of steps, so that a seed repeats it exactly.

    `should_stop` is called before each batch of steps, and once more at the end.
    """
    batch = min(steps // _TEMPERATURES_PER_ROUND + 1, _BATCH_STEPS)
    for done in range(0, steps, batch):
        if should_stop():
            return
        anneal(min(batch, steps - done), done / steps)
    should_stop()


def cool_by_time(anneal: Anneal, end: float, should_stop: Callable[[], bool], most_steps: float = inf) -> None:
    """Run one round until the monotonic clock reaches `end`, or for `most_steps` if those take less time."""
    start, steps, done = monotonic(), 20, 0
    batch = min((end - start) / _TEMPERATURES_PER_ROUND, _BATCH_SECONDS)
    while not should_stop() and (now := monotonic()) < end and done < most_steps:
        anneal(steps, max((now - start) / (end - start), done / most_steps))
        done += steps
        steps = max(round(min(steps * min(batch / (monotonic() - now), 2), most_steps / _TEMPERATURES_PER_ROUND)), 1)
