"""Tests the validation rules across the tables of a lines case."""

from itertools import permutations

import pytest

import phosplan
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from phosplan.tasks.validate import validate_across_tables
from tests.support import plant
from tests.support.plant import ORDERS, TABLES

CHANGEOVERS, FORBIDDEN = "line_type,from_product,to_product,hours,cost", "line_type,from_product,to_product"
FAMILIES = "line_type,from_family,to_family,hours,cost"
WIP, AREAS = "order_id,line_id,product_id,end", "area_id,family_id,start,end,capacity"
STOCK, MOVES = "item_id,quantity,capacity", "item_id,time,quantity"
ACID = "line_type,product_id,material_id,per_tonne | fast,A,acid,1 | slow,A,acid,1"


def validate(**changes):
    return phosplan.validate("lines", plant.frames(**changes))


@pytest.fixture
def across(tmp_path):
    """Return a function that tests only the SQL rules on a changed case, which is quicker than full validation."""

    def across(**changes):
        run = RunRequest("lines", plant.frames(**changes))
        return [problem for result in validate_across_tables(run, ingest(run, tmp_path)) for problem in result.problems]

    return across


def places(problems, severity="error"):
    """Return the file, row and column of each problem of this severity."""
    return {(p.file, p.row, p.column) for p in problems if p.severity == severity}


def text(problems, file, row):
    """Return the first problem in this file and row, as it is printed."""
    return next(str(p) for p in problems if (p.file, p.row) == (file, row))


def test_the_example_and_the_paper_are_valid():
    (last_shipments,) = phosplan.validate("lines", phosplan.example("lines"))

    assert (last_shipments.severity, last_shipments.file) == ("warning", "movements")
    assert validate(**plant.PAPER) == []


def test_a_window_that_cannot_be_met_is_left_to_the_solver():
    assert validate(orders=f"{ORDERS} | a,A,40,,h1 | b,B,40,,h2") == []


def test_mistakes_in_orders_and_work_in_progress():
    orders = [
        f"{ORDERS},line_id,pinned_start,min_lot,late_cost_per_hour",
        *("x,X,40,,,,,,", "c,C,40,,,,,,", "b,B,40,,,L2,,,"),
        *("a1,A,40,,,,h1.5,,", "a2,A,40,,,,h16,,", "a3,A,40,,,,h-1,,"),
        *("a4,A,40,,,,,41,", "a5,A,40,,,,h15,10,", "a6,A,40,,,,,,5", "w,A,40,,,,,,", "a7,A,40,h5,h4,,,,"),
    ]
    problems = validate(
        orders=" | ".join(orders),
        routings=f"{TABLES['routings']} | sold,C,1,1",
        in_progress=f"{WIP} | w,L1,A,h1 | v,L2,B,h1",
    )

    columns = {1: "product_id", 2: "product_id", 3: "line_id", 7: "min_lot", 10: "order_id", 11: "latest_end"}
    columns |= dict.fromkeys((4, 5, 6), "pinned_start")
    assert places(problems) == {("in_progress", 2, "product_id"), *(("orders", *cell) for cell in columns.items())}
    assert places(problems, "warning") == {
        ("orders", 8, "min_lot"),
        ("orders", 9, "late_cost_per_hour"),
        ("routings", 4, "line_type"),
    }
    assert "value 'X': No line can make order x. Correct the name" in text(problems, "orders", 1)
    assert "cannot make order b" in text(problems, "orders", 3)
    assert "30 minutes into a period" in text(problems, "orders", 4)
    assert "before earliest_end" in text(problems, "orders", 11)


