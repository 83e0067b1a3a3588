"""An order that was split in phosplan keeps the export's total, whatever a later export does to it."""

import pytest

from phosplan.models.core.edits import diff_cases
from phosplan.models.registry import get_planner
from phosplan.models.replanning.merging import merge_edits
from phosplan.models.replanning.order_book import orders_by_key
from phosplan.models.replanning.order_edits import with_split
from phosplan.models.replanning.splits import rebase_splits
from phosplan.tasks.validate import find_errors
from tests.support import mine, plant
from tests.support.cases import hour


def split_and_merge(name, old, new, **part):
    """Split the first order of the old export, and return the new export with that change."""
    planner, rows = get_planner(name), old.tables["orders"].head(1).to_dicts()
    split = with_split(planner, old, rows, rows[0]["product_id"], {"order_id": "part", **part})
    edits, _ = rebase_splits(planner, new, diff_cases(old, split, planner.tables.values()), orders_by_key(planner, new))
    merged = merge_edits(new, edits, planner.tables).case
    assert find_errors(planner, merged) == []
    return merged


def quantities(case):
    return dict(case.tables["orders"]["order_id", "quantity"].rows())


def export(orders, shipped):
    movements = f"item_id,time,quantity | B,h12,-{shipped}"
    return plant.typed(orders=f"{plant.ORDERS} | {orders}", movements=movements)


@pytest.mark.parametrize(
    ("orders", "shipped", "expected", "shipments"),
    [
        ("b,B,40,,h12", 40, {"b": 30, "part": 10}, [-30, -10]),
        ("b,B,50,,h12", 50, {"b": 40, "part": 10}, [-40, -10]),
        ("b,B,30,,h12", 30, {"b": 20, "part": 10}, [-20, -10]),
        ("b,B,6,,h12", 6, {"b": 0, "part": 6}, [-6]),
        ("a,A,40,,", 5, {"a": 40}, [-5]),
    ],
)
def test_the_parts_and_their_shipments_add_up_to_the_export(orders, shipped, expected, shipments):
    old, new = export("b,B,40,,h12", 40), export(orders, shipped)
    merged = split_and_merge("lines", old, new, quantity=10.0, latest_end=hour(15))

    assert quantities(merged) == expected
    assert merged.tables["movements"].sort("time")["quantity"].to_list() == shipments


def test_a_split_that_the_export_has_taken_over_is_not_made_again():
    old, new = export("b,B,40,,h12", 40), export("b,B,35,,h12 | part,B,10,,h12", 45)

    assert quantities(split_and_merge("lines", old, new, quantity=10.0)) == {"b": 35, "part": 10}


@pytest.mark.parametrize(("tonnes", "expected"), [(120, {"A": 80, "part": 40}), (40, {"A": 0, "part": 40})])
def test_a_split_blend_follows_the_export(tonnes, expected):
    old, new = (mine.typed(orders=f"{mine.ORDERS} | A,P,{each},,,,,") for each in (100, tonnes))

    assert quantities(split_and_merge("blending", old, new, quantity=40.0)) == expected
