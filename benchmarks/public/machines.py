"""Describes jobs on parallel machines, as six of the collections have them, and writes them as a lines case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from math import ceil
from pathlib import Path

from benchmarks.tables import hourly_settings, time_at, write_tables

Matrix = Sequence[Sequence[float]]
# Every order is for this quantity, so a product's rate alone sets how long it takes.
_TONNES = 100_000


@dataclass(frozen=True)
class Job:
    """One order. Its times are hours from the start, and what is None is left empty in the case."""

    product: int
    release: float | None = None
    earliest_end: float | None = None
    due: float | None = None
    late_cost: float | None = None  # for each hour, as is the next
    early_cost: float | None = None
    unserved_cost: float | None = None


@dataclass(frozen=True)
class Shop:
    """Products, machines and jobs. A matrix that is left out is all zeros."""

    horizon: float
    jobs: Sequence[Job]
    hours: Matrix  # by product and machine, as is the next
    costs: Matrix = ()
    changeover_hours: Sequence[Matrix] = ()  # by machine, product before and product after, as is the next
    changeover_costs: Sequence[Matrix] = ()
    busy_until: float | None = None  # if set, the first machine makes product 0 until then
    settings: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.jobs or not all(row and all(row) for row in self.hours):
            raise ValueError("It has no jobs, or a job that takes no time, which a case cannot state.")

    def write(self, folder: Path) -> Path:
        """Write the lines case, in which each machine is a line of a type of its own, and return its folder."""
        machines = [f"L{machine}" for machine in range(len(self.hours[0]))]
        settings = dict(self.settings)
        if self.changeover_hours or self.changeover_costs:
            write_tables(folder, changeovers=("line_type from_product to_product hours cost", self._changeovers()))
        else:
            settings |= {"default_changeover_hours": 0, "default_changeover_cost": 0}
        if self.busy_until is not None:
            running = [("start", "L0", "P0", time_at(self.busy_until))]
            write_tables(folder, in_progress=("order_id line_id product_id end", running))
        times, prices = "earliest_start earliest_end latest_end", "late_cost_per_hour early_cost_per_hour unserved_cost"
        return write_tables(
            folder,
            settings=hourly_settings(self.horizon, **settings),
            lines=("line_id line_type", zip(machines, machines, strict=True)),
            routings=("line_type product_id tonnes_per_hour cost_per_hour", self._routings()),
            orders=(f"order_id product_id quantity {times} {prices}", map(_order, range(len(self.jobs)), self.jobs)),
        )

    def _routings(self) -> list[tuple[object, ...]]:
        """Return the routings. A rate is rounded up, since a slower one would add a whole period to the job."""
        return [
            (f"L{machine}", f"P{product}", ceil(1e4 * _TONNES / hours) / 1e4, self._cost(product, machine) / hours)
            for product, row in enumerate(self.hours)
            for machine, hours in enumerate(row)
        ]

    def _cost(self, product: int, machine: int) -> float:
        return self.costs[product][machine] if self.costs else 0

    def _changeovers(self) -> list[tuple[object, ...]]:
        both = (self.changeover_hours, self.changeover_costs)
        return [
            (f"L{machine}", f"P{one}", f"P{other}", *(each[machine][one][other] if each else 0 for each in both))
            for machine in range(len(self.hours[0]))
            for one, other in permutations(range(len(self.hours)), 2)
        ]


def _order(number: int, job: Job) -> tuple[object, ...]:
    times = (None if hours is None else time_at(hours) for hours in (job.release, job.earliest_end, job.due))
    return f"J{number}", f"P{job.product}", _TONNES, *times, job.late_cost, job.early_cost, job.unserved_cost
