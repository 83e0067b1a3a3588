"""Tests the check on ships, modes, plants and walls: a good plan, worked by hand, is spoilt by one edit."""

from datetime import timedelta

import polars as pl
import pytest

from phosplan.models.lines.check.verdict import check
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.result_tables import LOADINGS
from tests.support import plant
from tests.support.cases import hour
from tests.support.port import CARGOES, SHIPS

ORDERS = f"{plant.ORDERS},early_cost_per_hour,mode_id,plant_id,line_id,pinned_start"
A, B = "a,A,40,,h8,2,,South,,", "b,B,20,,,,half,,,"
PINNED_SHIPS, S1, S2 = f"{SHIPS},plant_id,berth_id,pinned_start", "S1,h4,3,10,,,", "S2,h9,9,1,,,"
STOCK, MOVES = "item_id,quantity,capacity,plant_id", "item_id,time,quantity,end,plant_id"
AREAS = "area_id,family_id,start,end,capacity,separation_tonnes,plant_id"
TRANSFERS, STOPS = "from_plant,to_plant,hours,cost_per_tonne", "line_id,start,end"
USES = "line_type,product_id,material_id,per_tonne,mode_id | fast,B,acid,2,"
BEST_EFFORT = {"best_effort": "true"}

# In the North, L1 makes order a until h4, and then order b at half rate from h5 to h9, with acid that comes just as
# fast. Order a is in the South at h5.5. There, ship S1 takes 30 t of it and the 10 t of B that are in stock, around a
# closure, and leaves 2 hours late. The hall in the South is fullest at h5, with 30 t of A, the B and a wall of 5 t.
CASE = {
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
    " | fast,A,10,10, | fast,B,10,10,full | fast,B,5,6,half | slow,A,5,8,",
    "products": "product_id,family_id | A,F | B,F",
    "orders": f"{ORDERS} | {A} | {B}",
    "consumption": f"{USES} | fast,B,acid,1,half",
    "inventory": f"{STOCK} | B,10,,South",
    "movements": f"{MOVES} | acid,h5,20,h9,North",
    "storage_areas": f"{AREAS} | hall,F,,,45,5,South",
    "transfers": f"{TRANSFERS} | North,South,1.5,0.5",
    "berths": "berth_id,tonnes_per_hour,plant_id | Q1,20,South | Q2,20,North | Q3,20,South",
    "maintenance": f"{STOPS} | Q1,h7,h8",
    "ships": f"{PINNED_SHIPS} | {S1} | {S2}",
    "cargoes": f"{CARGOES} | S1,A,30 | S1,B,10 | S2,A,10",
}
# Ship, berth, product, start, end, tonnes.
LOADS = {"1A": ("S1", "Q1", "A", 5, 7, 30.0), "1B": ("S1", "Q1", "B", 8, 9, 10.0), "2A": ("S2", "Q1", "A", 9, 10, 10.0)}
# Production, the changeover, holding, the transfer and demurrage.
COST = (40 + 24) + 5 + 2.5 * 2 + 40 * 0.5 + 2 * 10


def case(**changes):
    """Return the good plan's case, with these tables replaced."""
    return plant.typed(**CASE | changes)


def loadings(edits):
    """Return the good loadings with these values changed, by their key in LOADS. None removes a row."""
    rows = {name: dict(zip(LOADINGS.schema, row, strict=True)) for name, row in LOADS.items()}
    kept = [row | edits.get(name, {}) for name, row in rows.items() if edits.get(name, {}) is not None]
    return LOADINGS.frame([row | {name: hour(row[name]) for name in ("start", "end")} for row in kept])


def at(start, end):
    return {"start": start, "end": end}


def ships(first=S1, second=S2):
    return {"ships": f"{PINNED_SHIPS} | {first} | {second}"}


def orders(a=A, b=B):
    return {"orders": f"{ORDERS} | {a} | {b}"}


def messages(verdict, rule):
    return " ".join(violation.message for violation in verdict.violations if violation.rule == rule)


@pytest.fixture(scope="module")
def plan():
    rows = [("a", "L1", hour(0), 40.0, None), ("b", "L1", hour(5), 20.0, "half")]
    schedule = pl.DataFrame(rows, schema=["order_id", "line_id", "start", "quantity", "mode_id"], orient="row")
    return PLANNER.replanner.evaluate_decisions(case(), {"schedule": schedule, "loadings": loadings({})}).tables


