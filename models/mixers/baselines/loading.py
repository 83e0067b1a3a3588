"""Puts one truck's jobs on the mixers of a bay, greedily. First come, first served does so for each truck in turn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import permutations

from phosplan.models.mixers.plan import SequenceEntry
from phosplan.models.mixers.problem import Bay, Job, Problem, Truck


@dataclass(frozen=True)
class Loading:
    """Holds the state of a bay's mixers after some of one truck's jobs."""

    free: Mapping[int, tuple[int, int]]  # by mixer: the working time from which it is free, and its product then
    entries: tuple[tuple[int, SequenceEntry], ...] = ()  # the work so far, each entry with its mixer
    end: int = 0  # the calendar time at which that work ends
    cleaning: float = 0.0  # the cost of its cleanings
    entry: int = 0  # the calendar time from which the bay has room for the truck
    starts: tuple[int, ...] = ()  # of the entries, each in its mixer's working time
    # By mixer that has planned work to follow: the latest working time at which that can start, and its product.
    following: Mapping[int, tuple[int, int]] = field(default_factory=dict)


def count_overrun(problem: Problem, loading: Loading) -> int:
    """Return the periods by which a loading passes the horizon, or pushes the work that follows past it."""
    overrun = max(loading.end - problem.horizon, 0)
    for mixer, (latest_start, after) in loading.following.items():
        time, product = loading.free[mixer]
        overrun += max(time + int(problem.cleaning_periods[mixer, product, after]) - latest_start, 0)
    return overrun


def rank_loading(problem: Problem, truck: Truck, loading: Loading) -> tuple[float, ...]:
    """Return a sort key that prefers the least overrun, then the least cost, then the earliest end."""
    value = problem.objective(problem.weighted_waiting(truck, loading.end), loading.cleaning)
    return count_overrun(problem, loading), value, loading.end, loading.cleaning


def load_truck(problem: Problem, truck: Truck, bay: Bay, loading: Loading) -> Loading:
    """Add all of a truck's jobs to a bay, each in its best way. Products that the mixers hold go first."""
    held = {product for _, product in loading.free.values()}
    for job in sorted(truck.jobs, key=lambda job: job.product not in held):
        mixers = [mixer for mixer in bay if problem.outputs[mixer, job.product]]
        loading = min(
            _ways_to_load_job(problem, job, mixers, loading), key=lambda way: rank_loading(problem, truck, way)
        )
    return loading


def _ways_to_load_job(problem: Problem, job: Job, mixers: list[int], loading: Loading) -> Iterator[Loading]:
    """Yield the job on each single mixer, and shared between two so that both end at about the same time."""
    for mixer in mixers:
        yield append_job(problem, loading, mixer, job, problem.periods_needed(mixer, job, job.min_quantity))
    for first, second in permutations(mixers, 2):
        output, other = problem.outputs[[first, second], job.product]
        # How many periods later the second mixer could start than the first.
        second_end = append_job(problem, loading, second, job, 1).free[second][0]
        lead = second_end - append_job(problem, loading, first, job, 1).free[first][0]
        periods = round((job.min_quantity + lead * other) / (output + other))
        if periods > 0 and (rest := problem.periods_needed(second, job, job.min_quantity - periods * output)):
            yield append_job(problem, append_job(problem, loading, first, job, periods), second, job, rest)


def append_job(problem: Problem, loading: Loading, mixer: int, job: Job, periods: int) -> Loading:
    """Return the loading after a mixer has been cleaned and has given the job these periods."""
    time, product = loading.free[mixer]
    change = (mixer, product, job.product)
    release = problem.working_start(problem.mixers[mixer], max(problem.trucks[job.truck].release, loading.entry))
    end = max(time + int(problem.cleaning_periods[change]), release) + periods
    return replace(
        loading,
        free={**loading.free, mixer: (end, job.product)},
        entries=(*loading.entries, (mixer, (job, periods))),
        starts=(*loading.starts, end - periods),
        end=max(loading.end, problem.calendar_end(problem.mixers[mixer], end)),
        cleaning=loading.cleaning + float(problem.cleaning_costs[change]),
    )
