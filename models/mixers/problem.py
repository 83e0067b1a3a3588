"""Defines the mixers problem as plain numbers, which every solving method reads.

Time is counted in periods, in two ways. Calendar time counts all periods since the horizon's start. A mixer's working
time counts only the periods in which that mixer is not stopped.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Integers = NDArray[np.int64]
# The mixers that a truck can reach from one place: the indices of one mixer or of two neighbouring mixers.
Bay = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Mixer:
    """A mixer makes one product at a time, straight into a truck."""

    index: int
    name: str
    product: int  # the product in it when the horizon starts; the blank product if it is clean
    periods: Integers  # the calendar period of each working period
    position: int  # in the row

    @property
    def bay_positions(self) -> tuple[int, int]:
        """The bays on its two sides. Bay k lies between the positions k and k + 1, whether or not both have a mixer."""
        return self.position - 1, self.position

    def working_time(self, time: int) -> int:
        """Convert a calendar time to this mixer's working time, which is how many working periods precede it."""
        return int(np.searchsorted(self.periods, time))


class Pin(NamedTuple):
    """A pin holds a mixer for one product of a truck, from the calendar time `start` to `end`."""

    mixer: int
    product: int
    start: int
    end: int


class BayStay(NamedTuple):
    """Says that a truck stands in the bay of this position, from the calendar time `start` to `end`."""

    position: int
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Job:
    """A job is the quantity of one product that one truck takes."""

    index: int
    truck: int  # an index into `Problem.trucks`
    product: int  # an index into `Problem.products`
    quantity: float
    pins: tuple[Pin, ...] = ()  # if it has any, so have the other jobs of its truck

    @property
    def min_quantity(self) -> float:
        """The quantity that counts as complete. It is a little below `quantity`, so rounding costs no period."""
        return self.quantity * (1 - 1e-9)


