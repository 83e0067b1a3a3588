"""Builds a timed and costed plan from the sequence of jobs on each mixer.

The sequences fix the times, because nothing is gained by starting work later than is possible. With `trucks_per_bay`
it also takes each truck's bay, and one order of all the loads, which says who gets a bay first.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from phosplan.models.core.service import Shortfall, sum_shortfall
from phosplan.models.mixers.bay_timing import Load, time_in_bays
from phosplan.models.mixers.problem import Job, Mixer, Problem

# One entry of a mixer's sequence: a job, and the number of working periods that the mixer gives it in one go.
SequenceEntry = tuple[Job, int]
# The same, with its turn in the order of all loads.
_NumberedEntry = tuple[Job, int, int]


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
    # The position of each truck's bay, by its index. Without `trucks_per_bay` they are wishes, and may be missing.
    bay_positions: Mapping[int, int]

    def loads(self, problem: Problem) -> list[Load]:
        """Return the operations by their start, from which `build_plan_from_loads` gives this plan again."""
        by_start = sorted(self.operations, key=lambda each: problem.calendar_start(each.mixer, each.start))
        return [Load(each.mixer.index, each.job, each.end - each.start) for each in by_start]

    def starts(self, problem: Problem) -> list[int]:
        """Return when each truck's first load starts, in calendar time. It is 0 for a truck that is put off."""
        starts = list(self.ends)
        for each in self.operations:
            starts[each.job.truck] = min(starts[each.job.truck], problem.calendar_start(each.mixer, each.start))
        return starts

    def sequences(self, problem: Problem) -> list[list[SequenceEntry]]:
        """Return the sequence of each mixer, which is all that a plan needs without `trucks_per_bay`."""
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
    """Build a plan from one sequence for each mixer. Periods that a job does not need are removed first.

    With `trucks_per_bay`, the trucks get the bays in the order in which they would start without that limit.
    """
    plan = _plan_without_bays(problem, [[(*entry, 0) for entry in sequence] for sequence in sequences], {})
    return build_plan_from_loads(problem, plan.loads(problem), {}) if problem.trucks_per_bay else plan


def build_plan_from_loads(problem: Problem, loads: Iterable[Load], bay_positions: Mapping[int, int]) -> Plan:
    """Build a plan from all loads in one order, and from the bays that some or all of the trucks are to have.

    If the loads are those of a valid schedule, by their start, none starts later than it does there.
    """
    if not problem.trucks_per_bay:
        return _plan_without_bays(problem, _number_entries(problem, loads), bay_positions)
    plan = _plan_in_bays(problem, loads, bay_positions)
    # The new times may change the order, and so let a load start earlier still. A published plan must not change so.
    while _sum_of_ends(again := _plan_in_bays(problem, plan.loads(problem), plan.bay_positions)) < _sum_of_ends(plan):
        plan = again
    return plan


def _sum_of_ends(plan: Plan) -> int:
    return sum(operation.end for operation in plan.operations)


def _number_entries(problem: Problem, loads: Iterable[Load]) -> list[list[_NumberedEntry]]:
    sequences: list[list[_NumberedEntry]] = [[] for _ in problem.mixers]
    for turn, (mixer, job, periods) in enumerate(loads):
        sequences[mixer].append((job, periods, turn))
    return sequences


def _plan_without_bays(problem: Problem, sequences: list[list[_NumberedEntry]], wishes: Mapping[int, int]) -> Plan:
    entries = _tidy(problem, sequences)
    operations = [
        operation for mixer in problem.mixers for operation in _time_sequence(problem, mixer, entries[mixer.index])
    ]
    return _evaluate(problem, operations, wishes)


def _plan_in_bays(problem: Problem, loads: Iterable[Load], wishes: Mapping[int, int]) -> Plan:
    entries = _tidy(problem, _number_entries(problem, loads))
    by_turn = {turn: Load(mixer, job, periods) for mixer, each in enumerate(entries) for job, periods, turn in each}
    timed, bay_positions = time_in_bays(problem, [by_turn[turn] for turn in sorted(by_turn)], wishes)
    operations = [
        Operation(problem.mixers[mixer], job, start, start + periods, before)
        for (mixer, job, periods), start, before in sorted(timed, key=lambda each: each.load.mixer)
    ]
    return _evaluate(problem, operations, bay_positions)


def _evaluate(problem: Problem, operations: Sequence[Operation], bay_positions: Mapping[int, int]) -> Plan:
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
    objective = problem.objective(waiting, cleaning)
    return Plan(waiting, cleaning, objective, operations, ends, overrun, shortfall, bay_positions)


def _tidy(problem: Problem, sequences: list[list[_NumberedEntry]]) -> list[list[_NumberedEntry]]:
    """Return the sequences without the periods that no job needs, and with adjacent entries of a job merged."""
    entries = [_merge_entries(sequence) for sequence in sequences]
    while _trim_surplus(problem, entries):
        entries = [_merge_entries(sequence) for sequence in entries]
    return entries


def _merge_entries(sequence: Iterable[_NumberedEntry]) -> list[_NumberedEntry]:
    """Drop the entries that have no periods, and merge adjacent entries of the same job."""
    merged: list[_NumberedEntry] = []
    for job, periods, turn in sequence:
        if merged and merged[-1][0] is job:
            merged[-1] = (job, merged[-1][1] + periods, merged[-1][2])
        elif periods:
            merged.append((job, periods, turn))
    return merged


def _trim_surplus(problem: Problem, entries: list[list[_NumberedEntry]]) -> bool:
    """Remove, in place, the periods that the jobs do not need.

    Return whether a whole entry was dropped, since that may leave another entry with no purpose.
    """
    count, spare = sum(map(len, entries)), [-job.min_quantity for job in problem.jobs]
    for mixer, sequence in enumerate(entries):
        for job, periods, _ in sequence:
            spare[job.index] += periods * problem.outputs[mixer, job.product]
    for mixer, sequence in enumerate(entries):
        for position in reversed(range(len(sequence))):
            job, periods, turn = sequence[position]
            output = problem.outputs[mixer, job.product]
            kept = max(periods - int(spare[job.index] // output), 0)
            kept = kept or int(_is_bridge(problem, mixer, sequence, position))
            spare[job.index] -= (periods - kept) * output
            sequence[position : position + 1] = [(job, kept, turn)] if kept else []
    return sum(map(len, entries)) < count


def _is_bridge(problem: Problem, mixer: int, sequence: Sequence[_NumberedEntry], position: int) -> bool:
    """Return whether going through this entry's product is cheaper or quicker than one direct cleaning."""
    if position + 1 == len(sequence):
        return False
    before = sequence[position - 1][0].product if position else problem.mixers[mixer].product
    via, after = sequence[position][0].product, sequence[position + 1][0].product
    return any(
        table[before, via] + via_period + table[via, after] < table[before, after]
        for table, via_period in ((problem.cleaning_costs[mixer], 0), (problem.cleaning_periods[mixer], 1))
    )


def _time_sequence(problem: Problem, mixer: Mixer, sequence: Iterable[_NumberedEntry]) -> Iterator[Operation]:
    """Start each entry as soon as the mixer is cleaned, the truck has arrived, and any pin of it has begun."""
    time, product = 0, mixer.product
    for job, periods, _ in sequence:
        cleaned = time + int(problem.cleaning_periods[mixer.index, product, job.product])
        start = max(cleaned, problem.earliest_start(mixer, job))
        yield Operation(mixer, job, start, start + periods, product)
        time, product = start + periods, job.product
