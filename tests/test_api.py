from pathlib import Path

import polars as pl
import pytest

import phosplan
from phosplan.models.lines.result_tables import RESULTS
from phosplan.models.replanning.order_status import ORDER_STATUS
from phosplan.tasks.reference import pages
from tests.support import mine, plant

DOCS = Path(__file__).parents[1] / "docs"


def test_frames_in_and_frames_out_with_every_optional_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    optional = {
        "removals": "ore_id,date,max_primary_stock | rich,d2,0",
        "conveyor_outages": "site_id,start,end | M,d1,d1",
        "stock_minimums": "site_id,start,end,stock_min | M,d1,d6,5",
        "ore_yields": "ore_id,routing_id,mass_yield | rich,dry,0.5",
        "ore_distortions": "ore_id,routing_id,component_id,factor | rich,dry,BPL,1.1",
        "durations": f"{mine.DURATIONS} | R,dry,2,,M",
        "maintenance": f"{mine.STOPS} | calciner,d1,d4",
        "inventory": f"{mine.INVENTORY} | rich,40,1000",
    }
    result = phosplan.plan("blending", mine.frames(**mine.CALCINING | optional), solver="highs")

    assert (result.status, result.warnings, result.folder) == ("optimal", (), None)
    assert result.objective == pytest.approx(800 + 52 / 0.5)
    assert result.tables["feeds"].rows() == [("rich", mine.day(2), 40)]
    assert list(tmp_path.iterdir()) == []


def test_lines_from_frames():
    result = phosplan.plan("lines", plant.frames(**plant.PAPER), settings={"objective": "peak"}, solver="highs")

    assert (result.status, result.objective, result.warnings) == ("optimal", pytest.approx(240), ())
    assert {name: frame.schema for name, frame in result.tables.items()} == {
        table.name: table.schema for table in (*RESULTS, ORDER_STATUS)
    }


def test_a_window_that_cannot_be_met_is_infeasible_and_names_its_order():
    result = phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS} | rush,A,40,,h3"))

    assert (result.status, result.tables) == ("infeasible", {})
    assert "rush" in result.message


def test_bad_input_raises_with_every_problem():
    with pytest.raises(phosplan.InvalidInput, match="orders, row 1, column quantity, value '-1'") as raised:
        phosplan.plan("blending", mine.frames(orders=f"{mine.ORDERS} | A,P,-1,,,,, | B,X,1,,,,,"))

    assert [(problem.row, problem.column) for problem in raised.value.problems] == [(1, "quantity"), (2, "product_id")]


def test_wrong_arguments_are_named():
    with pytest.raises(phosplan.PhosplanError, match="orders must be a Polars DataFrame"):
        phosplan.plan("blending", {"orders": pl.LazyFrame()})
    with pytest.raises(phosplan.PhosplanError, match="no solver 'cplex'"):
        phosplan.plan("blending", mine.frames(), solver="cplex")


def test_the_reference_pages_are_current():
    for name, page in pages().items():
        assert (DOCS / name).read_text(encoding="utf-8") == page, "Run `make docs`."
