"""Times a list of loads when a bay holds only so many trucks.

A bay has a slot for each truck that it holds. A truck takes one for its first load, and gives it up after its last.
Each load starts as early as its mixer and that slot allow. If all the slots are held by trucks that have loads to come,
the truck's loads are put back until one leaves. So every list gives a schedule that keeps the limit.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from phosplan.models.mixers.problem import Job, Problem, Truck


class Load(NamedTuple):
    """Says that a mixer gives a job this many working periods in one go."""

    mixer: int
    job: Job
    periods: int


class TimedLoad(NamedTuple):
    """Gives a load its start in its mixer's working time, and says which product was in the mixer before."""

    load: Load
    start: int
    previous_product: int


@dataclass
class Slot:
    """A slot is the room for one truck in a bay. Its times are calendar times."""

    position: int  # of the bay
    free: int = 0  # when its last truck has left
    is_held: bool = False  # by a truck that has loads to come
    reserved: list[tuple[int, int]] = field(default_factory=list)  # the starts and ends of other stays, in order


@dataclass
class _Visit:
    """Holds a truck's stay in a slot, so far."""

    slot: Slot
    entry: int  # none of its loads starts earlier
    latest_end: float = inf  # when the slot is next reserved
    end: int = 0


def list_slots(problem: Problem) -> dict[int, list[Slot]]:
    """Return the slots of each bay by its position, with the problem's reserved stays shared out among them."""
    slots = {
        position: [Slot(position) for _ in range(problem.trucks_per_bay or 0)] for position in problem.mixers_by_bay
    }
    for position, start, end in sorted(problem.reserved_stays):
        slot = next(each for each in slots[position] if not each.reserved or each.reserved[-1][1] <= start)
        slot.reserved.append((start, end))
    return slots


def possible_bays(problem: Problem, truck: Truck, mixers: Sequence[int], wish: int | None) -> Sequence[int]:
    """Return the bays that a truck on these mixers may take: its pinned one, or else `wish`, or else any they reach.

    Mixers that are not neighbours reach no bay together. The first one's are then given, and the check objects.
    """
    reached = problem.bays_reached_by(mixers) or problem.bays_reached_by(mixers[:1])
    return next(([each] for each in (truck.pinned_bay, wish) if each is not None and each in reached), reached)


def time_in_bays(
    problem: Problem, loads: Sequence[Load], wishes: Mapping[int, int]
) -> tuple[list[TimedLoad], dict[int, int]]:
    """Return the loads with their times, in the order in which they were placed, and the position of each truck's bay.

    `wishes` gives the bays of some trucks, by their index. Another takes the bay in which it can start first.
    """
    mixers = defaultdict[int, list[int]](list)
    for load in loads:
        mixers[load.job.truck].append(load.mixer)
    bays = {
        truck: possible_bays(problem, problem.trucks[truck], used, wishes.get(truck)) for truck, used in mixers.items()
    }
    least_ends: dict[int, int] = {}
    while not (timing := _Timing(problem, bays, least_ends)).place_all(loads):
        pass
    return timing.timed, {truck: visit.slot.position for truck, visit in timing.visits.items()}


class _Timing:
    """Makes one attempt to time the loads. It fails if a truck turns out to stay until its slot is reserved."""

    def __init__(self, problem: Problem, bays: Mapping[int, Sequence[int]], least_ends: dict[int, int]) -> None:
        """`least_ends` says how long some trucks stayed in earlier attempts. A failed attempt adds to it."""
        self._problem, self._bays, self._least_ends, self._slots = problem, bays, least_ends, list_slots(problem)
        self._free = [(0, mixer.product) for mixer in problem.mixers]  # from which working time, with which product
        self.timed: list[TimedLoad] = []
        self.visits: dict[int, _Visit] = {}

    def place_all(self, loads: Sequence[Load]) -> bool:
        """Time the loads in turn, and return whether that has worked."""
        to_come, queue, put_back = Counter(load.job.truck for load in loads), deque(loads), list[Load]()
        for truck in (truck for truck in self._bays if self._problem.trucks[truck].is_in_bay):
            self._enter(truck, [_Visit(slot, 0) for slot in self._open_slots(truck)[:1]])
        while queue:
            truck = (load := queue.popleft()).job.truck
            if truck not in self.visits and not self._call_in(load):
                put_back.append(load)
                continue
            visit = self.visits[truck]
            self._place(load, visit)
            if visit.end > visit.latest_end:
                self._least_ends[truck] = visit.end
                return False
            to_come[truck] -= 1
            if not to_come[truck]:
                visit.slot.free, visit.slot.is_held = visit.end, False
                queue.extendleft(reversed(put_back))
                put_back.clear()
        return True

    def _open_slots(self, truck: int) -> list[Slot]:
        return [slot for position in self._bays[truck] for slot in self._slots[position] if not slot.is_held]

    def _call_in(self, load: Load) -> bool:
        """Give a truck the slot in which its first load starts earliest, and return False if all are held."""
        visits = [self._first_visit(load, slot) for slot in self._open_slots(load.job.truck)]
        if len(visits) > 1:
            visits.sort(key=lambda visit: (self._start(load, visit.entry), visit.entry))
        return self._enter(load.job.truck, visits)

    def _enter(self, truck: int, visits: Sequence[_Visit]) -> bool:
        if visits:
            self.visits[truck], visits[0].slot.is_held = visits[0], True
        return bool(visits)

    def _first_visit(self, load: Load, slot: Slot) -> _Visit:
        """Return the earliest visit to a slot that has time for a truck's first load before the slot is reserved."""
        entry, mixer = slot.free, self._problem.mixers[load.mixer]
        for start, end in slot.reserved:
            if end > entry:
                done = self._problem.calendar_end(mixer, self._start(load, entry) + load.periods)
                if max(done, self._least_ends.get(load.job.truck, 0)) <= start:
                    return _Visit(slot, entry, start)
                entry = end
        return _Visit(slot, entry)

    def _start(self, load: Load, entry: int) -> int:
        problem, mixer, (time, product) = self._problem, self._problem.mixers[load.mixer], self._free[load.mixer]
        cleaned = time + int(problem.cleaning_periods[load.mixer, product, load.job.product])
        return max(cleaned, problem.earliest_start(mixer, load.job), problem.working_start(mixer, entry))

    def _place(self, load: Load, visit: _Visit) -> None:
        start = self._start(load, visit.entry)
        self.timed.append(TimedLoad(load, start, self._free[load.mixer][1]))
        self._free[load.mixer] = (start + load.periods, load.job.product)
        visit.end = max(visit.end, self._problem.calendar_end(self._problem.mixers[load.mixer], start + load.periods))
