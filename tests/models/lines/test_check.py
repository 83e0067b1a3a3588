"""Tests the check: a good plan, worked by hand, is spoilt by one edit to itself or to its case."""

from datetime import UTC, datetime, timedelta
from random import Random

import polars as pl
import pytest

from phosplan.models.lines.check.verdict import check, check_schedule
from phosplan.models.lines.result_tables import RESULTS
from tests.support import plant
from tests.support.cases import hour
from tests.support.enumeration import best_plan
from tests.support.random_plants import random_plant

ORDERS = f"{plant.ORDERS},earliest_start,pull,line_id,pinned_start,min_lot,late_cost_per_hour"
A, B, C = "a,A,40,h8,,,,L1,h5,,", "b,B,20,,h12,,,,,,3", "c,A,30,,h15,,0,L2,,10,"
STOCK, MOVES, AREAS = "item_id,quantity,capacity", "item_id,time,quantity", "area_id,family_id,start,end,capacity"
SHIFTS, STOPS, BANS = "line_id,weekday,start,end", "line_id,start,end", "line_type,from_product,to_product"
BY_FAMILY = "line_type,from_family,to_family,hours,cost"
ONLY_B_TO_A = "line_type,from_product,to_product,hours,cost | fast,B,A,2,7"

# L1 makes 15 t of B until h1.5, changes to A in the hours from h2 and h4, and makes order a from h5, at half rate for
# two hours. It changes back from h10, and ends order b an hour late. Every stock limit is just met, and B is short.
CASE = {
    "orders": f"{ORDERS} | {A} | {B} | {C}",
    "in_progress": "order_id,line_id,product_id,end | w,L1,B,h1.5",
    "maintenance": f"{STOPS} | L1,h3.25,h3.5",
    "reduced_rates": "line_id,start,end,factor | L1,h5,h7,0.5 | L1,h6,h6.5,0.8",
    "consumption": "line_type,product_id,material_id,per_tonne | fast,A,acid,1 | fast,B,acid,2",
    "products": "product_id,family_id | A,F | B,F",
    "inventory": f"{STOCK} | acid,70, | A,0,70",
    "movements": f"{MOVES} | acid,h11.5,40 | B,h8,-20",
    "storage_areas": f"{AREAS} | hall,F,,,85",
}
# Order, line, product, tonnes, setup_start, start, end, lot.
SCHEDULE = {
    "a": ("a", "L1", "A", 40.0, 2, 5, 10, 1),
    "b": ("b", "L1", "B", 20.0, 10, 11, 13, 1),
    "c1": ("c", "L2", "A", 12.5, 0, 0, 3, 1),
    "c2": ("c", "L2", "A", 17.5, 11, 11, 15, 2),
}
COLUMNS = ("order_id", "line_id", "product_id", "quantity", "setup_start", "start", "end", "lot")
TIMES = ("setup_start", "start", "end")
COST = (40 + 7) + (20 + 5 + 3) + (3 + 4) * 8


def frame(rows):
    """Build a schedule from rows whose times are in hours."""
    dated = [row | {name: hour(row[name]) for name in TIMES} for row in rows]
    return RESULTS[0].frame(dated).select(COLUMNS)


def schedule(**edits):
    """Return the good schedule with these values changed, by lot. None removes a lot."""
    rows = {name: dict(zip(COLUMNS, row, strict=True)) for name, row in SCHEDULE.items()}
    return frame([row | edits.get(name, {}) for name, row in rows.items() if edits.get(name, {}) is not None])


def case(**changes):
    """Return the good schedule's case, with these tables replaced."""
    return plant.typed(**CASE | changes)


def orders(a=A, b=B, c=C):
    """Return the table of orders, with any of its three rows replaced."""
    return {"orders": f"{ORDERS} | {a} | {b} | {c}"}


def at(setup_start, start, end):
    """Return a lot's three times, in hours, as an edit."""
    return {"setup_start": setup_start, "start": start, "end": end}


def has_violation(verdict, rule, words):
    """Return whether this rule is broken, with a message that has these words."""
    return any(violation.rule == rule and words in violation.message for violation in verdict.violations)


