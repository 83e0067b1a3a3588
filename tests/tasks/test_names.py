"""Tests names that a database or a spreadsheet has changed, and real names that only look so."""

from datetime import date

import openpyxl
import pytest

from tests.support import mine, plant, yard
from tests.support.readings import messages, read, refused, values, with_cells


def orders(*ids, **tables):
    return read("lines", with_cells(plant.frames(**tables), "orders", order_id=ids))


def test_null_is_empty_where_a_cell_may_be():
    frames = with_cells(plant.frames(), "orders", line_id=["NULL", "\\N", "(null)", "L1"], min_lot=["null"] * 4)
    ingested = read("lines", frames, timezone="NULL")

    assert values(ingested, "orders", "line_id") == [None, None, None, "L1"]
    assert ingested.case.settings["timezone"] == "UTC"


def test_what_is_really_named_null_is_kept():
    mixers = yard.frames(mixers="mixer_id,position,current_product | M1,1,NULL", rates=f"{yard.RATES} | M1,NULL,10")
    blending = mine.frames(orders=f"{mine.ORDERS} | NULL,P,100,,,,NULL, | B,P,100,,,NULL,,")

    assert values(orders("NULL", "b"), "orders", "order_id") == ["NULL", "b"]
    assert values(read("mixers", mixers), "mixers", "current_product") == ["NULL"]
    kept = read("blending", blending).case.tables["orders"].select("order_id", "coproduct_of", "site_id")
    assert kept.rows() == [("NULL", None, None), ("B", "NULL", None)]


def test_an_apostrophe_that_marks_text_is_left_out():
    assert values(orders("'007", "'-A", "'t Veld", "'5'"), "orders", "order_id") == ["007", "-A", "'t Veld", "'5'"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("4.50001E+11", "scientific"),
        ("4,50001E+11", "scientific"),
        ("5.0", "decimal number"),
        ("26-Oct", "is a date"),
        ("janv-27", "is a date"),
        ("10/26/2026", "is a date"),
    ],
)
def test_a_damaged_id_is_named_and_kept(name, words):
    ingested = orders(name)

    assert (values(ingested, "orders", "order_id"), [words in each for each in messages(ingested)]) == ([name], [True])


def test_ordinary_ids_get_no_warning():
    assert orders("10-26-26", "15.15.15", "MAR-01", "1E5", "4.0", "4.1", "2027-01-04", "007").problems == ()


def test_ids_that_lost_their_digits_and_are_now_equal_are_refused():
    frames = yard.frames(orders=f"{yard.ORDERS} | 4.5E+11,P,100 | 4.5E+11,Q,50")

    assert refused(read("mixers", frames), "scientific") == ["4.5E+11"] * 2


def test_a_decimal_id_is_whole_if_the_case_has_it_so():
    frames = plant.frames(lines="line_id,line_type | 1,fast", orders=f"{plant.ORDERS},line_id | a,A,1,,,1.0")

    assert values(read("lines", frames), "orders", "line_id") == ["1"]


def test_an_id_in_a_date_cell_is_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (plant.ORDERS.split(","), ["a", date(2026, 10, 26), 1]):
        book.active.append(row)
    (plant.write(tmp_path) / "orders.csv").unlink()
    book.save(tmp_path / "orders.xlsx")

    assert [(each.column, "is a date" in each.message) for each in read("lines", tmp_path).problems] == [
        ("product_id", True)
    ]
