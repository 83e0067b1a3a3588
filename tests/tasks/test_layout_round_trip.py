"""Writes random movements in every workbook format and in the layouts that people use, and reads them back."""

from datetime import UTC, datetime, timedelta
from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import workbooks
from tests.support.erp import read_movements
from tests.support.workbooks import Cell

ITEMS = st.sampled_from(["acid", "Soufre é", "007", "NULL", "10-26-26"])
TIMES = st.sampled_from([datetime(2027, 1, 4, 6, 30) + timedelta(hours=hours) for hours in (0, 7, 30)])
KILOGRAMS = st.integers(-(10**7), 10**7).filter(bool)
UNIT_PLACES = ["heading", "row", "column", "cell"]


@st.composite
def layouts(draw):
    """Draw movements in kilograms. Return them, and the rows of a sheet that holds them."""
    moves = sorted(draw(st.lists(st.tuples(ITEMS, TIMES, KILOGRAMS), min_size=1, max_size=7)))
    unit, splits_time = draw(st.sampled_from(UNIT_PLACES)), draw(st.booleans())
    has_subtotals, has_blocks = draw(st.sampled_from([(False, False), (True, False), (False, True)]))

    def row(item, time, kilograms, document):
        when = [time.date(), time.time()] if splits_time else [time]
        amount = f"{kilograms} kg" if unit == "cell" else kilograms
        return [item, *when, document, amount, *["KG"] * (unit == "column")]

    times = ["date", "time"] if splits_time else ["time"]
    header = ["item_id", *times, "document", "Quantity (kg)" if unit == "heading" else "quantity"]
    rows = [*draw(st.sampled_from([[], [["Stock movements"], []]])), header + ["UoM"] * (unit == "column")]
    rows += [[*[None] * (len(header) - 1), "kg"]] * (unit == "row")
    above = None
    for (item, time), group in groupby(moves, key=lambda move: move[:2]):
        amounts = [kilograms for *_, kilograms in group]
        for kilograms in amounts:
            rows.append(row(None if has_blocks and item == above else item, time, kilograms, f"D{len(rows)}"))
            above = item
        rows += [row(Cell(item, bold=True), time, sum(amounts), None)] * has_subtotals
    total = ["Total", *[None] * (len(header) - 2), sum(kilograms for *_, kilograms in moves)]
    return moves, rows + draw(st.sampled_from([[], [total], [[], ["Printed by the night shift"]]]))


@pytest.mark.parametrize("form", workbooks.FORMATS)
@settings(derandomize=True, database=None, deadline=None, max_examples=10)
@given(layouts(), st.sampled_from(list(workbooks.EPOCHS)))
def test_a_table_in_any_layout_and_format_reads_back_the_same(tmp_path_factory, form, layout, epoch):
    (moves, rows), folder = layout, tmp_path_factory.mktemp("export")
    workbooks.write(folder / "movements", form, {"Sheet1": rows}, epoch)
    read, problems = read_movements(folder)

    assert [problem for problem in problems if problem.severity == "error"] == []
    assert read == [(item, time.replace(tzinfo=UTC), kilograms / 1000) for item, time, kilograms in moves]