MOVES_BY_HAND = [
    ("complete_rows", "Order a has no line_id", {"a": {"line_id": None}}),
    ("complete_rows", "impossible quantity nan", {"a": {"quantity": float("nan")}}),
    ("complete_rows", "impossible quantity -5", {"c1": {"quantity": -5.0}, "c2": {"quantity": 35.0}}),
    ("eligibility", "order x that is not in the order book", {"a": {"order_id": "x"}}),
    ("eligibility", "for A, but B was ordered", {"b": {"product_id": "A"}}),
    ("eligibility", "unknown line L9", {"b": {"line_id": "L9"}}),
    ("eligibility", "L2, which cannot make B", {"b": {"line_id": "L2"}}),
    ("grid", "11:30, which is not a period boundary", {"b": {"start": 11.5}}),
    ("grid", "ends at Mon 4 Jan 17:00, outside the horizon", {"b": at(14, 15, 17)}),
    ("grid", "starts at Sun 3 Jan 23:00, outside the horizon", {"c1": at(-1, -1, 2)}),
    ("quantities", "Order b is not scheduled", {"b": None}),
    ("quantities", "Order c gets 29.900 t", {"c1": {"quantity": 12.4}}),
    ("splits", "Lot 1 of order c is 9.000 t", {"c1": {"quantity": 9.0}, "c2": {"quantity": 21.0}}),
    ("lot_numbers", "order c are numbered [2, 1]", {"c1": {"lot": 2}, "c2": {"lot": 1}}),
    ("pins", "pinned to line L1, but is on L2", {"a": {"line_id": "L2"}}),
    ("pins", "pinned to start at Mon 4 Jan 05:00", {"a": at(4, 6, 11)}),
    ("durations", "finishes its 40.00 t at Mon 4 Jan 10:00", {"a": {"end": 9}}),
    ("durations", "finishes its 20.00 t at Mon 4 Jan 13:00", {"b": {"end": 14}}),
    ("durations", "when line L1 does not work", {"b": at(3, 3, 6)}),
    ("durations", "too late for line L1", {"b": at(14, 15, 16)}),
    ("windows", "the latest is Mon 4 Jan 15:00", {"c2": at(12, 12, 16)}),
    ("work_in_progress", "order w in progress until Mon 4 Jan 01:30", {"b": at(1, 1, 3)}),
    ("one_at_a_time", "L1 makes both order a and order b", {"b": at(8, 9, 11)}),
    ("one_at_a_time", "lot 1 of order c and lot 2 of order c", {"c2": at(2, 2, 6)}),
    ("setups", "needs 1 h on line L1 to change from A to B, and has 0 h", {"b": at(10, 10, 12)}),
    ("setups", "from Mon 4 Jan 03:00, not Mon 4 Jan 02:00", {"a": {"setup_start": 3}}),
    ("setups", "from Mon 4 Jan 10:00, not Mon 4 Jan 11:00", {"c2": {"setup_start": 10}}),
]
OTHER_CASES = [
    ("splits", "it has no min_lot", orders(c="c,A,30,,,,,,,,")),
    ("splits", "its start is pinned", orders(c="c,A,30,,,,,,h0,10,")),
    ("splits", "the most is 1", {"settings": {"max_lots": 1}}),
    ("grid", "order c ends at Mon 4 Jan 15:00, outside", {"settings": {"horizon_end": "h14.75"}}),
    ("grid", "Order a starts", {"settings": {"period_minutes": 120}}),
    ("windows", "the earliest is Mon 4 Jan 10:30", orders(a="a,A,40,h10.5,,,,,,,")),
    ("windows", "Order a starts at Mon 4 Jan 05:00; the earliest", orders(a="a,A,40,,,h5.5,,,,,")),
    ("windows", "Order b ends", orders(b="b,B,20,,h12.5,,,,,,")),
    ("windows", "Order b ends", {"settings": {"objective": "makespan"}}),
    ("durations", "at Mon 4 Jan 04:00", {"maintenance": f"{CASE['maintenance']} | L2,h1.25,h1.5"}),
    ("durations", "at Mon 4 Jan 04:00", {"shifts": f"{SHIFTS} | L2,sun,22:00,01:30 | L2,mon,02:00,02:00"}),
    ("durations", "when line L1 does not work", {"shifts": f"{SHIFTS} | ,mon,06:00,22:00"}),
    (
        "durations",
        "starts at Mon 4 Jan 09:00, when line L2 does not work",
        {"shifts": f"{SHIFTS} | L2,mon,00:00,08:00", "settings": {"timezone": "Asia/Tokyo"}},
    ),
    ("setups", "has 1 h after order w", {"in_progress": "order_id,line_id,product_id,end | w,L1,B,h2.25"}),
    ("setups", "needs 2 h", {"changeovers": f"{ONLY_B_TO_A} | fast,A,B,1.1,5"}),
    ("setups", "needs 3 h", {"changeovers": ONLY_B_TO_A, "family_changeovers": f"{BY_FAMILY} | fast,F,F,3,0"}),
    (
        "setups",
        "needs 4 h",
        {"changeovers": ONLY_B_TO_A, "settings": {"default_changeover_hours": 4, "default_changeover_cost": 1}},
    ),
    ("allowed_changeovers", "from A to B is forbidden", {"forbidden_changeovers": f"{BANS} | fast,A,B"}),
    ("allowed_changeovers", "Order a follows order w", {"forbidden_changeovers": f"{BANS} | ,B,A"}),
    ("allowed_changeovers", "is in no table", {"changeovers": ONLY_B_TO_A}),
    (
        "materials",
        "acid runs out from Mon 4 Jan 10:00 to Mon 4 Jan 11:00, by up to 0.02 t",
        {"inventory": f"{STOCK} | acid,69.98,", "movements": f"{MOVES} | acid,h11,50"},
    ),
    ("materials", "acid runs out at Mon 4 Jan 12:00", {"movements": f"{MOVES} | acid,h12,40"}),
    ("materials", "by up to 40.00 t", {"movements": f"{MOVES} | acid,h16,40 | acid,h-1,40"}),
    ("materials", "acid runs out from Mon 4 Jan 01:00", {"inventory": STOCK}),
    ("capacities", "A is above its capacity from Mon 4 Jan 15:00", {"inventory": f"{STOCK} | A,0,69"}),
    ("storage_areas", "Family F does not fit", {"storage_areas": f"{AREAS} | hall,F,,,84"}),
    ("storage_areas", "at Mon 4 Jan 16:00, by up to 85.00 t", {"storage_areas": f"{AREAS} | hall,F,,h15,85"}),
    ("storage_areas", "at Mon 4 Jan 01:00", {"storage_areas": f"{AREAS} | hall,F,h1,,85"}),
    ("storage_areas", "by up to 1.00 t", {"storage_areas": f"{AREAS} | x,F,,,69", "movements": f"{MOVES} | B,h0,-99"}),
]
HARMLESS = {
    "as it is": {},
    "a stock within the tolerance": {"inventory": f"{STOCK} | acid,69.995, | A,0,69.995"},
    "reported stocks": {"inventory": f"{STOCK} | acid,0, | A,0,1", "settings": {"stocks": "report"}},
    "an unlimited material": {"inventory": STOCK, "movements": f"{MOVES} | B,h8,-20"},
    "two areas": {"storage_areas": f"{AREAS} | hall,F,,,50 | shed,F,h8,,35"},
    "shifts that meet within a period": {"shifts": f"{SHIFTS} | ,sun,22:00,06:30 | ,mon,06:30,15:00"},
    "a line's own shifts": {"shifts": f"{SHIFTS} | ,tue,06:00,07:00 | L1,mon,00:00,00:00 | L2,mon,00:00,15:00"},
    "a ban on another type": {"forbidden_changeovers": f"{BANS} | slow,A,B"},
    "changeovers that the products' own hide": {
        "family_changeovers": f"{BY_FAMILY} | fast,F,F,9,9",
        "settings": {"default_changeover_hours": 9, "default_changeover_cost": 9},
    },
    "a tiny remainder": {
        "routings": plant.TABLES["routings"].replace("fast,B,10,", "fast,B,9.999999,"),
    },
}


