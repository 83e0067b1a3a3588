"""Reads a flexible job shop, and writes it as a campaigns case in which only the makespan counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.public.numbers import Numbers
from benchmarks.tables import hourly_settings, time_at, write_tables

# An operation's hours, by each machine that can do it.
Operation = dict[int, int]
_UNWEIGHTED = ("inventory", "earliness", "tardiness", "setup", "cleanup", "priority")


@dataclass(frozen=True)
class JobShop:
    """Machines, which are numbered from 1, and each job's operations in their order."""

    machines: int
    jobs: Sequence[Sequence[Operation]]

    def write(self, folder: Path) -> Path:
        """Write the case, and return its folder. Each operation makes one unit of a product from that of the last."""
        recipes, routings, facilities = [], [], []
        for used, made, operation in self._processes():
            recipes += [(made, used, "input", 1), (made, made, "output", 1)]
            routings += [(f"{made}-M{machine}", made, hours, 1, 1, 1, 0, 0, 0) for machine, hours in operation.items()]
            facilities += [(f"{made}-M{machine}", 1, f"M{machine}") for machine in operation]
        orders = [(f"J{job}", f"J{job}-{len(each) - 1}", 1, time_at(0), "order") for job, each in enumerate(self.jobs)]
        horizon = sum(max(operation.values()) for job in self.jobs for operation in job)
        ones, zeros = "batch_size min_batches priority", "flow_hours setup_hours cleanup_hours"
        return write_tables(
            folder,
            settings=hourly_settings(horizon, weight_makespan=1, **{f"weight_{term}": 0 for term in _UNWEIGHTED}),
            facilities=("facility_id plant_id", [(f"M{machine}", "P") for machine in range(1, self.machines + 1)]),
            recipes=("process_id product_id direction fraction", recipes),
            routings=(f"routing_id process_id cycle_hours {ones} {zeros}", routings),
            routing_facilities=("routing_id step facility_id", facilities),
            orders=("order_id product_id quantity due kind", orders),
            inventory=("item_id quantity", [("RAW", len(self.jobs))]),
        )

    def _processes(self) -> Iterator[tuple[str, str, Operation]]:
        """Yield each operation with the product that it uses and the one that it makes."""
        for job, operations in enumerate(self.jobs):
            for step, operation in enumerate(operations):
                yield f"J{job}-{step - 1}" if step else "RAW", f"J{job}-{step}", operation


def read_job_shop(text: str) -> JobShop:
    """Read a line of sizes, and then for each job its number of operations.

    Each operation has its number of machines, and then each of those with its hours. Some collections number the
    machines from 0, and those are renumbered.
    """
    sizes, _, rest = text.partition("\n")
    (count, machines), numbers = Numbers(sizes).row(2), Numbers(rest)
    jobs = [[dict(numbers.matrix(numbers.one(), 2)) for _ in range(numbers.one())] for _ in range(count)]
    if any(0 in operation for job in jobs for operation in job):
        jobs = [[{machine + 1: hours for machine, hours in operation.items()} for operation in job] for job in jobs]
    return JobShop(machines, jobs)
