"""Tests that each kind of mistake in a blending case is listed with its place.

Independent mistakes share a case, since validation must list them all at once.
"""

import pytest

import phosplan
from tests.support import mine
from tests.support.mine import (
    ASSAYS,
    CALCINING,
    CHARTERS,
    DURATIONS,
    INVENTORY,
    KILN,
    ORDERS,
    ORES,
    ROUTINGS,
    SITES,
    STOPS,
)


def places(problems, severity="error"):
    """Return the file, row, column and value of each problem of this severity."""
    return {(p.file, p.row, p.column, p.value) for p in problems if p.severity == severity}


def message(problems, file, column):
    """Return the message and advice of the first problem in this file and column."""
    return next(f"{p.message} {p.advice}" for p in problems if (p.file, p.column) == (file, column))


def test_the_example_is_clean():
    assert phosplan.validate("blending", phosplan.example("blending")) == []


def test_mistakes_within_tables(tmp_path):
    case = mine.write(
        tmp_path,
        settings="name,value | horizon_start,d7 | horizon_end,d6 | period_minutes,60 | timezone,Mars | timezone,UTC",
        sites=f"{SITES} | M,1.5,0,20,10,,1000",
        ores=f"{ORES} | rich,M,,1.5, | poor,,,,",
        components="component_id,unit,deviation_cost | BPL,mol,-1",
        inventory=f"{INVENTORY} | rich,0,lots |  | poor,0,1 | poor,0,2",
        orders=f"{ORDERS} | A,P,100,d3,d2,,,",
        durations=f"{DURATIONS} | A,dry,1,0, | A,dry,1,0,M | A,dry,2,0,",
    )
    problems = phosplan.validate("blending", case, settings={"horizon_strat": "x", "target_gap": "tight"})

    assert places(problems) == {
        ("(override)", None, "name", "horizon_strat"),
        ("(override)", None, "target_gap", "tight"),
        ("settings.csv", 3, "horizon_end", "2027-01-06"),
        ("settings.csv", 4, "period_minutes", "60"),
        ("settings.csv", 5, "timezone", "Mars"),
        ("settings.csv", 6, "name", "timezone"),
        ("sites.csv", 2, "conveyors", "1.5"),
        ("sites.csv", 2, "conveyor_tonnes_per_day", "0"),
        ("sites.csv", 2, "stock_max", "10"),
        ("ores.csv", 2, "min_share", "1.5"),
        ("ores.csv", 3, "site_id", None),
        ("components.csv", 2, "unit", "mol"),
        ("components.csv", 2, "deviation_cost", "-1"),
        ("inventory.csv", 2, "secondary_stock", "lots"),
        ("inventory.csv", 4, "ore_id", "poor"),
        ("inventory.csv", 5, "ore_id", "poor"),
        ("orders.csv", 2, "latest_end", "2027-01-02"),
        ("durations.csv", 2, "order_id", "A"),
        ("durations.csv", 4, "order_id", "A"),
    }
    assert len(problems) == 19
    assert "Did you mean horizon_start?" in message(problems, "(override)", "name")
    assert "not a number" in message(problems, "inventory.csv", "secondary_stock")


def test_mistakes_across_tables(tmp_path):
    case = mine.write(
        tmp_path,
        settings="name,value | horizon_start,d1 | horizon_end,2072-01-06",
        ores=f"{ORES} | rich,M,10,, | poor,M,,, | new,M,,,",
        assays=f"{ASSAYS} | old,BPL,101",
        components="component_id,unit,deviation_cost | BPL,percent,",
        extraction="ore_id,date,quantity | Rich,d2,10 | rich,2026-12-31,10",
        removals="ore_id,date,max_primary_stock | rich,2026-12-31,0",
        routings=f"{ROUTINGS} | dry,1,1, | wash,1,1, | float,1,1,",
        routing_units="routing_id,unit_id | wash,scrubber | float,M",
        product_routings="product_id,routing_id | P,dry | S,wash",
        charters=f"{CHARTERS} | P,BPL,,60,70 | T,BPL,,,",
        orders=f"{ORDERS} | A,P,100,,,,,wash | B,X,100,,,,, | C,S,100,,,,,",
        durations=f"{DURATIONS} | A,dry,1,2, | A,wash,1,0,",
        maintenance=f"{STOPS} | dryer,d1,d2",
    )
    problems = phosplan.validate("blending", case)

    assert places(problems) == {
        ("settings.csv", 3, "horizon_end", "2072-01-06"),
        ("ores.csv", 4, "ore_id", "new"),
        ("assays.csv", 4, "value", "101"),
        ("extraction.csv", 2, "ore_id", "Rich"),
        ("routing_units.csv", 3, "unit_id", "M"),
        ("orders.csv", 2, "routing_id", "wash"),
        ("orders.csv", 3, "product_id", "X"),
        ("orders.csv", 4, "order_id", "C"),
        ("durations.csv", 2, "treatment_days", "2"),
        ("durations.csv", 3, "treatment_days", "0"),
        ("maintenance.csv", 2, "resource_id", "dryer"),
    }
    assert places(problems, "warning") == {
        ("assays.csv", 4, "ore_id", "old"),
        ("components.csv", 2, "deviation_cost", None),
        ("extraction.csv", 3, "date", "2026-12-31"),
        ("removals.csv", 2, "date", "2026-12-31"),
        ("charters.csv", 2, "target", "70"),
        ("charters.csv", 3, "product_id", "T"),
        ("orders.csv", 4, "product_id", "S"),
        ("inventory.csv", 2, "secondary_stock", "1000"),
    }
    assert "(to rich?)" in message(problems, "extraction.csv", "ore_id")


