"""Builds a timed and costed plan from the sequence of jobs on each mixer.

The sequences fix the times, because nothing is gained by starting work later than is possible.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from phosplan.models.core.service import Shortfall, sum_shortfall
from phosplan.models.mixers.problem import Job, Mixer, Problem

# One entry of a mixer's sequence: a job, and the number of working periods that the mixer gives it in one go.
SequenceEntry = tuple[Job, int]


@dataclass(frozen=True)
class Operation:
    """An operation is the work of one mixer on one job, in consecutive working periods. It may span a stop."""

    mixer: Mixer
    job: Job
    start: int  # in the mixer's working time, as is `end`
    end: int
    previous_product: int  # the product that was in the mixer before

    @property
    def cleaning_key(self) -> tuple[int, int, int]:
        """The index of the cleaning before this operation in the problem's cleaning costs and periods."""
        return self.mixer.index, self.previous_product, self.job.product


@dataclass(frozen=True)
class ObjectiveTerms:
    """Holds a plan's objective, and its two terms before they are weighted."""

    waiting: float  # the sum over the trucks of minutes times priority
    cleaning: float  # the cost of all cleanings
    objective: float

    @property
    def rank(self) -> tuple[float, float]:
        """A sort key that puts the best plan first.

        Equal objectives are ordered by the plain sum of the terms, so that a term with no weight is still kept low.
        """
        return round(self.objective, 6), round(self.waiting + self.cleaning, 6)


@dataclass(frozen=True)
class Plan(ObjectiveTerms):
    """A plan holds the timed operations of all mixers, with their waiting, cleaning cost and objective."""

    operations: Sequence[Operation]  # by mixer, then by start
    ends: Sequence[int]  # when each truck leaves, in calendar time; 0 if it is put off
    # The periods beyond the horizon, plus the jobs that are left out and may not be. Only a plan with 0 is published.
    overrun: int
    shortfall: Shortfall  # by the problem's trucks that it puts off, which needs `best_effort`

    def sequences(self, problem: Problem) -> list[list[SequenceEntry]]:
        """Return the sequence of each mixer, from which `build_plan` gives this plan again."""
        sequences: list[list[SequenceEntry]] = [[] for _ in problem.mixers]
        for operation in self.operations:
            sequences[operation.mixer.index].append((operation.job, operation.end - operation.start))
        return sequences

    def unloaded(self, priority: float) -> float:
        """Return the quantity of the trucks of this priority that it puts off."""
        return next((quantity for level, quantity, _ in self.shortfall if level == priority), 0.0)


def empty_plan(problem: Problem) -> Plan:
    """Return the plan in which every mixer is idle."""
    return build_plan(problem, [[] for _ in problem.mixers])


def is_made_in_full(problem: Problem, plan: Plan) -> bool:
    """Return whether every job that a plan begins gets its quantity, which a solver's tolerance may not ensure."""
    made = defaultdict[Job, float](float)
    for each in plan.operations:
        made[each.job] += (each.end - each.start) * problem.outputs[each.mixer.index, each.job.product]
    return all(quantity >= job.min_quantity for job, quantity in made.items())


def build_plan(problem: Problem, sequences: Iterable[Iterable[SequenceEntry]]) -> Plan:
    """Build a plan from one sequence for each mixer. Periods that a job does not need are removed first."""
    entries = [_merge_entries(sequence) for sequence in sequences]
    while _trim_surplus(problem, entries):
        entries = [_merge_entries(sequence) for sequence in entries]
    operations = [
        operation for mixer in problem.mixers for operation in _time_sequence(problem, mixer, entries[mixer.index])
    ]
    ends = [0] * len(problem.trucks)
    for operation in operations:
        ends[operation.job.truck] = max(ends[operation.job.truck], problem.calendar_end(operation.mixer, operation.end))
    loaded = [truck for truck in problem.trucks if ends[truck.index] or not problem.best_effort]
    put_off = [truck for truck in problem.trucks if not ends[truck.index] and problem.best_effort]
    waiting = sum(problem.weighted_waiting(truck, ends[truck.index]) for truck in loaded)
    cleaning = sum(float(problem.cleaning_costs[operation.cleaning_key]) for operation in operations)
    left_out = sum(len(truck.jobs) for truck in loaded) - len({operation.job for operation in operations})
    overrun = max(max(ends, default=0) - problem.horizon, 0) + left_out
    shortfall = sum_shortfall((truck.priority, truck.quantity, 0.0) for truck in put_off)
    return Plan(waiting, cleaning, problem.objective(waiting, cleaning), operations, ends, overrun, shortfall)


def _merge_entries(sequence: Iterable[SequenceEntry]) -> list[SequenceEntry]:
    """Drop the entries that have no periods, and merge adjacent entries of the same job."""
    groups = groupby((entry for entry in sequence if entry[1]), key=lambda entry: entry[0])
    return [(job, sum(periods for _, periods in group)) for job, group in groups]


def _trim_surplus(problem: Problem, entries: list[list[SequenceEntry]]) -> bool:
    """Remove, in place, the periods that the jobs do not need.

    Return whether a whole entry was dropped, since that may leave another entry with no purpose.
    """
    count, spare = sum(map(len, entries)), [-job.min_quantity for job in problem.jobs]
    for mixer, sequence in enumerate(entries):
        for job, periods in sequence:
            spare[job.index] += periods * problem.outputs[mixer, job.product]
    for mixer, sequence in enumerate(entries):
        for position in reversed(range(len(sequence))):
            job, periods = sequence[position]
            output = problem.outputs[mixer, job.product]
            kept = max(periods - int(spare[job.index] // output), 0)
            kept = kept or int(_is_bridge(problem, mixer, sequence, position))
            spare[job.index] -= (periods - kept) * output
            sequence[position : position + 1] = [(job, kept)] if kept else []
    return sum(map(len, entries)) < count


def _is_bridge(problem: Problem, mixer: int, sequence: Sequence[SequenceEntry], position: int) -> bool:
    """Return whether going through this entry's product is cheaper or quicker than one direct cleaning."""
    if position + 1 == len(sequence):
        return False
    before = sequence[position - 1][0].product if position else problem.mixers[mixer].product
    via, after = sequence[position][0].product, sequence[position + 1][0].product
    return any(
        table[before, via] + via_period + table[via, after] < table[before, after]
        for table, via_period in ((problem.cleaning_costs[mixer], 0), (problem.cleaning_periods[mixer], 1))
    )


def _time_sequence(problem: Problem, mixer: Mixer, sequence: Iterable[SequenceEntry]) -> Iterator[Operation]:
    """Start each entry as soon as the mixer is cleaned, the truck has arrived, and any pin of it has begun."""
    time, product = 0, mixer.product
    for job, periods in sequence:
        cleaned = time + int(problem.cleaning_periods[mixer.index, product, job.product])
        pinned = min((pin.start for pin in job.pins if pin.mixer == mixer.index), default=0)
        start = max(cleaned, mixer.working_time(max(problem.trucks[job.truck].release, pinned)))
        yield Operation(mixer, job, start, start + periods, product)
        time, product = start + periods, job.product