@pytest.mark.parametrize("name", HARMLESS)
def test_the_good_schedule_passes(name):
    verdict = check_schedule(case(**HARMLESS[name]), schedule())

    assert (verdict.violations, verdict.objective) == ((), COST)


@pytest.mark.parametrize(("objective", "value"), [("makespan", 15), ("peak", 20)])
def test_the_other_objectives(objective, value):
    verdict = check_schedule(case(**orders(b="b,B,20,,,,,,,,"), settings={"objective": objective}), schedule())

    assert (verdict.violations, verdict.objective) == ((), value)


@pytest.mark.parametrize(("rule", "words", "edits"), MOVES_BY_HAND)
def test_a_bad_move_is_caught(rule, words, edits):
    assert has_violation(check_schedule(case(), schedule(**edits)), rule, words)


@pytest.mark.parametrize(("rule", "words", "changes"), OTHER_CASES)
def test_the_plan_is_refused_for_a_stricter_case(rule, words, changes):
    assert has_violation(check_schedule(case(**changes), schedule()), rule, words)


@pytest.fixture(scope="module")
def plan():
    return plant.solve(case(), time_limit=10).tables


def edit_first_row(table, column, change):
    """Return a function that changes one column in the first row of a plan's table."""
    first = pl.int_range(pl.len()) == 0
    value = pl.when(first).then(change(pl.col(column))).otherwise(column)
    return lambda plan: {table: plan[table].with_columns(value.alias(column))}


def more(column):
    return column + 0.1


def later(column):
    return column + timedelta(hours=1)