def test_the_good_plan_passes(plan):
    verdict = check(case(), plan)

    assert (verdict.violations, verdict.objective) == ((), COST)
    assert plan["loadings"].equals(loadings({}))


@pytest.mark.parametrize(
    ("rule", "words", "edits"),
    [
        ("loading_rows", "has no berth_id", {"2A": {"berth_id": None}}),
        ("loading_rows", "with B, which it has not asked for", {"2A": {"product_id": "B"}}),
        ("loading_rows", "unknown berth L1", {"2A": {"berth_id": "L1"}}),
        ("loading_rows", "impossible quantity nan", {"2A": {"quantity": float("nan")}}),
        ("loading_rows", "does not fit in the horizon", {"2A": at(16, 17)}),
        ("loading_rows", "on period boundaries", {"2A": at(9.5, 10.5)}),
        ("full_cargoes", "Ship S2 is not loaded", {"2A": None}),
        ("full_cargoes", "gets 0.000 t of B", {"1B": None}),
        ("full_cargoes", "gets 29.000 t of A", {"1A": {"quantity": 29.0}}),
        (
            "full_cargoes",
            "its A in 2 loadings",
            {"1A": {"quantity": 25.0}, "1B": {"product_id": "A", "quantity": 5.0}},
        ),
        ("loading_times", "but arrives at Mon 4 Jan 09:00", {"2A": at(8, 9) | {"berth_id": "Q3"}}),
        ("loading_times", "more than one berth", {"1B": {"berth_id": "Q3"}}),
        ("loading_times", "when berth Q1 is closed", {"1B": at(7, 8)}),
        ("loading_times", "at Mon 4 Jan 07:00, and not at Mon 4 Jan 06:00", {"1A": at(5, 6)}),
        ("loading_times", "too late to take its 30.00 t of A", {"1B": at(14, 15), "1A": at(15, 16)}),
        ("loading_times", "which is not just after its A", {"1B": at(10, 11), "2A": at(11, 12)}),
        ("loading_times", "which is not just after its A", {"1B": at(6, 7)}),
        ("one_ship_at_a_time", "both ship S1 and ship S2", {"1A": at(6, 9), "1B": at(9, 10)}),
        ("cargo_in_stock", "Ships take A at North that is not there", {"2A": {"berth_id": "Q2"}}),
        ("storage_areas", "F at South does not fit", {"1A": at(6, 9), "1B": at(9, 10), "2A": at(10, 11)}),
    ],
)
def test_a_bad_loading_is_caught(rule, words, edits, plan):
    assert words in messages(check(case(), plan | {"loadings": loadings(edits)}), rule)


