"""Reads the dates of a price curve, as a user gives them."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import Case
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.replanning.promising import TimeInput, parse_due

MOST_POINTS = 60
_RANGE_MARK = ".."
_DAY = timedelta(days=1)


def parse_dates(
    planner: Planner, case: Case, dates: TimeInput | Sequence[TimeInput], points: int, now: Moment
) -> list[Moment]:
    """Return the distinct dates in rising order. A range FIRST..LAST stands for at most `points` of them."""
    if not 2 <= points <= MOST_POINTS:
        raise UsageError(f"A range has 2 to {MOST_POINTS} points, not {points}.")
    found = set[Moment]()
    for given in dates if isinstance(dates, Sequence) and not isinstance(dates, str) else [dates]:
        if isinstance(given, str) and _RANGE_MARK in given:
            first, last = (parse_due(planner, case, each, now) for each in given.split(_RANGE_MARK, 1))
            if last < first:
                raise UsageError(f"The range {given} ends before it starts.")
            found.update(_spread(TimeGrid(case), first, last, points))
        else:
            found.add(parse_due(planner, case, given, now))
    if not 1 <= len(found) <= MOST_POINTS:
        raise UsageError(f"Give 1 to {MOST_POINTS} dates, not {len(found)}.")
    return sorted(found)


def _spread(grid: TimeGrid, first: Moment, last: Moment, points: int) -> list[Moment]:
    """Return both ends and even steps between them: whole days if the ends are whole days apart, else periods."""
    if isinstance(first, datetime):
        # Two times of one zone are subtracted on its clock, so a day that has 23 hours is still a day.
        local = first.astimezone(grid.zone)
        if not (span := last.astimezone(grid.zone) - local) % _DAY:
            return [(local + days * _DAY).astimezone(UTC) for days in _even_steps(span // _DAY, points)]
    steps = _even_steps(grid.count_steps(last - first), points)
    return [min(first + count * grid.step, last) for count in steps]


def _even_steps(last: int, points: int) -> set[int]:
    return {round(last * number / (points - 1)) for number in range(points)}
