"""Column generation over line schedules.

For any prices, the sum of the prices and of each line's cheapest schedule is a lower bound. All else only looks for
good prices, so the bound is valid however early it stops.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from math import ceil, inf

import numpy as np

from phosplan.models.lines.bound.elementary import cheapest_elementary, scratch_for
from phosplan.models.lines.bound.master import Master
from phosplan.models.lines.bound.pricing import WAYS, cheapest
from phosplan.models.lines.bound.relaxation import Relaxation
from phosplan.models.lines.problem import Integers, Numbers

# New directions and prices keep this share of the old ones, which damps their swings.
_SMOOTHING = 0.9
_LONGER, _SHORTER = 1.15, 0.97
# The climb hands over to the linear program once its steps have shrunk to this share of the first.
_SHORTEST_STEP = 0.1
_CONVERGED = 1e-6


def bounds(relaxation: Relaxation, seconds_left: Callable[[], float]) -> Iterator[float]:
    """A series that never falls. It ends with infinity if the relaxation has no plan."""
    yield (least := float(relaxation.least.sum()))
    if least == inf:
        return
    prices = _Prices(relaxation, seconds_left)
    for _ in chain(prices.climb(), prices.generate(elementary=False), prices.generate(elementary=True)):
        if prices.bound > relaxation.most * (1 + 1e-6) + 1e-3:
            yield inf
            return
        yield ceil(prices.bound - 1e-6 * max(prices.bound, 1.0)) if relaxation.whole else prices.bound


class _Prices:
    """The orders' best prices so far, and their bound. Both methods yield after each round."""

    def __init__(self, relaxation: Relaxation, seconds_left: Callable[[], float]) -> None:
        self._offers, self._seconds_left = relaxation.offers, seconds_left
        self._best, self.bound = relaxation.least, float(relaxation.least.sum())
        self._step = max(relaxation.most - self.bound, 1.0) / len(self._best) / 50
        times = max(len(offer.clock) for offer in self._offers) + 1
        self._ways = np.zeros((times, max(len(offer.setup_costs) for offer in self._offers)), WAYS)
        self._route, self._scratch = np.zeros(times, np.int64), scratch_for(len(self._best))

    def climb(self) -> Iterator[None]:
        """Raises the price of what is made too seldom. From afar, this is much faster than the linear program."""
        missing, shortest = np.ones(len(self._best)), _SHORTEST_STEP * self._step
        while self._step > shortest and (size := np.sqrt(np.mean(missing**2))) > 1e-3:
            before = self.bound
            if (schedules := self._try(self._best + self._step * missing / size)) is None:
                return
            made = np.bincount(np.concatenate([route for route, _ in schedules]), minlength=len(missing))
            missing = _SMOOTHING * missing + (1 - _SMOOTHING) * (1 - made)
            self._step *= _LONGER if self.bound - before > _CONVERGED * before else _SHORTER
            yield

    def generate(self, *, elementary: bool) -> Iterator[None]:
        """Elementary schedules, which make no order twice, give a better bound and take longer to find."""
        master, width, smoothing = Master(len(self._best), len(self._offers)), 10 * self._step, _SMOOTHING
        while solved := master.solve(self._best, width, self._seconds_left()):
            value, duals, boxed_in = solved
            if value - self.bound <= _CONVERGED * max(abs(value), 1.0) and not boxed_in:
                return
            if (schedules := self._try(smoothing * self._best + (1 - smoothing) * duals, elementary)) is None:
                return
            useful = sum(master.add(line, route, cost) for line, (route, cost) in enumerate(schedules))
            yield
            if not useful and not smoothing:
                if not boxed_in:
                    return
                width *= 2
            smoothing = _SMOOTHING if useful else 0.0

    def _try(self, prices: Numbers, elementary: bool = False) -> list[tuple[Integers, float]] | None:
        """Each line's cheapest schedule at these prices, with its cost. None if the time is up."""
        bound, schedules = float(prices.sum()), []
        for offer in self._offers:
            if self._seconds_left() <= 0:
                return None
            net, count = cheapest(offer, prices, self._ways, self._route)
            least = net
            if elementary and len(set(self._route[:count])) < count:
                least, net, count = cheapest_elementary(offer, prices, self._ways, self._route, self._scratch)
            route = self._route[:count].copy()
            schedules.append((route, net + prices[route].sum()))
            bound += least
        if bound > self.bound:
            self._best, self.bound = prices, bound
        return schedules
