"""Applies the rules of the mixers check in order, and adds the rules for the tables that follow from the schedule."""

from collections.abc import Iterator
from itertools import pairwise
from math import isclose

import polars as pl

from phosplan.models.core.checking import Rule, Verdict, apply_rules, compare_with_replay, describe_unreadable_table
from phosplan.models.core.tables import Case, Frames
from phosplan.models.mixers.check import bays, rules
from phosplan.models.mixers.check.context import CheckContext
from phosplan.models.mixers.check.pins import pins
from phosplan.models.mixers.result_tables import CALL_UPS, CLEANINGS, SCHEDULE, TRADE_OFF, TRADE_OFF_SCHEDULES

# The other rules rely on these, and are skipped if one of these is broken.
_FOUNDATIONS: tuple[Rule[CheckContext], ...] = (rules.complete_rows, rules.eligibility, rules.grid)
_SCHEDULE_RULES: tuple[Rule[CheckContext], ...] = (
    rules.quantities,
    rules.rates,
    rules.one_at_a_time,
    rules.neighbours,
    bays.one_bay,
    bays.trucks_per_bay,
    rules.arrivals,
    rules.stops,
    rules.cleaning_time,
    pins,
)


def check(case: Case, plan: Frames) -> Verdict:
    """Check all the result tables of a plan against the case, and recompute its objective."""
    published = (published_call_ups, published_cleanings, published_trade_off)
    return apply_rules(CheckContext(case, plan), _FOUNDATIONS, _SCHEDULE_RULES + published, _objective)


def check_schedule(case: Case, schedule: pl.DataFrame) -> Verdict:
    """Check a schedule that has no other result tables, such as one made elsewhere, and compute its objective."""
    if "bay_position" not in schedule.columns:
        schedule = schedule.with_columns(bay_position=pl.lit(None, pl.Int64))
    return apply_rules(CheckContext(case, {SCHEDULE.name: schedule}), _FOUNDATIONS, _SCHEDULE_RULES, _objective)


def published_call_ups(context: CheckContext) -> Iterator[str]:
    """The call-up list is that of the schedule."""
    return compare_with_replay(context.plan, CALL_UPS, context.call_ups)


def published_cleanings(context: CheckContext) -> Iterator[str]:
    """The cleanings are those that the schedule needs, also across idle periods."""
    return compare_with_replay(context.plan, CLEANINGS, context.cleanings)


def published_trade_off(context: CheckContext) -> Iterator[str]:
    """Each plan of the trade-off obeys every rule, loads as much, has its figures, and is beaten by no other."""
    if fault := describe_unreadable_table(context.plan, TRADE_OFF_SCHEDULES):
        yield fault
        return
    points = []
    published_schedule = context.plan[SCHEDULE.name].select(SCHEDULE.schema.names()).sort(SCHEDULE.key)
    for (point,), rows in context.plan[TRADE_OFF_SCHEDULES.name].sort("point").group_by("point", maintain_order=True):
        other = CheckContext(context.case, {SCHEDULE.name: rows})
        if violations := apply_rules(other, _FOUNDATIONS, _SCHEDULE_RULES, _objective).violations:
            yield f"In point {point} of the trade-off: {violations[0].message}"
            return
        if not _loads_as_much(other, context):
            yield f"Point {point} of the trade-off does not load as much of each priority as the published plan."
        figures = {"waiting": other.waiting, "cleaning": other.cleaning_cost, "objective": other.objective}
        is_published = rows[published_schedule.columns].sort(SCHEDULE.key).equals(published_schedule)
        points.append(figures | {"point": point, "published": is_published})
    yield from compare_with_replay(context.plan, TRADE_OFF, points)
    for one, next_one in pairwise(points):
        if one["waiting"] >= next_one["waiting"] or one["cleaning"] <= next_one["cleaning"]:
            yield f"Points {one['point']} and {next_one['point']} do not trade waiting against cleaning."


def _loads_as_much(one: CheckContext, other: CheckContext) -> bool:
    first, second = one.loaded_by_priority, other.loaded_by_priority
    return all(isclose(first.get(each, 0), second.get(each, 0), abs_tol=1e-3) for each in first | second)


def _objective(context: CheckContext) -> float:
    return context.objective
