"""Plans first come, first served: a greedy method in which each truck in turn adds the least to the objective."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations

from phosplan.models.mixers.plan import Plan, SequenceEntry, build_plan
from phosplan.models.mixers.problem import Bay, Job, Problem, Truck


@dataclass(frozen=True)
class _Loading:
    """Holds the state of a bay's mixers after some of one truck's jobs."""

    free: Mapping[int, tuple[int, int]]  # by mixer: the working time from which it is free, and its product then
    entries: tuple[tuple[int, SequenceEntry], ...] = ()  # the work so far, each entry with its mixer
    end: int = 0  # the calendar time at which that work ends
    cleaning: float = 0.0  # the cost of its cleanings


def plan_first_come(problem: Problem) -> Plan:
    """Load the trucks in the order of arrival, each in its best bay. The plan may overrun the horizon."""
    free = {mixer.index: (0, mixer.product) for mixer in problem.mixers}
    sequences: list[list[SequenceEntry]] = [[] for _ in problem.mixers]
    for truck in problem.trucks:
        loadings = (_load_truck(problem, truck, bay, _Loading({m: free[m] for m in bay})) for bay in truck.bays)
        best = min(loadings, key=lambda loading: _rank(problem, truck, loading))
        free |= best.free
        for mixer, entry in best.entries:
            sequences[mixer].append(entry)
    return build_plan(problem, sequences)


def _rank(problem: Problem, truck: Truck, loading: _Loading) -> tuple[float, ...]:
    """Return a sort key that prefers the least overrun, then the least cost, then the earliest end."""
    value = problem.objective(problem.weighted_waiting(truck, loading.end), loading.cleaning)
    return max(loading.end - problem.horizon, 0), value, loading.end, loading.cleaning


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
