"""Tests how the workbooks in a case, and the sheets in a workbook, are matched to tables."""

import pytest
from polars.testing import assert_frame_equal

from phosplan.flows.cases import find_weekly_cases
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import plant, workbooks
from tests.support.erp import read_movements
from tests.support.workbooks import FORMATS, Cell, Sheet

SEVERAL_SHEETS = [form for form in FORMATS if form != "html"]
HEADER = ["item_id", "time", "quantity"]
DATA = [HEADER, ["A", "2027-01-04", 5]]
NOTES = [["Exported on Monday"], ["quantity", "in tonnes"]]
LOOKUP = [["item_id", "name"], ["A", "Acid"]]


def quantities_and_messages(folder, **stated):
    rows, problems = read_movements(folder, **stated)
    return [row[2] for row in rows], [f"{problem.severity}: {problem.message}" for problem in problems]


@pytest.mark.parametrize("form", SEVERAL_SHEETS)
def test_a_whole_case_in_one_workbook(form, tmp_path):
    frames = plant.frames()
    sheets = {name: [frame.columns, *frame.rows()] for name, frame in frames.items()}
    path = workbooks.write(tmp_path / "case", form, sheets)
    (tmp_path / "a").mkdir(), (tmp_path / "b").mkdir()
    expected, found = (
        ingest(RunRequest("lines", frames), tmp_path / "a"),
        ingest(RunRequest("lines", path), tmp_path / "b"),
    )

    assert (found.problems, found.case.settings) == ((), expected.case.settings)
    for name, frame in expected.case.tables.items():
        assert_frame_equal(found.case.tables[name], frame)


@pytest.mark.parametrize("suffix", ["xls", "xlsx", "csv", "xml"])
def test_the_content_says_how_a_file_is_read(suffix, tmp_path):
    text = "item_id\ttime\tquantity\r\nA\t2027-01-04\t5\r\n".encode("utf-16")
    for content in (text, *(write({"Sheet1": Sheet(DATA)}) for write, _ in FORMATS.values())):
        (tmp_path / f"movements.{suffix}").write_bytes(content)
        assert quantities_and_messages(tmp_path) == ([5], [])


def test_a_page_in_a_code_page_takes_the_setting(tmp_path):
    page = "<table><tr><td>item_id<td>time<td>quantity<tr><td>Фосфорная<td>2027-01-04<td>5</table>"
    (tmp_path / "movements.xls").write_bytes(page.encode("cp1251"))

    assert "code page is not evident" in read_movements(tmp_path)[1][0].message
    assert read_movements(tmp_path, encoding="cp1251")[0][0][0] == "Фосфорная"


@pytest.mark.parametrize("form", SEVERAL_SHEETS)
def test_notes_and_lookup_sheets_beside_the_table(form, tmp_path):
    workbooks.write(tmp_path / "movements", form, {"Read me": NOTES, "Export": DATA, "Items": LOOKUP, "Empty": []})

    assert quantities_and_messages(tmp_path) == (
        [5],
        ["warning: The table was read from the sheet 'Export', and not from 'Read me', 'Items'."],
    )


def test_a_table_in_two_sheets_is_refused(tmp_path):
    workbooks.write(tmp_path / "movements", "xlsx", {"Week 1": DATA, "Notes": NOTES, "Week 2": DATA})

    assert quantities_and_messages(tmp_path) == (
        [],
        ["error: The workbook has several sheets that could hold this table: 'Week 1', 'Week 2'."],
    )


def test_a_table_that_runs_over_into_the_next_sheet_is_refused(tmp_path):
    full = {(y, x): value for y, row in zip((0, 65_535), DATA, strict=True) for x, value in enumerate(row)}
    workbooks.write(tmp_path / "movements", "xls", {"One": Sheet(full), "Two": DATA[1:]})

    assert quantities_and_messages(tmp_path)[1] == ["error: The sheet 'One' is full, so the table may go on in 'Two'."]


@pytest.mark.parametrize("form", [form for form in SEVERAL_SHEETS if form != "mhtml"])
def test_hidden_sheets(form, tmp_path):
    old = Sheet([HEADER, ["A", "2027-01-04", 9]], hidden=True)
    path = workbooks.write(tmp_path / "movements", form, {"Old": old, "New": DATA})
    assert quantities_and_messages(tmp_path) == (
        [5],
        ["warning: The table was read from the sheet 'New', and not from 'Old'."],
    )

    path.unlink()
    workbooks.write(tmp_path / "case", form, {"_notes": NOTES, "movements": old, "Lists": Sheet(LOOKUP, hidden=True)})
    assert quantities_and_messages(tmp_path) == (
        [9],
        ["warning: The sheet 'movements' is hidden, and was read all the same."],
    )


def test_a_placeholder_stops_the_run_only_in_a_column_that_is_read(tmp_path):
    formula = Cell(0, formula="2*5")
    workbooks.write(tmp_path / "movements", "xlsx", {"a": [HEADER, ["A", "2027-01-04", formula]]})
    (problem, *_) = read_movements(tmp_path)[1]
    assert (problem.row, problem.column, problem.value) == (2, "quantity", "=2*5")
    assert "never calculated" in problem.message

    workbooks.write(tmp_path / "movements", "xlsx", {"a": [[*HEADER, "worth"], [*DATA[1], formula]]})
    assert quantities_and_messages(tmp_path) == ([5], ["warning: This column is not used."])


def test_what_lies_beside_the_tables_does_not_stop_a_run(tmp_path):
    (tmp_path / "movements.csv").write_text("item_id,time,quantity\nA_x000D_,2027-01-04,7\n")
    workbooks.write(tmp_path / "original", "ods", {"movements": DATA})
    (tmp_path / "broken.xls").write_bytes(b"PK\x03\x04")
    (tmp_path / "report.html").write_text("<html><table><tr><td>1</table>")
    (tmp_path / "feed.xml").write_text('<?xml version="1.0"?><feed/>')
    rows, problems = read_movements(tmp_path)

    assert [(row[0], row[2]) for row in rows] == [("A", 7)]
    assert [(p.severity, p.file) for p in problems] == [("warning", "original.ods"), ("warning", "broken.xls")]


def test_a_weekly_run_finds_workbooks_of_any_format(tmp_path):
    for name in ("lines.ods", "lines.pdf", "mixers.xls", "mixers.xlsx"):
        (tmp_path / name).touch()
    found = find_weekly_cases(tmp_path)

    assert ([path.name for path in found.cases.values()], found.problems) == (["lines.ods", "mixers.xlsx"], ())
