"""The problem as plain numbers. Times on a mixer are relative: they count the periods in which it works."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Integers = NDArray[np.int64]
# One mixer or two neighbours, by index.
Bay = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Mixer:
    index: int
    name: str
    product: int  # the one now in it, or else the blank product
    periods: Integers  # the calendar period of each working period

    def relative(self, time: int) -> int:
        return int(np.searchsorted(self.periods, time))


@dataclass(frozen=True, eq=False)
class Job:
    """What one truck takes of one product."""

    index: int
    truck: int
    product: int
    quantity: float

    @property
    def need(self) -> float:
        """A hair less than the quantity, so that rounding never costs a period."""
        return self.quantity * (1 - 1e-9)


@dataclass(frozen=True, eq=False)
class Truck:
    index: int
    name: str
    arrival: datetime
    release: int
    priority: float
    jobs: Sequence[Job]
    bays: Sequence[Bay]  # those that can make all that it takes


@dataclass(frozen=True, eq=False)
class Problem:
    start: datetime
    period: timedelta
    horizon: int
    mixers: Sequence[Mixer]  # by position
    bays: Sequence[Bay]  # every pair of neighbours, and every mixer that has none
    trucks: Sequence[Truck]  # by arrival
    # The last product is blank: a clean mixer changes from it for free.
    products: Sequence[str]
    outputs: Numbers  # of a period, by mixer and product
    # By mixer, product before and product after.
    cleaning_periods: Integers
    cleaning_costs: Numbers
    weight_waiting: float
    weight_cleaning: float
    method: str
    trade_off: int | None
    target_gap: float
    work_limit: int | None

    @cached_property
    def jobs(self) -> list[Job]:
        return [job for truck in self.trucks for job in truck.jobs]

    @property
    def period_minutes(self) -> float:
        return self.period / timedelta(minutes=1)

    def moment(self, time: int) -> datetime:
        return self.start + int(time) * self.period

    def waiting(self, truck: Truck, end: int) -> float:
        """In minutes, times its priority."""
        return truck.priority * (end * self.period_minutes - (truck.arrival - self.start) / timedelta(minutes=1))

    def value(self, waiting: float, cleaning: float) -> float:
        """F (15)."""
        return self.weight_waiting * waiting + self.weight_cleaning * cleaning

    def length(self, mixer: int, job: Job, quantity: float) -> int:
        return max(ceil(quantity / self.outputs[mixer, job.product]), 0)

    def finish(self, mixer: Mixer, end: int) -> int:
        """The calendar time of a relative end. Beyond the horizon, a mixer never stops."""
        beyond = end - len(mixer.periods)
        return self.horizon + beyond if beyond > 0 else int(mixer.periods[end - 1]) + 1

    def makers(self, job: Job) -> list[int]:
        """The mixers that can make it, in a bay that suits its truck."""
        reachable = {mixer for bay in self.trucks[job.truck].bays for mixer in bay}
        return [mixer for mixer in sorted(reachable) if self.outputs[mixer, job.product]]