@dataclass(frozen=True, eq=False)
class Truck:
    """A truck waits from its arrival until all its jobs are loaded."""

    index: int
    name: str
    arrival: datetime
    release: int  # the first calendar period in which it can be loaded
    priority: float  # the weight of a minute of its waiting
    jobs: Sequence[Job]
    bays: Sequence[Bay]  # the bays whose mixers can make all its products
    pinned_bay: int | None = None  # the position of the bay that its pins name
    is_in_bay: bool = False  # it is pinned, and stands in its bay when the horizon starts

    @property
    def is_pinned(self) -> bool:
        """Whether its loads are given."""
        return bool(self.jobs[0].pins)

    @cached_property
    def quantity(self) -> float:
        """All that it takes, as `best_effort` ranks it. The ranking rounds, so a tiny truck counts as a little more."""
        return max(sum(job.quantity for job in self.jobs), 1e-4)


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem holds the mixers, trucks, rates, cleanings and settings of one case, numbered from 0."""

    start: datetime  # of the horizon
    period: timedelta  # the length of one period
    horizon: int  # the number of periods
    mixers: Sequence[Mixer]  # by position
    bays: Sequence[Bay]  # every pair of neighbours, and every mixer that has none
    # By arrival, without those that take nothing or are deferred. With `best_effort`, also without those that are
    # proven not to fit even alone: every plan falls short by these, so they do not change the ranking.
    trucks: Sequence[Truck]
    # The last is the blank product, which stands for a clean mixer. A change from it or to it is free.
    products: Sequence[str]
    outputs: Numbers  # the quantity made in one period, by mixer and product; 0 if the mixer cannot make it
    # By mixer, product before and product after.
    cleaning_periods: Integers
    cleaning_costs: Numbers
    # The next fields are the settings of the same names.
    weight_waiting: float
    weight_cleaning: float
    method: str
    trade_off: int | None  # the most plans to keep on the Pareto front; None if no front is wanted
    target_gap: float
    work_limit: int | None
    best_effort: bool
    trucks_per_bay: int | None  # None if there is no limit, or if the case has too few trucks to pass it
    # By truck, why its pins cannot be kept. Its jobs then have none.
    pin_faults: Mapping[str, str] = field(default_factory=dict)
    # With `trucks_per_bay`, a bay for each pinned truck, by its name. Together they keep the limit.
    pinned_stays: Mapping[str, BayStay] = field(default_factory=dict)
    # The stays of trucks that this problem does not have, since it is planned around them.
    reserved_stays: Sequence[BayStay] = ()

    @cached_property
    def mixers_by_bay(self) -> dict[int, Bay]:
        """The one or two mixers that reach each bay, by the bay's position and in that order."""
        reaching: dict[int, Bay] = {}
        for mixer in self.mixers:
            for position in mixer.bay_positions:
                reaching[position] = (*reaching.get(position, ()), mixer.index)
        return reaching

    @property
    def has_timing_rules(self) -> bool:
        """Whether cleaning times or full bays can keep a mixer idle, so that counting its periods is not enough."""
        return bool(self.trucks_per_bay or self.cleaning_periods.any())

    @cached_property
    def jobs(self) -> list[Job]:
        """The jobs of all trucks, in the order of their indices."""
        return [job for truck in self.trucks for job in truck.jobs]

    @cached_property
    def jobs_by_name(self) -> dict[tuple[str, str], Job]:
        """The jobs by the ids of their truck and their product."""
        return {(self.trucks[job.truck].name, self.products[job.product]): job for job in self.jobs}

    @property
    def period_minutes(self) -> float:
        """The length of a period in minutes."""
        return self.period / timedelta(minutes=1)

    def to_datetime(self, time: int) -> datetime:
        """Return the instant at which a calendar period starts."""
        return self.start + int(time) * self.period

    def weighted_waiting(self, truck: Truck, end: int) -> float:
        """Return a truck's minutes of waiting times its priority, if it leaves at the calendar time `end`."""
        return truck.priority * (end * self.period_minutes - (truck.arrival - self.start) / timedelta(minutes=1))

    def objective(self, waiting: float, cleaning: float) -> float:
        """Return the weighted sum of the waiting and the cleaning cost (F, equation 15)."""
        return self.weight_waiting * waiting + self.weight_cleaning * cleaning

    def periods_needed(self, mixer: int, job: Job, quantity: float) -> int:
        """Return how many whole periods a mixer needs to make this quantity of the job's product."""
        return max(ceil(quantity / self.outputs[mixer, job.product]), 0)

    def calendar_end(self, mixer: Mixer, end: int) -> int:
        """Convert an end in a mixer's working time to calendar time. Beyond the horizon, a mixer never stops."""
        beyond = end - len(mixer.periods)
        return self.horizon + beyond if beyond > 0 else int(mixer.periods[end - 1]) + 1

    def working_start(self, mixer: Mixer, time: int) -> int:
        """Return a mixer's first working time from a calendar time on, which may lie beyond the horizon."""
        return mixer.working_time(time) + max(time - self.horizon, 0)

    def earliest_start(self, mixer: Mixer, job: Job) -> int:
        """Return the working time by which a job's truck has arrived, and any pin of it on this mixer has begun."""
        pinned = min((pin.start for pin in job.pins if pin.mixer == mixer.index), default=0)
        return mixer.working_time(max(self.trucks[job.truck].release, pinned))

    def calendar_start(self, mixer: Mixer, start: int) -> int:
        """Convert a start in a mixer's working time to calendar time."""
        return self.calendar_end(mixer, start + 1) - 1

    def suited_bay_positions(self, truck: Truck) -> list[int]:
        """Return the positions of the bays whose mixers can make all of a truck's products."""
        return [
            position
            for position, bay in self.mixers_by_bay.items()
            if all(any(self.outputs[mixer, job.product] for mixer in bay) for job in truck.jobs)
        ]

    def bays_reached_by(self, mixers: Iterable[int]) -> list[int]:
        """Return the bays that all these mixers reach: two for one mixer, one for two neighbours, and else none."""
        positions = [self.mixers[mixer].position for mixer in mixers]
        return list(range(max(positions) - 1, min(positions) + 1))

    def eligible_mixers(self, job: Job) -> list[int]:
        """Return the mixers that can make the job's product and belong to a bay that suits its truck."""
        reachable = {mixer for bay in self.trucks[job.truck].bays for mixer in bay}
        return [mixer for mixer in sorted(reachable) if self.outputs[mixer, job.product]]