FIGURES = [
    ("schedule_figures", "has cost", edit_first_row("schedule", "cost", more)),
    ("schedule_figures", "has late_hours", edit_first_row("schedule", "late_hours", more)),
    ("schedule_figures", "has pull_hours nan", edit_first_row("schedule", "pull_hours", lambda _: float("nan"))),
    ("published_costs", "has cost", edit_first_row("costs", "cost", more)),
    ("published_costs", "lacks a row", lambda plan: {"costs": plan["costs"].filter(pl.col("cost") > 0)}),
    ("published_costs", "a row too many: x", edit_first_row("costs", "order_id", lambda _: pl.lit("x"))),
    ("published_costs", "repeats a row", lambda plan: {"costs": pl.concat([plan["costs"]] * 2)}),
    ("published_costs", "lacks these columns", lambda plan: {"costs": plan["costs"].drop("term")}),
    *(
        ("published_utilisation", name, edit_first_row("utilisation", name, more))
        for name in RESULTS[2].schema.names()[1:]
    ),
    ("published_curves", "consumption table has tonnes", edit_first_row("consumption", "tonnes", more)),
    ("published_curves", "stocks table has quantity empty", edit_first_row("stocks", "quantity", lambda _: None)),
    ("published_curves", "stocks table has capacity 1.000", edit_first_row("stocks", "capacity", lambda _: 1.0)),
    ("published_curves", "storage table has quantity", edit_first_row("storage", "quantity", more)),
    ("published_curves", "storage table has capacity", edit_first_row("storage", "capacity", more)),
    ("published_curves", "storage table lacks a row", edit_first_row("storage", "time", later)),
    ("published_alerts", "B is short", lambda plan: {"alerts": plan["alerts"].clear()}),
    ("published_alerts", "a row too many", lambda plan: {"alerts": pl.concat([plan["alerts"]] * 2)}),
    ("published_alerts", "a row too many: stock_out", edit_first_row("alerts", "kind", lambda _: pl.lit("stock_out"))),
    ("published_alerts", "its alert has another", edit_first_row("alerts", "end", later)),
    ("published_alerts", "its alert has another", edit_first_row("alerts", "tonnes", more)),
    ("published_alerts", "its alert has another", edit_first_row("alerts", "worst_time", lambda _: hour(13))),
]


def test_the_planners_tables_pass(plan):
    verdict = check(case(), plan)

    assert (verdict.violations, verdict.objective) == ((), COST - 8)  # order c needs only six hours


@pytest.mark.parametrize(("rule", "words", "change"), FIGURES)
def test_a_wrong_figure_is_caught(rule, words, change, plan):
    assert has_violation(check(case(), plan | change(plan)), rule, words)


def test_the_worst_time_may_be_any_that_is_as_bad(plan):
    assert check(case(), plan | edit_first_row("alerts", "worst_time", later)(plan)).passed


@pytest.mark.parametrize("table", [table.name for table in RESULTS])
def test_a_missing_table_is_caught(table, plan):
    verdict = check(case(), {name: frame for name, frame in plan.items() if name != table})

    assert any(f"{table} table lacks" in violation.message for violation in verdict.violations)


NONSENSE = {
    pl.String: ("a", "c", "A", "B", "L1", "L2", "", None),
    pl.Float64: (0.0, 1e-300, 7.0, 1e11, 1e308, float("inf"), float("nan"), None),
    pl.Int64: (-1, 1, 2**62, None),
    pl.Datetime: (*map(hour, range(17)), datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC), None),
}


def test_nonsense_is_judged_and_never_raises(plan):
    random, given, refused = Random(0), case(settings={"timezone": "Asia/Tokyo"}), 0
    for _ in range(200):
        name = random.choice(["schedule", random.choice([name for name in plan if plan[name].height])])
        rows, schema = plan[name].to_dicts(), plan[name].schema
        for column in random.sample(schema.names(), 2):
            random.choice(rows)[column] = random.choice(NONSENSE[schema[column].base_type()])
        refused += not check(given, plan | {name: pl.DataFrame(rows, schema=schema)}).passed

    assert refused > 190


@pytest.mark.parametrize(("objective", "value"), [("cost", 490), ("makespan", 35), ("peak", 240)])
def test_enumeration_finds_the_papers_optima(objective, value):
    paper = plant.typed(**plant.PAPER | {"settings": plant.PAPER["settings"] | {"objective": objective}})

    assert best_plan(paper).objective == pytest.approx(value)


def test_the_check_and_enumeration_agree_on_random_plants():
    cases = [plant.typed(**random_plant(seed)) for seed in range(60)]
    solved = [(each, best) for each in cases if (best := best_plan(each))]

    assert len(solved) > 30
    for each, best in solved:
        verdict = check(each, {"schedule": best.schedule, "loadings": best.loadings})
        assert [v for v in verdict.violations if not v.rule.startswith("published_")] == []
        assert verdict.objective == pytest.approx(best.objective)
