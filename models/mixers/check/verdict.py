"""The rules of the mixers planner, in the order in which they are applied, and those on what else it publishes."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from phosplan.models.core.checking import Rule, Verdict, apply_rules, compare_with_replay, describe_unreadable_table
from phosplan.models.core.tables import Case, Frames
from phosplan.models.mixers.check import rules
from phosplan.models.mixers.check.context import Books
from phosplan.models.mixers.result_tables import CALL_UPS, CLEANINGS, SCHEDULE, TRADE_OFF, TRADE_OFF_SCHEDULES

_FOUNDATIONS: tuple[Rule[Books], ...] = (rules.complete_rows, rules.eligibility, rules.grid)
_SCHEDULE: tuple[Rule[Books], ...] = (
    rules.quantities,
    rules.rates,
    rules.one_at_a_time,
    rules.neighbours,
    rules.arrivals,
    rules.stops,
    rules.cleaning_time,
)


def check(case: Case, plan: Frames) -> Verdict:
    published = (published_call_ups, published_cleanings, published_trade_off)
    return apply_rules(Books(case, plan), _FOUNDATIONS, _SCHEDULE + published, _objective)


def check_schedule(case: Case, schedule: pl.DataFrame) -> Verdict:
    """Judges a schedule that was made elsewhere."""
    return apply_rules(Books(case, {SCHEDULE.name: schedule}), _FOUNDATIONS, _SCHEDULE, _objective)


def published_call_ups(books: Books) -> Iterator[str]:
    """The call-up list is that of the schedule."""
    return compare_with_replay(books.plan, CALL_UPS, books.call_ups)


def published_cleanings(books: Books) -> Iterator[str]:
    """The cleanings are those that the schedule needs, also across idle periods."""
    return compare_with_replay(books.plan, CLEANINGS, books.cleanings)


def published_trade_off(books: Books) -> Iterator[str]:
    """Each plan of the trade-off obeys every rule, has the figures given for it, and is beaten by no other."""
    if fault := describe_unreadable_table(books.plan, TRADE_OFF_SCHEDULES):
        yield fault
        return
    points, own = [], books.plan[SCHEDULE.name].select(SCHEDULE.schema.names()).sort(SCHEDULE.key)
    for (point,), rows in books.plan[TRADE_OFF_SCHEDULES.name].sort("point").group_by("point", maintain_order=True):
        other = Books(books.case, {SCHEDULE.name: rows})
        if violations := apply_rules(other, _FOUNDATIONS, _SCHEDULE, _objective).violations:
            yield f"In point {point} of the trade-off: {violations[0].message}"
            return
        figures = {"waiting": other.waiting, "cleaning": other.cleaning, "objective": other.objective}
        points.append(figures | {"point": point, "published": rows[own.columns].sort(SCHEDULE.key).equals(own)})
    yield from compare_with_replay(books.plan, TRADE_OFF, points)
    for one, next_one in pairwise(points):
        if one["waiting"] >= next_one["waiting"] or one["cleaning"] <= next_one["cleaning"]:
            yield f"Points {one['point']} and {next_one['point']} do not trade waiting against cleaning."


def _objective(books: Books) -> float:
    return books.objective