def test_mistakes_in_links_between_orders(tmp_path):
    orders = ["A,P,9,,,B,,", "B,P,9,,,,,", "C,Q,9,,,,,", "D,P,9,,,C,,", "E,P,9,,,C,,", "F,Q,9,,,G,,", "G,Q,9,,,,,"]
    changes = {
        "orders": " | ".join([ORDERS, *orders, "H,Q,9,,,,,", "I,P,9,,,I,,"]),
        "calcination": f"{KILN} | kiln,wet,soot,0.5,0.8,0.5,,,",
    }
    problems = phosplan.validate("blending", mine.write(tmp_path, **CALCINING | changes))

    links = {("orders.csv", row, "coproduct_of", value) for row, value in ((2, "B"), (5, "C"), (6, "C"), (7, "G"))}
    assert places(problems) == {
        *links,
        ("orders.csv", 10, "coproduct_of", "I"),
        ("calcination.csv", 2, "fines_id", "soot"),
    }
    assert ("orders.csv", 9, "order_id", "H") in places(problems, "warning")


def test_mistakes_in_files_and_headers_do_not_cascade(case):
    (case / "sites.csv").unlink()
    (case / "routings.csv").write_bytes("routing_id,mass_yield,cost_per_tonne\nсушка,1,1\n".encode("cp1251"))
    (case / "components.csv").write_text("")
    (case / "assays.csv").write_text('ore_id,component_id,value\n"rich,BPL,70\n')
    (case / "charters.csv").write_text("product_id,component_id,min,target,target\nP,BPL,,70,70\n")
    (case / "inventory.csv").write_text(f"{INVENTORY},comment\nrich,0,10,5,ok\npoor,0,1,\n")
    (case / "ores.csv").write_text("ore_id,site_id,stock_max,min_shar\nrich,M,,\npoor,M,,\n")
    (case / "maintenence.csv").write_text(STOPS)
    (case / "budget.csv").write_text("x")
    (case / "extraction.parquet").write_text("x")
    (case / "removals.xls").write_text("x")
    (case / "durations.xlsx").write_text("x")
    problems = phosplan.validate("blending", case)

    assert places(problems) == {
        ("sites.csv", None, None, None),
        ("routings.csv", 2, None, None),
        ("components.csv", None, None, None),
        ("assays.csv", 2, None, None),
        ("charters.csv", 1, "max", None),
        ("charters.csv", 1, "target", None),
        ("inventory.csv", 2, None, "ok"),
        ("ores.csv", 1, "min_shar", None),
        ("maintenence.csv", None, None, None),
        ("extraction.csv", None, None, None),
        ("removals.xls", None, None, None),
        ("durations.xlsx", None, None, None),
    }
    assert places(problems, "warning") == {("budget.csv", None, None, None), ("inventory.csv", 1, "comment", None)}
    assert "Did you mean maintenance?" in message(problems, "maintenence.csv", None)


@pytest.mark.parametrize(
    ("path", "words"), [("nowhere", "nothing at the path"), ("oracle://me:secret@db/erp", "is not installed")]
)
def test_no_case_is_one_problem(path, words):
    (problem,) = phosplan.validate("blending", path)

    assert words in problem.message
    assert "secret" not in str(problem)


def test_a_missing_setting_is_named():
    frames = mine.frames(settings="name,value | horizon_start,d1")

    assert places(phosplan.validate("blending", frames)) == {("settings", None, "horizon_end", None)}


def test_a_warning_never_hides_an_error_in_the_same_cell():
    unreceived_and_untimed = {"orders": f"{ORDERS} | C,Q,40,,,,,", "routings": f"{ROUTINGS} | dry,1,1, | kiln,1,10,"}
    problems = phosplan.validate("blending", mine.frames(**CALCINING | unreceived_and_untimed))

    assert places(problems) == {("orders", 1, "order_id", "C")}