@pytest.mark.parametrize(
    ("rule", "words", "changes"),
    [
        ("loading_times", "which is not at North", ships(second="S2,h9,9,1,North,,")),
        ("loading_times", "may start only at", {"ships": f"{SHIPS},earliest_start | S1,h4,3,10, | S2,h9,9,1,h10"}),
        ("ship_pins", "pinned to berth Q3, but is at Q1", ships(second="S2,h9,9,1,,Q3,")),
        ("ship_pins", "pinned to berth Q3", ships(second="S2,h9,9,1,,Q3,") | {"settings": BEST_EFFORT}),
        ("ship_pins", "pinned to start at Mon 4 Jan 11:00", ships(second="S2,h9,9,1,,,h11")),
        ("cargo_in_stock", "by up to 10.00 t", {"transfers": f"{TRANSFERS} | North,South,4.5,0.5"}),
        ("cargo_in_stock", "by up to 1.00 t", {"inventory": f"{STOCK} | B,9,,South", "settings": {"stocks": "report"}}),
        ("cargo_in_stock", "by up to 1.00 t", {"inventory": f"{STOCK} | B,9,,South", "settings": BEST_EFFORT}),
        ("cargo_in_stock", "from Mon 4 Jan 13:00", {"movements": f"{CASE['movements']} | B,h12,-1,,South"}),
        ("eligibility", "no transfer to South", {"transfers": f"{TRANSFERS} | South,North,1,1"}),
        ("eligibility", "cannot make B in the mode half", {"routings": CASE["routings"].replace("half", "low")}),
        ("pins", "pinned to the mode full", orders(b="b,B,20,,,,full,,,")),
        ("pins", "pinned to the mode full", orders(b="b,B,20,,,,full,,,") | {"settings": BEST_EFFORT}),
        ("windows", "arrives at Mon 4 Jan 05:30; the latest", orders(a="a,A,40,,h5,2,,South,,")),
        ("windows", "arrives at Mon 4 Jan 05:30; the earliest", orders(a="a,A,40,h6,h8,2,,South,,")),
        (
            "windows",
            "after the horizon",
            orders(a="a,A,40,,,,,South,,") | {"transfers": f"{TRANSFERS} | North,South,12.5,0"},
        ),
        ("materials", "acid at North runs out", {"consumption": USES}),
        ("materials", "by up to 4.00 t", {"movements": f"{MOVES} | acid,h5,20,h10,North"}),
        ("materials", "by up to 20.00 t", {"movements": f"{MOVES} | acid,h5,20,h9,South"}),
        ("storage_areas", "at Mon 4 Jan 05:00, by up to 1.00 t", {"storage_areas": f"{AREAS} | hall,F,,,45,6,South"}),
        ("schedule_figures", "has cost", orders(a="a,A,40,,h8,3,,South,,")),
        ("published_costs", "has cost", {"transfers": f"{TRANSFERS} | North,South,1.5,0.6"}),
        ("published_port_calls", "demurrage", ships(first="S1,h4,3,11,,,")),
        ("published_port_calls", "waiting_hours", ships(first="S1,h3,4,10,,,")),
        ("published_port_calls", "status", ships(second="S2,h9,0.5,0,,,")),
    ],
)
def test_the_plan_is_refused_for_another_case(rule, words, changes, plan):
    assert words in messages(check(case(**changes), plan), rule)


@pytest.mark.parametrize(
    ("table", "column", "value", "rule"),
    [
        ("schedule", "arrival", pl.col("arrival") + timedelta(minutes=1), "schedule_figures"),
        ("schedule", "to_plant", pl.lit("North"), "schedule_figures"),
        ("schedule", "mode_id", pl.lit(None, pl.String), "eligibility"),
        ("stocks", "plant_id", pl.lit("North"), "published_curves"),
        ("storage", "capacity", pl.lit(45.0), "published_curves"),
        ("port_calls", "berth_id", pl.lit("Q3"), "published_port_calls"),
    ],
)
def test_a_wrong_column_is_caught(table, column, value, rule, plan):
    assert messages(check(case(), plan | {table: plan[table].with_columns(value.alias(column))}), rule)


@pytest.mark.parametrize(
    ("stock", "closure", "is_refused"), [(10, "Q1,h7,h8", True), (9, "Q1,h7,h8", False), (10, "Q1,h12,h13", False)]
)
@pytest.mark.parametrize("edits", [{}, {"2A": None}], ids=["moved", "left out"])
def test_best_effort_breaks_the_pin_of_a_ship_only_for_a_cause(stock, closure, is_refused, edits, plan):
    tables = {"inventory": f"{STOCK} | A,{stock},,South", "maintenance": f"{STOPS} | {closure}"}
    pinned = case(**ships(second="S2,h9,9,1,,Q1,h12"), **tables, settings=BEST_EFFORT)

    assert bool(messages(check(pinned, plan | {"loadings": loadings(edits)}), "ship_pins")) == is_refused


def test_the_smallest_of_many_cargoes_come_last():
    products = "CDEFG"
    many = plant.typed(
        settings={"method": "model2"},
        orders=plant.ORDERS,
        inventory=" | ".join(["item_id,quantity,capacity", *(f"{product},10," for product in products)]),
        berths="berth_id,tonnes_per_hour | Q1,10",
        ships=f"{SHIPS} | S1,h0,0,1",
        cargoes=" | ".join([CARGOES, *(f"S1,{product},{10 - at}" for at, product in enumerate(products))]),
    )
    tables = plant.checked(many).tables
    backwards = tables["loadings"].with_columns(pl.col("start", "end").reverse())

    assert "smallest cargoes last" in messages(check(many, tables | {"loadings": backwards}), "loading_times")
