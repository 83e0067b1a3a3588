"""Spends a round of the search with `trucks_per_bay` on many short coolings, of which the better half goes on.

Which mixer makes which products is settled early in a cooling, and a longer one hardly settles it better, since a
campaign cannot move without its trucks. So the best of several short coolings is steadier than one long one.
"""

from collections.abc import Callable
from time import monotonic

from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.search.annealer import Annealer
from phosplan.models.mixers.search.arrays import CURRENT
from phosplan.models.search.cooling import cool_by_steps, cool_by_time

# The shortest cooling that is worth its while. A smaller case counts as having `_FEWEST_JOBS`.
_STEPS_PER_JOB, _FEWEST_JOBS = 550, 20
# About how long a step takes for each job of the case.
_STEP_SECONDS_PER_JOB = 1.4e-7
# With effort for more entrants than this, the coolings get longer instead.
_MOST_ENTRANTS = 16
# The progress, from 0 for hot to 1 for cold, at which a first cooling starts, and at which a plan is heated again.
_FIRST_PROGRESS, _REHEATED_PROGRESS = 0.1, 0.35


def stage_sizes(coolings: float) -> list[int]:
    """Return how many plans are cooled in each stage, with effort for this many coolings: 14 give [7, 4, 2, 1]."""
    sizes = [min(max(int(coolings / 2), 1), _MOST_ENTRANTS)]
    while sizes[-1] > 1:
        sizes.append((sizes[-1] + 1) // 2)
    return sizes


class Tournament:
    """Runs one round. Its effort is counted in steps if there is a work limit, and otherwise in seconds."""

    def __init__(self, annealer: Annealer, effort: float, should_stop: Callable[[], bool]) -> None:
        self._annealer, self._should_stop = annealer, should_stop
        jobs, has_work_limit = max(len(annealer.problem.jobs), _FEWEST_JOBS), bool(annealer.problem.work_limit)
        steps = effort if has_work_limit else effort / (_STEP_SECONDS_PER_JOB * jobs)
        self._sizes = stage_sizes(steps / (_STEPS_PER_JOB * jobs))
        self._steps_left, self._end = (round(effort), 0.0) if has_work_limit else (0, monotonic() + effort)
        self._coolings_left = sum(self._sizes)

    @property
    def has_rivals(self) -> bool:
        """Whether the effort is enough for more than one entrant."""
        return len(self._sizes) > 1

    def run(self, start: Plan) -> None:
        """Cool the entrants from `start`, and then the better ones again. The best plan so far competes too."""
        annealer = self._annealer
        plans = [annealer.read_plan()] if annealer.best_terms else []
        plans += [self._cool(start, _FIRST_PROGRESS) for _ in range(self._sizes[0])]
        for size in self._sizes[1:]:
            better = sorted(plans, key=_rank)[:size]
            plans = [min(plan, self._cool(plan, _REHEATED_PROGRESS), key=_rank) for plan in better]

    def _cool(self, plan: Plan, first: float) -> Plan:
        """Anneal a plan from the progress `first` on, with an equal share of the effort that is left."""
        if self._should_stop():
            return plan
        annealer = self._annealer

        def take_steps(steps: int, progress: float) -> None:
            annealer.take_steps(steps, first + (1 - first) * progress)

        annealer.start_from(plan)
        if annealer.problem.work_limit:
            steps = self._steps_left // self._coolings_left
            self._steps_left -= steps
            cool_by_steps(take_steps, steps, self._should_stop)
        else:
            now = monotonic()
            cool_by_time(take_steps, now + (self._end - now) / self._coolings_left, self._should_stop)
        self._coolings_left -= 1
        return annealer.read_plan(CURRENT)


def _rank(plan: Plan) -> tuple[object, ...]:
    return plan.overrun, plan.rank
