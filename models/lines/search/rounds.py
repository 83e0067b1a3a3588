"""Anneals in rounds that grow, so that a good plan comes early and most of the effort goes into the last round."""

from collections.abc import Callable
from time import monotonic

from phosplan.models.lines.plan import Plan
from phosplan.models.lines.search.walker import Walker
from phosplan.models.racing import Race

_GROWTH = 3
_SHORTEST_ROUND_STEPS_PER_ORDER = 200
_TIDYING_STEPS_PER_ORDER = 3000
_TEMPERATURES_PER_ROUND = 60
# The kernel cannot be stopped, so it is called for short spells.
_SPELL_SECONDS = 0.02
_SPELL_STEPS = 2000
_TYPICAL_STEPS_PER_SECOND = 200_000


def search(walker: Walker, race: Race[Plan]) -> None:
    problem, offered = walker.problem, walker.best

    def report() -> bool:
        nonlocal offered
        if walker.best < offered:
            offered = walker.best
            race.offer(walker.plan())
        return race.over

    walker.construct()
    report()
    shortest = _SHORTEST_ROUND_STEPS_PER_ORDER * len(problem.orders)
    if problem.work_limit is not None:
        for steps in _rounds(problem.work_limit, shortest):
            _cool_by_steps(walker, round(steps), report)
        return
    end = monotonic()
    for seconds in _rounds(race.search_deadline - end, shortest / _TYPICAL_STEPS_PER_SECOND):
        end += seconds
        _cool_by_time(walker, end, report)


def tidy(walker: Walker, plan: Plan, deadline: float) -> Plan:
    """Lowers the pull, as far as the time allows."""
    problem = walker.problem
    walker.tidy(plan)
    steps = _TIDYING_STEPS_PER_ORDER * len(problem.orders)
    if problem.work_limit is None and monotonic() + steps / _TYPICAL_STEPS_PER_SECOND > deadline:
        _cool_by_time(walker, deadline, lambda: False)
    else:
        _cool_by_steps(walker, min(steps, problem.work_limit or steps), lambda: monotonic() >= deadline)
    tidied = walker.plan() if walker.has_plan else plan
    return min(plan, tidied, key=lambda each: (round(each.objective, 6), each.pull))


def _rounds(budget: float, shortest: float) -> list[float]:
    rounds: list[float] = []
    while budget / _GROWTH >= shortest:
        rounds.insert(0, budget - budget / _GROWTH)
        budget /= _GROWTH
    return [budget, *rounds]


def _cool_by_steps(walker: Walker, steps: int, stop: Callable[[], bool]) -> None:
    spell = min(steps // _TEMPERATURES_PER_ROUND + 1, _SPELL_STEPS)
    for done in range(0, steps, spell):
        if stop():
            return
        walker.walk(min(spell, steps - done), done / steps)
    stop()


def _cool_by_time(walker: Walker, end: float, stop: Callable[[], bool]) -> None:
    start, steps = monotonic(), 20
    spell = min((end - start) / _TEMPERATURES_PER_ROUND, _SPELL_SECONDS)
    while not stop() and (now := monotonic()) < end:
        walker.walk(steps, (now - start) / (end - start))
        steps = max(round(steps * min(spell / (monotonic() - now), 2)), 20)