ONE_WAY = {"changeovers": f"{CHANGEOVERS} | fast,A,B,1,5"}
TWO_FAST = {"lines": "line_id,line_type | L1,fast | L2,slow | L3,fast"}


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({}, True),
        ({"settings": {"default_changeover_hours": 0}}, True),
        ({"settings": {"default_changeover_hours": 0, "default_changeover_cost": 0}}, False),
        ({"forbidden_changeovers": f"{FORBIDDEN} | fast,B,A"}, False),
        ({"forbidden_changeovers": f"{FORBIDDEN} | ,B,A"}, False),
        ({"forbidden_changeovers": f"{FORBIDDEN} | slow,B,A"}, True),
        ({"products": "product_id,family_id | A,F | B,G", "family_changeovers": f"{FAMILIES} | fast,G,F,1,1"}, False),
        ({"products": "product_id,family_id | A,F | B,G", "family_changeovers": f"{FAMILIES} | fast,F,G,1,1"}, True),
        ({"orders": f"{ORDERS},line_id | a,A,40,,,L1 | b,B,40,,,L3"}, False),
        ({"orders": f"{ORDERS},line_id | a,A,40,,,L1 | b,B,40,,,"}, True),
        ({"orders": f"{ORDERS} | b,B,40,,", "in_progress": f"{WIP} | w,L1,A,h1"}, False),
        ({"orders": f"{ORDERS} | a,A,40,,", "in_progress": f"{WIP} | w,L1,B,h-1"}, True),
    ],
)
def test_a_changeover_that_could_occur_is_never_free(changes, missing, across):
    errors = [problem for problem in across(**ONE_WAY | TWO_FAST | changes) if problem.severity == "error"]

    assert [(p.file, p.row, p.message) for p in errors] == [
        ("routings", 1, "Line type fast has no changeover to A from B.")
    ] * missing


def test_very_many_problems_are_summarised():
    products = [f"P{number}" for number in range(30)]
    many = {
        "lines": "line_id,line_type | L1,fast",
        "routings": " | ".join([TABLES["routings"].split(" | ")[0], *(f"fast,{name},1,1" for name in products)]),
        "orders": " | ".join([ORDERS, *(f"{name},{name},1,," for name in products)]),
    }
    rows = [f"fast,{before},{after},one,0" for before, after in permutations(products, 2)]
    missing = validate(**many, changeovers=CHANGEOVERS)
    mistyped = validate(**many, changeovers=" | ".join([CHANGEOVERS, *rows]))

    assert (len(missing), len(mistyped)) == (11, 200)
    assert "from P1, P10, P11, P12, P13 and 24 more" in missing[0].message
    assert "870 changeovers are missing" in missing[-1].message
    assert "670 more" in mistyped[-1].advice


def test_a_stray_name_is_an_error_where_it_would_change_the_plan():
    problems = validate(
        lines=f"{TABLES['lines']} | L3,Fast | L4,spare",
        products="product_id,family_id | A,bulk | b,bulk | old,bulk",
        changeovers=f"{TABLES['changeovers']} | fast,A,Z,1,1 | fast,B,Z,1,1 | fsat,A,B,1,1 | fast,A,A,1,0",
        family_changeovers=f"{FAMILIES} | fast,bulk,bagged,1,1",
        forbidden_changeovers=f"{FORBIDDEN} | ,A,Z",
        consumption=f"{ACID} | fast,a,acid,1 | slow,B,acid,1",
        inventory=f"{STOCK} | acid,5,4 | gypsum,1,",
        movements=f"{MOVES} | Acid,h1,5",
        storage_areas=f"{AREAS} | hall,liquid,,,10",
    )

    assert places(problems) == {
        ("lines", 3, "line_type"),
        ("products", 2, "product_id"),
        ("changeovers", 5, "line_type"),
        ("forbidden_changeovers", 1, "to_product"),
        ("consumption", 3, "product_id"),
        ("movements", 1, "item_id"),
        ("storage_areas", 1, "family_id"),
    }
    assert places(problems, "warning") == {
        ("lines", 4, "line_type"),
        ("products", 3, "product_id"),
        ("changeovers", 3, "to_product"),
        ("changeovers", 6, "to_product"),
        ("family_changeovers", 1, "to_family"),
        ("consumption", 4, "product_id"),
        ("routings", 2, "product_id"),
        ("inventory", 1, "quantity"),
        ("inventory", 2, "item_id"),
    }
    assert "(to acid?)" in text(problems, "movements", 1)
    assert "nor 1 more like it" in text(problems, "changeovers", 3)


def test_a_stray_stock_beside_an_unlimited_material_is_an_error():
    problems = validate(consumption=ACID.removesuffix(" | slow,A,acid,1"), inventory=f"{STOCK} | H3PO4,5,")

    assert places(problems) == {("inventory", 1, "item_id")}
    assert places(problems, "warning") == {("routings", 3, "product_id")}


