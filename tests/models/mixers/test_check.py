"""Tests that the mixers check catches a breach of each rule."""

import polars as pl
import pytest

from phosplan.models.mixers.check.verdict import check, check_schedule
from phosplan.models.mixers.result_tables import SCHEDULE
from tests.support import yard
from tests.support.cases import minute
from tests.support.yard import CLEANINGS, ORDERS, RATES

A, B = ("M1", "A", "P", 0, 10, 100), ("M1", "B", "Q", 10, 15, 50)
THREE = {"mixers": "mixer_id,position | M1,1 | M2,2 | M3,3", "rates": f"{RATES} | M1,P,10 | M1,Q,10 | M3,P,10"}
BREACHES = [
    ("complete_rows", {}, [A, B, ("M1", "B", "Q", 15, 20, 0)]),
    ("complete_rows", {}, [A, (None, *B[1:])]),
    ("eligibility", {}, [A, B, ("M1", "B", "P", 15, 20, 50)]),
    ("eligibility", THREE, [A, ("M3", *B[1:])]),
    ("grid", {}, [A, ("M1", "B", "Q", 11, 16, 50)]),
    ("grid", {}, [A, ("M1", "B", "Q", 60, 65, 50)]),
    ("quantities", {}, [A]),
    ("quantities", {}, [A, B, ("M1", "B", "Q", 15, 20, 1)]),
    ("rates", {}, [("M1", "A", "P", 0, 5, 100), B]),
    ("rates", {}, [A, ("M1", "B", "Q", 10, 20, 50)]),
    ("one_at_a_time", {}, [A, ("M1", "B", "Q", 5, 10, 50)]),
    ("neighbours", THREE, [("M1", "A", "P", 0, 5, 50), ("M3", "A", "P", 20, 25, 50), B]),
    ("arrivals", {"orders": f"{ORDERS},arrival | A,P,100, | B,Q,50,t11"}, [A, B]),
    ("stops", {"maintenance": "mixer_id,start,end | M1,t14,t20"}, [A, B]),
    ("cleaning_time", {"cleanings": f"{CLEANINGS},minutes | M1,P,Q,30,1"}, [A, B]),
]


def schedule(rows):
    """Build a schedule from rows of mixer, truck, product, start minute, end minute and quantity."""
    timed = [(*row[:3], minute(row[3]), minute(row[4]), float(row[5])) for row in rows]
    return pl.DataFrame(timed, SCHEDULE.schema.names()[:6], orient="row")


def test_cleaning_is_charged_across_idle_periods():
    verdict = check_schedule(yard.typed(), schedule([A, ("M1", "B", "Q", 20, 25, 50)]))

    assert (verdict.violations, verdict.objective) == ((), 10 + 25 + 30)


@pytest.mark.parametrize(("rule", "changes", "rows"), BREACHES)
def test_a_breach_is_caught(rule, changes, rows):
    assert rule in {violation.rule for violation in check_schedule(yard.typed(**changes), schedule(rows)).violations}


@pytest.fixture(scope="module")
def solved():
    """Return a small case and the result tables of its checked plan, which include a Pareto front."""
    case = yard.typed(settings={"trade_off": 5, "work_limit": 3000})
    return case, yard.checked(case).tables


@pytest.mark.parametrize(
    ("rule", "table", "spoil"),
    [
        ("published_call_ups", "call_ups", lambda frame: frame.with_columns(bay=pl.lit("M2"))),
        ("published_call_ups", "call_ups", lambda frame: frame.head(1)),
        ("published_cleanings", "cleanings", lambda frame: frame.with_columns(cost=29.0)),
        ("published_cleanings", "cleanings", lambda frame: pl.concat([frame, frame])),
        ("published_cleanings", "cleanings", lambda frame: frame.drop("start")),
        ("published_trade_off", "trade_off", lambda frame: frame.with_columns(~pl.col("published"))),
        ("published_trade_off", "trade_off_schedules", lambda frame: frame.tail(-1)),
        ("published_trade_off", "trade_off_schedules", lambda frame: frame.with_columns(point=3 - pl.col("point"))),
    ],
)
def test_a_wrong_table_is_caught(solved, rule, table, spoil):
    case, tables = solved

    assert {violation.rule for violation in check(case, {**tables, table: spoil(tables[table])}).violations} == {rule}
