"""Plans first come, first served: a greedy method in which each truck in turn adds the least to the objective.

With `best_effort`, the same rule adds trucks to a plan, one priority after another, and skips those that do not fit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, permutations

from phosplan.models.mixers.plan import Plan, SequenceEntry, build_plan
from phosplan.models.mixers.problem import Bay, Job, Mixer, Problem, Truck


@dataclass(frozen=True)
class _Loading:
    """Holds the state of a bay's mixers after some of one truck's jobs."""

    free: Mapping[int, tuple[int, int]]  # by mixer: the working time from which it is free, and its product then
    entries: tuple[tuple[int, SequenceEntry], ...] = ()  # the work so far, each entry with its mixer
    end: int = 0  # the calendar time at which that work ends
    cleaning: float = 0.0  # the cost of its cleanings
    # By mixer that has planned work to follow: the latest working time at which that can start, and its product.
    following: Mapping[int, tuple[int, int]] = field(default_factory=dict)


class _MixerQueue:
    """Walks along a mixer's planned sequence, while new work is put in between."""

    def __init__(self, problem: Problem, mixer: Mixer, planned: Sequence[SequenceEntry]) -> None:
        self._problem, self._mixer = problem, mixer
        self.free = (0, mixer.product)  # as in `_Loading`
        self.passed: list[SequenceEntry] = []
        # The planned entries that are still to come, the next one last, each with its latest start.
        self._ahead: list[tuple[SequenceEntry, int]] = []
        start, after = len(mixer.periods), len(problem.products) - 1
        for job, periods in reversed(planned):
            start, after = start - int(problem.cleaning_periods[mixer.index, job.product, after]) - periods, job.product
            self._ahead.append(((job, periods), start))

    @property
    def following(self) -> tuple[int, int] | None:
        """The latest start and the product of the next planned entry, or None if there is none."""
        return (self._ahead[-1][1], self._ahead[-1][0][0].product) if self._ahead else None

    def pass_trucks_before(self, truck: int) -> None:
        """Move on over the planned entries, up to the first of a truck that has at least this index."""
        index = self._mixer.index
        while self._ahead and self._ahead[-1][0][0].truck < truck:
            self.passed.append(entry := self._ahead.pop()[0])
            self.free = _append_job(self._problem, _Loading({index: self.free}), index, *entry).free[index]


def plan_first_come(problem: Problem) -> Plan:
    """Load the trucks in the order of arrival, each in its best bay. The plan may overrun the horizon."""
    return build_plan(problem, _add_trucks(problem, [[] for _ in problem.mixers], problem.trucks, must_fit=False))


def add_trucks_that_fit(problem: Problem, plan: Plan) -> Plan:
    """Add to a plan the trucks that it puts off and that fit: the highest priority first, and then by arrival."""
    sequences = plan.sequences(problem)
    put_off = sorted((truck for truck in problem.trucks if not plan.ends[truck.index]), key=lambda each: -each.priority)
    for _, trucks in groupby(put_off, key=lambda truck: truck.priority):
        sequences = _add_trucks(problem, sequences, list(trucks), must_fit=True)
    fuller = build_plan(problem, sequences)
    return plan if fuller.overrun else fuller


def _add_trucks(
    problem: Problem, planned: Sequence[Sequence[SequenceEntry]], trucks: Sequence[Truck], *, must_fit: bool
) -> list[list[SequenceEntry]]:
    """Return the planned sequences with these trucks put in by arrival. `must_fit` skips any that would overrun."""
    queues = [_MixerQueue(problem, mixer, planned[mixer.index]) for mixer in problem.mixers]
    for truck in trucks:
        for queue in queues:
            queue.pass_trucks_before(truck.index)
        loadings = (_load_truck(problem, truck, bay, _empty_loading(queues, bay)) for bay in truck.bays)
        best = min(loadings, key=lambda loading: _rank(problem, truck, loading))
        for mixer, entry in () if must_fit and _overrun(problem, best) else best.entries:
            queues[mixer].free = best.free[mixer]
            queues[mixer].passed.append(entry)
    for queue in queues:
        queue.pass_trucks_before(len(problem.trucks))
    return [queue.passed for queue in queues]


def _empty_loading(queues: Sequence[_MixerQueue], bay: Bay) -> _Loading:
    following = {mixer: each for mixer in bay if (each := queues[mixer].following)}
    return _Loading({mixer: queues[mixer].free for mixer in bay}, following=following)


def _overrun(problem: Problem, loading: _Loading) -> int:
    """Return the periods by which a loading passes the horizon, or pushes the work that follows past it."""
    overrun = max(loading.end - problem.horizon, 0)
    for mixer, (latest_start, after) in loading.following.items():
        time, product = loading.free[mixer]
        overrun += max(time + int(problem.cleaning_periods[mixer, product, after]) - latest_start, 0)
    return overrun


def _rank(problem: Problem, truck: Truck, loading: _Loading) -> tuple[float, ...]:
    """Return a sort key that prefers the least overrun, then the least cost, then the earliest end."""
    value = problem.objective(problem.weighted_waiting(truck, loading.end), loading.cleaning)
    return _overrun(problem, loading), value, loading.end, loading.cleaning


def _load_truck(problem: Problem, truck: Truck, bay: Bay, loading: _Loading) -> _Loading:
    """Add all of a truck's jobs to a bay, each in its best way. Products that the mixers hold go first."""
    held = {product for _, product in loading.free.values()}
    for job in sorted(truck.jobs, key=lambda job: job.product not in held):
        mixers = [mixer for mixer in bay if problem.outputs[mixer, job.product]]
        loading = min(_ways_to_load_job(problem, job, mixers, loading), key=lambda way: _rank(problem, truck, way))
    return loading


def _ways_to_load_job(problem: Problem, job: Job, mixers: list[int], loading: _Loading) -> Iterator[_Loading]:
    """Yield the job on each single mixer, and shared between two so that both end at about the same time."""
    for mixer in mixers:
        yield _append_job(problem, loading, mixer, job, problem.periods_needed(mixer, job, job.min_quantity))
    for first, second in permutations(mixers, 2):
        output, other = problem.outputs[[first, second], job.product]
        # How many periods later the second mixer could start than the first.
        second_end = _append_job(problem, loading, second, job, 1).free[second][0]
        lead = second_end - _append_job(problem, loading, first, job, 1).free[first][0]
        periods = round((job.min_quantity + lead * other) / (output + other))
        if periods > 0 and (rest := problem.periods_needed(second, job, job.min_quantity - periods * output)):
            yield _append_job(problem, _append_job(problem, loading, first, job, periods), second, job, rest)


def _append_job(problem: Problem, loading: _Loading, mixer: int, job: Job, periods: int) -> _Loading:
    """Return the loading after a mixer has been cleaned and has given the job these periods."""
    time, product = loading.free[mixer]
    change = (mixer, product, job.product)
    release = problem.mixers[mixer].working_time(problem.trucks[job.truck].release)
    end = max(time + int(problem.cleaning_periods[change]), release) + periods
    return replace(
        loading,
        free={**loading.free, mixer: (end, job.product)},
        entries=(*loading.entries, (mixer, (job, periods))),
        end=max(loading.end, problem.calendar_end(problem.mixers[mixer], end)),
        cleaning=loading.cleaning + float(problem.cleaning_costs[change]),
    )
