"""Tests that the advice on a mistake in the input says what to write instead."""

import polars as pl
import pytest

import phosplan
from phosplan.models.registry import PLANNERS
from tests.support import mine, network, plant, yard

CASES = {"blending": mine.frames, "lines": plant.frames, "mixers": yard.frames, "campaigns": network.frames}


def advise(planner, case):
    return [problem.advice for problem in phosplan.validate(planner, case) if problem.severity == "error"]


def order_of_dap_written_as(planner, written):
    """Return a planner's small case whose first order is for DAP, but has another text as its product."""
    case = CASES[planner]()
    product = case["orders"]["product_id"][0]
    case = {name: table.with_columns(pl.col(pl.String).replace(product, "DAP")) for name, table in case.items()}
    case["orders"][0, "product_id"] = written
    return case


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_mistyped_product_gets_a_suggestion(planner):
    assert any(
        each.startswith("Did you mean DAP? ") for each in advise(planner, order_of_dap_written_as(planner, "DPA"))
    )


def test_another_product_with_a_similar_name_gets_none():
    assert advise("lines", order_of_dap_written_as("lines", "MAP")) == [
        "Correct the name, or add the product to routings."
    ]


def test_a_mistyped_reference_gets_a_suggestion():
    case = plant.frames(lines="line_id,line_type | ABC,fast", maintenance="line_id,start,end | BAC,h1,h2")

    assert advise("lines", case) == ["Correct it (to ABC?), or add it to lines."]


def test_an_empty_cell_gets_one_sentence_on_what_belongs_there():
    problems = phosplan.validate("lines", plant.frames(), settings={"horizon_start": ""})

    assert [problem.advice for problem in problems] == ["Fill it in: when the plan starts."]
