"""Tests a site's own Great Expectations suite for a table."""

import json
import re
from datetime import datetime
from pathlib import Path

import pytest

import phosplan
from phosplan.tasks.expectation_runner import import_great_expectations
from tests.support import plant

DOCUMENTED = re.search(r"```json\n(.*?)```", (Path(__file__).parents[2] / "docs/mapping.md").read_text(), re.DOTALL)[1]
ORDERS = "Orders\norder_id,product_id,Kilos,earliest_end,latest_end\n1,A,40000,,2027-01-04 12:00\nx,B,6000000,,\n"
MAPPING = '[tables.orders]\nsuite = "orders.json"\ncolumns.quantity = { from = "Kilos", unit = "kg" }'


@pytest.fixture
def problems_with(tmp_path):
    def validate(suite):
        folder = plant.write(tmp_path)
        (folder / "orders.csv").write_text(ORDERS)
        (folder / "mapping.toml").write_text(MAPPING)
        if suite is not None:
            (folder / "orders.json").write_text(suite if isinstance(suite, str) else json.dumps(suite))
        return phosplan.validate("lines", folder)

    return validate


def suite_of(kind, **arguments):
    return {"expectations": [{"type": kind, "kwargs": arguments}]}


def test_the_documented_suite_gives_errors_and_warnings_with_rows(problems_with):
    problems = problems_with(DOCUMENTED)

    assert [(p.severity, p.file, p.row, p.column, p.value) for p in problems] == [
        ("error", "orders.csv", 4, "Kilos", "6000000"),
        ("warning", "orders.csv", 4, "order_id", "x"),
    ]
    assert "No order is above 5,000 t (orders.json)" in problems[0].message


def test_a_suite_as_great_expectations_saves_it(problems_with):
    gx = import_great_expectations()
    from great_expectations.expectations.row_conditions import Column

    kinds = gx.expectations
    expectations = [
        kinds.ExpectColumnValuesToNotBeNull(column="latest_end", row_condition=Column("product_id") == "B"),
        kinds.ExpectColumnValuesToBeBetween(column="latest_end", max_value=datetime(2027, 1, 4, 11)),
        kinds.ExpectColumnValuesToBeInSet(column="product_id", value_set=["A"], mostly=0.5),
        kinds.ExpectTableRowCountToBeBetween(min_value=3, severity="info"),
    ]
    problems = problems_with(gx.ExpectationSuite(name="orders", expectations=expectations).to_json_dict())

    assert [(p.severity, p.file, p.row) for p in problems] == [
        ("error", "orders.csv", 3),
        ("error", "orders.csv", 4),
        ("warning", "orders.csv", None),
    ]
    assert problems[2].message.endswith("It has 2.")


@pytest.mark.parametrize(
    ("suite", "said"),
    [
        (None, "is missing"),
        ("{", "not valid JSON"),
        ("[]", "not a suite"),
        (suite_of("expect_miracles"), "expect_miracles"),
        (suite_of("expect_column_values_to_not_be_null", column="Kilos"), "no column Kilos"),
        (suite_of("expect_column_values_to_be_between", column="quantity", most=1), "most"),
        (suite_of("expect_column_values_to_match_regex", column="order_id", regex="("), "cannot be tested"),
        (suite_of("expect_column_values_to_be_null", column="quantity", row_condition="quantity > 1"), "is text"),
    ],
)
def test_a_wrong_suite_is_an_error_in_its_own_file(problems_with, suite, said):
    (problem,) = problems_with(suite)

    assert (problem.severity, problem.file) == ("error", "orders.json")
    assert said in problem.message


def test_an_expectation_on_a_distribution_finds_the_statistics_whose_import_was_put_off(problems_with):
    partition = {"bins": [0, 1e6, 2e6], "weights": [0.5, 0.5]}
    arguments = {"column": "quantity", "partition_object": partition, "threshold": 0.1}

    (problem,) = problems_with(
        {"expectations": [{"type": "expect_column_kl_divergence_to_be_less_than", "kwargs": arguments}]}
    )

    assert "It has 0.693" in problem.message