def test_calendars_and_storage_areas():
    problems = validate(
        products="product_id,family_id | A,F | B,G",
        storage_areas=f"{AREAS} | hall,F,,h8,10 | hall,G,h8,,10 | silo,F,,h9,10 | silo,G,h8,,10",
        shifts="line_id,weekday,start,end | ,mon,24:00,08:00 | L9,mon,08:00,24:00",
        movements=f"{MOVES} | A,h-1,1 | A,h0,1 | A,h15.5,1 | A,h16,1 | A,h17,1",
        maintenance="line_id,start,end | L1,h-2,h0 | L1,h-2,h1 | L1,h3,h3",
        reduced_rates="line_id,start,end,factor | L1,h16,h20,0.5",
    )

    assert places(problems) == {("storage_areas", 4, "area_id"), ("shifts", 1, "start"), ("shifts", 2, "line_id")}
    assert places(problems, "warning") == {
        ("movements", 1, "time"),
        ("movements", 4, "time"),
        ("maintenance", 1, "end"),
        ("maintenance", 3, "end"),
        ("reduced_rates", 1, "start"),
    }


PEAK, MODEL1 = {"objective": "peak"}, {"method": "model1"}
TWO_MATERIALS = {"consumption": f"{ACID} | fast,B,steam,1"}
STOCKED = {"consumption": ACID, "movements": f"{MOVES} | acid,h1,5"}


@pytest.mark.parametrize(
    ("settings", "changes", "expected"),
    [
        ({"horizon_end": "h0.5"}, {}, ("error", "horizon_end", "shorter than one period")),
        ({"horizon_end": "2072-01-04"}, {}, ("error", "horizon_end", "394,488 periods")),
        ({"horizon_end": "h16.5"}, {}, ("warning", "horizon_end", "last 30 minutes")),
        ({"period_minutes": 0}, {}, None),
        (PEAK, {}, ("error", "objective", "No material")),
        (PEAK, {"consumption": ACID}, None),
        (PEAK, TWO_MATERIALS, ("error", "critical_material", "one of: acid, steam")),
        (PEAK | {"critical_material": "steam"}, TWO_MATERIALS, None),
        (PEAK | {"critical_material": "A"}, TWO_MATERIALS, ("error", "critical_material", "no such material")),
        ({"critical_material": "steam"}, TWO_MATERIALS, ("warning", "critical_material", "not peak")),
        ({"default_changeover_cost": 1}, {}, ("warning", "default_changeover_cost", "needs both")),
        (
            {"objective": "makespan"},
            {"orders": f"{ORDERS},late_cost_per_hour | a,A,40,,h9,1"},
            ("warning", "late_cost_per_hour", "latest_end binds"),
        ),
        (MODEL1 | {"work_limit": 5}, {}, ("warning", "work_limit", "does not search")),
        (MODEL1 | PEAK, {"consumption": ACID}, ("error", "method", "the objective peak")),
        (MODEL1, STOCKED, ("error", "method", "stock limits")),
        (MODEL1, {"inventory": f"{STOCK} | A,0,50"}, ("error", "method", "stock limits")),
        (MODEL1, {"consumption": ACID, "inventory": f"{STOCK} | A,0,", "movements": f"{MOVES} | A,h9,-5"}, None),
        (MODEL1 | {"stocks": "report"}, STOCKED, None),
        (
            MODEL1,
            {"orders": f"{ORDERS},min_lot | a,A,40,,,10", "reduced_rates": "line_id,start,end,factor | L1,h1,h2,0.5"},
            ("error", "method", "orders with a min_lot; reduced rates"),
        ),
    ],
)
def test_settings_that_do_not_suit_the_case(settings, changes, expected, across):
    problems = across(settings=settings, **changes)

    assert [(p.severity, p.column) for p in problems] == ([expected[:2]] if expected else [])
    assert all(expected[2] in str(problem) for problem in problems)


def test_empty_cells_and_missing_tables_do_not_cascade():
    blanks = {"lines": f"{TABLES['lines']} | L3,", "in_progress": f"{WIP} | ,L3,,", "storage_areas": f"{AREAS} | ,,,,"}
    unread = {name: frame for name, frame in plant.frames().items() if name != "routings"}

    assert {problem.message for problem in validate(**blanks)} == {"This is empty."}
    assert [problem.message for problem in phosplan.validate("lines", unread)] == ["This table is missing."]
