"""Plans first come, first served: a greedy method in which each truck in turn adds the least to the objective.

With `best_effort`, the same rule adds trucks to a plan, one priority after another, and skips those that do not fit.
"""

from collections.abc import Sequence
from itertools import groupby

from phosplan.models.mixers.baselines.first_come_in_bays import add_trucks_in_bays
from phosplan.models.mixers.baselines.loading import Loading, append_job, count_overrun, load_truck, rank_loading
from phosplan.models.mixers.plan import Plan, SequenceEntry, build_plan, empty_plan
from phosplan.models.mixers.problem import Bay, Mixer, Problem, Truck


class _MixerQueue:
    """Walks along a mixer's planned sequence, while new work is put in between."""

    def __init__(self, problem: Problem, mixer: Mixer, planned: Sequence[SequenceEntry]) -> None:
        self._problem, self._mixer = problem, mixer
        self.free = (0, mixer.product)  # as in `Loading`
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
            self.free = append_job(self._problem, Loading({index: self.free}), index, *entry).free[index]


def plan_first_come(problem: Problem) -> Plan:
    """Load the trucks in the order of arrival, each in its best bay. The plan may overrun the horizon."""
    if problem.trucks_per_bay:
        return add_trucks_in_bays(problem, empty_plan(problem), problem.trucks, must_fit=False)
    return build_plan(problem, _add_trucks(problem, [[] for _ in problem.mixers], problem.trucks, must_fit=False))


def add_trucks_that_fit(problem: Problem, plan: Plan) -> Plan:
    """Add to a plan the trucks that it puts off and that fit: the highest priority first, and then by arrival."""
    sequences = plan.sequences(problem)
    put_off = sorted((truck for truck in problem.trucks if not plan.ends[truck.index]), key=lambda each: -each.priority)
    by_priority = [list(trucks) for _, trucks in groupby(put_off, key=lambda truck: truck.priority)]
    if problem.trucks_per_bay:
        for trucks in by_priority:
            fuller = add_trucks_in_bays(problem, plan, trucks, must_fit=True)
            plan = plan if fuller.overrun else fuller
        return plan
    for trucks in by_priority:
        sequences = _add_trucks(problem, sequences, trucks, must_fit=True)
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
        loadings = (load_truck(problem, truck, bay, _empty_loading(queues, bay)) for bay in truck.bays)
        best = min(loadings, key=lambda loading: rank_loading(problem, truck, loading))
        for mixer, entry in () if must_fit and count_overrun(problem, best) else best.entries:
            queues[mixer].free = best.free[mixer]
            queues[mixer].passed.append(entry)
    for queue in queues:
        queue.pass_trucks_before(len(problem.trucks))
    return [queue.passed for queue in queues]


def _empty_loading(queues: Sequence[_MixerQueue], bay: Bay) -> Loading:
    following = {mixer: each for mixer in bay if (each := queues[mixer].following)}
    return Loading({mixer: queues[mixer].free for mixer in bay}, following=following)
