"""Steers the annealing kernel to load as much as it can of one priority."""

from math import ceil

from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.search.annealer import Annealer

# The share of the steps that put trucks off or call them in.
_EXCHANGE_SHARE = 0.3
# The energy is a quantity, and the next three are in units of what a mixer typically loads in a period.
_HOT, _COLD = 1.0, 0.15  # a round's first and last temperatures
_BUSY_PRICE = 0.75  # of a busy period, which draws each job to a fast mixer and so makes room
_LEAST_OVERRUN_PRICE = 0.1
# In this last share of a round, the price of a busy period falls to zero, so that even a slow truck is worth its room.
_FADE = 0.1


class LoadingAnnealer(Annealer):
    """Anneals for the least unloaded quantity of one priority, while those above it keep their loaded quantity."""

    _period_quantity = 1.0

    @property
    def loads_all(self) -> bool:
        """Whether the best plan loads every truck of the open priority."""
        return bool(self._scalars["has_best"] and not self._scalars["best_unloaded"])

    def open_priority(self, priority: float, start: Plan) -> None:
        """Forget the best plan, and go on from one that has no truck below this priority."""
        problem, scalars, fastest = self.problem, self._scalars, self.problem.outputs.max(axis=0)
        jobs = [job for job in problem.jobs if problem.trucks[job.truck].priority == priority]
        periods = sum(ceil(job.min_quantity / fastest[job.product]) for job in jobs)
        self._period_quantity = sum(job.quantity for job in jobs) / periods
        scalars["open_priority"], scalars["has_best"] = priority, False
        scalars["weight_waiting"] = self._weight_cleaning = 0.0
        scalars["weight_overrun"] = self._period_quantity
        scalars["min_weight_overrun"] = _LEAST_OVERRUN_PRICE * self._period_quantity
        self._hot, self._cold = _HOT * self._period_quantity, _COLD * self._period_quantity
        self.start_from(start)
        scalars["exchange_share"] = _EXCHANGE_SHARE

    def take_steps(self, steps: int, progress: float) -> None:
        """Take annealing steps at the temperature and the price of a busy period for this `progress`."""
        self._scalars["weight_busy"] = _BUSY_PRICE * self._period_quantity * min((1 - progress) / _FADE, 1)
        super().take_steps(steps, progress)
