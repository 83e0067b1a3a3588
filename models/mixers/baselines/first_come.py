"""First come, first served, by a careful dispatcher: each truck in turn takes what adds least to the objective."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations

from phosplan.models.mixers.plan import Plan, Turn, plan_of
from phosplan.models.mixers.problem import Bay, Job, Problem, Truck


@dataclass(frozen=True)
class _Loading:
    """The mixers, after some of a truck's jobs."""

    free: Mapping[int, tuple[int, int]]  # from when, and with which product
    turns: tuple[tuple[int, Turn], ...] = ()
    end: int = 0
    cleaning: float = 0.0


def first_come(problem: Problem) -> Plan:
    free = {mixer.index: (0, mixer.product) for mixer in problem.mixers}
    sequences: list[list[Turn]] = [[] for _ in problem.mixers]
    for truck in problem.trucks:
        loadings = (_load(problem, truck, bay, _Loading({m: free[m] for m in bay})) for bay in truck.bays)
        best = min(loadings, key=lambda loading: _rank(problem, truck, loading))
        free |= best.free
        for mixer, turn in best.turns:
            sequences[mixer].append(turn)
    return plan_of(problem, sequences)


def _rank(problem: Problem, truck: Truck, loading: _Loading) -> tuple[float, ...]:
    value = problem.value(problem.waiting(truck, loading.end), loading.cleaning)
    return max(loading.end - problem.horizon, 0), value, loading.end, loading.cleaning


def _load(problem: Problem, truck: Truck, bay: Bay, loading: _Loading) -> _Loading:
    """What is already in the bay's mixers goes first."""
    held = {product for _, product in loading.free.values()}
    for job in sorted(truck.jobs, key=lambda job: job.product not in held):
        makers = [mixer for mixer in bay if problem.outputs[mixer, job.product]]
        loading = min(_ways(problem, job, makers, loading), key=lambda way: _rank(problem, truck, way))
    return loading


def _ways(problem: Problem, job: Job, makers: list[int], loading: _Loading) -> Iterator[_Loading]:
    """On one mixer, or shared so that both end at about the same time."""
    for mixer in makers:
        yield _after(problem, loading, mixer, job, problem.length(mixer, job, job.need))
    for first, second in permutations(makers, 2):
        output, other = problem.outputs[[first, second], job.product]
        lead = (
            _after(problem, loading, second, job, 1).free[second][0]
            - _after(problem, loading, first, job, 1).free[first][0]
        )
        periods = round((job.need + lead * other) / (output + other))
        if periods > 0 and (rest := problem.length(second, job, job.need - periods * output)):
            yield _after(problem, _after(problem, loading, first, job, periods), second, job, rest)


def _after(problem: Problem, loading: _Loading, mixer: int, job: Job, periods: int) -> _Loading:
    time, product = loading.free[mixer]
    change, release = (mixer, product, job.product), problem.mixers[mixer].relative(problem.trucks[job.truck].release)
    end = max(time + int(problem.cleaning_periods[change]), release) + periods
    return replace(
        loading,
        free={**loading.free, mixer: (end, job.product)},
        turns=(*loading.turns, (mixer, (job, periods))),
        end=max(loading.end, problem.finish(problem.mixers[mixer], end)),
        cleaning=loading.cleaning + float(problem.cleaning_costs[change]),
    )
