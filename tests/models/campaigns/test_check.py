"""The check catches a breach of each of the nine conditions, and a wrong figure in each table."""

from datetime import timedelta

import polars as pl
import pytest

from phosplan.models.campaigns.check.context import DELIVERY_DECISIONS, SCHEDULE_DECISIONS
from phosplan.models.campaigns.check.verdict import check, check_schedule
from tests.support import network
from tests.support.cases import hour
from tests.support.network import FIXED, ORDERS, STOPS

col = pl.col
MID, FIN = ("m", "mid-1", 80, 93, 2, True, True), ("f", "fin-1", 89, 100, 4, True, True)
EARLIER = ("e", "mid-1", 20, 27, 1, True, False)
BREACHES = [
    ("complete_rows", {}, [MID, ("m", *FIN[1:])], 100),
    ("complete_rows", {"orders": f"{ORDERS} | a,FIN,40,h100 | b,FIN,1,h100"}, [MID, FIN], 100),
    ("routings", {}, [MID, ("f", "fin-9", *FIN[2:])], 100),
    ("fixed_campaigns", {"fixed_campaigns": f"{FIXED} | m,mid-1,h79,2"}, [MID, FIN], 100),
    ("one_at_a_time", {"maintenance": f"{STOPS} | F2,h70,h79"}, [MID, FIN], 100),
    ("one_at_a_time", {"maintenance": f"{STOPS} | F3,h101,h110"}, [MID, FIN], 100),
    ("one_at_a_time", {}, [("e", "mid-1", 74, 81, 1, True, False), (*MID[:5], False, True), FIN], 100),
    ("frozen_zones", {"frozen_zones": "product_id,until | MID,h79"}, [MID, FIN], 100),
    ("minimum_sizes", {"orders": f"{ORDERS} | a,FIN,10,h100"}, [MID, ("f", "fin-1", 89, 94, 1, True, True)], 100),
    ("durations", {}, [MID, ("f", "fin-1", 89, 99, 4, True, True)], 100),
    ("savings", {}, [EARLIER, MID, FIN], 100),
    ("savings", {}, [MID, (*FIN[:6], False)], 100),
    ("savings", {"maintenance": f"{STOPS} | F1,h40,h41"}, [EARLIER, (*MID[:5], False, True), FIN], 100),
    # Both campaigns make enough, but the third batch of FIN starts an hour before the second of MID yields.
    ("stocks", {}, [("m", "mid-1", 81, 94, 2, True, True), FIN], 100),
    ("stocks", {"orders": f"{ORDERS} | a,FIN,40,h99"}, [MID, FIN], 99),
    ("horizon", {"settings": {"horizon_end": "h101"}}, [MID, FIN], 100),
    ("horizon", {}, [("m", "mid-1", 79.5, 92.5, 2, True, True), FIN], 100),
    ("deliveries", {"orders": f"{ORDERS} | a,FIN,40,h101"}, [MID, FIN], 100),
    ("deliveries", {"orders": f"{ORDERS} | a,RAW,1001,h100"}, [], 100),
]


def plan(rows, delivered):
    timed = [(*row[:2], hour(row[2]), hour(row[3]), *row[4:]) for row in rows]
    deliveries = DELIVERY_DECISIONS.frame([{"order_id": "a", "time": hour(delivered)}])
    return {"schedule": pl.DataFrame(timed, SCHEDULE_DECISIONS.schema, orient="row"), "deliveries": deliveries}


def test_a_plan_made_by_hand_passes():
    assert check_schedule(network.typed(), plan([EARLIER, (*MID[:5], False, True), FIN], 100)).violations == ()


@pytest.mark.parametrize(("rule", "changes", "rows", "delivered"), BREACHES)
def test_a_breach_is_caught(rule, changes, rows, delivered):
    verdict = check_schedule(network.typed(**changes), plan(rows, delivered))

    assert {violation.rule for violation in verdict.violations} == {rule}


@pytest.fixture(scope="module")
def solved():
    case = network.typed(orders=f"{ORDERS} | a,FIN,40,h10 | b,FIN,5,h300")
    return case, network.checked(case).tables


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("occupation", col("end") + timedelta(hours=1)),
        ("schedule", col("quantity") + 1),
        ("deliveries", col("late_hours") + 1),
        ("deliveries", pl.lit(None, pl.String).alias("reason")),
        ("batches", col("number").reverse()),
        ("stocks", col("quantity") + 0.01),
        ("shortages", col("quantity") - 1),
        ("objective", col("amount") * 1.01),
        ("pegging", col("quantity") * 2),
        ("pegging", pl.lit("b").alias("order_id")),
    ],
)
def test_a_wrong_table_is_caught(solved, table, change):
    case, tables = solved
    verdict = check(case, {**tables, table: tables[table].with_columns(change)})

    assert {violation.rule for violation in verdict.violations} == {f"published_{table}"}


@pytest.mark.parametrize("table", ["occupation", "batches", "stocks"])
def test_a_long_table_is_compared_by_its_keys(solved, table):
    case, tables = solved
    rows = tables[table]

    def faults(frame):
        return " ".join(violation.message for violation in check(case, {**tables, table: frame}).violations)

    assert not faults(rows.reverse())
    assert "lacks the row" in faults(rows[1:])
    assert "a row too many" in faults(pl.concat([rows[1:], rows[-1]]))
    assert "has the wrong" in faults(rows.with_columns(pl.when(False).then(pl.last()).alias(rows.columns[-1])))
