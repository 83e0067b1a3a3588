"""Tests that every format of workbook gives the same cells, and shows what a value alone does not."""

import re
from datetime import date, datetime, time, timedelta

import openpyxl
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import CellFault, MergedRange, read_parquet_file
from phosplan.tasks.reading.spreadsheets import xlsx_cells
from phosplan.tasks.reading.workbooks import read_workbook
from tests.support import workbooks
from tests.support.workbooks import FORMATS, Cell, Sheet

ROWS = [["id", "quantity"], ["a", 1], ["b", 2.5]]
TEXTS = [("id", "quantity"), ("a", "1"), ("b", "2.5")]


@pytest.fixture
def read(tmp_path):
    """Return a function that gives the grid of the first sheet in a file's content."""

    def read(content):
        (tmp_path / "book.xls").write_bytes(content.encode() if isinstance(content, str) else content)
        return next(iter(read_workbook(tmp_path / "book.xls").sheets.values()))()

    return read


def content_of(form, rows, epoch="1900", **options):
    return FORMATS[form][0]({"data": Sheet(rows, **options)}, epoch)


def texts(grid):
    return grid.cells.select("^text_.*$").rows()


def refusal(read, content):
    with pytest.raises(UnreadableError) as raised:
        read(content)
    return raised.value.message


@pytest.mark.parametrize("epoch", workbooks.EPOCHS)
@pytest.mark.parametrize("form", FORMATS)
def test_a_value_is_read_as_its_format_means_it(form, epoch, read):
    expected = [
        ("00450 <é> & 磷", "00450 <é> & 磷"),
        ("1.250", "1.250"),
        (7, "7"),
        (-1234.5678, "-1234.5678"),
        (450000123456789, "450000123456789"),
        (Cell(450, workbooks.PADDED), "00450"),
        (Cell(0.073, workbooks.PERCENT), "7.3%"),
        (Cell(100000.5, workbooks.KILOGRAMS), "100000.5 kg"),
        (Cell(12.345, workbooks.EUROS), "12.345"),
        (date(2027, 1, 4), "2027-01-04"),
        (datetime(2027, 1, 4), "2027-01-04 00:00:00"),
        (datetime(2027, 1, 4, 9, 59, 59, 997000), "2027-01-04 10:00:00"),
        (datetime(2027, 1, 4, 23, 59, 59, 997000), "2027-01-04 24:00:00"),
        (Cell(datetime(2027, 1, 4, 6), workbooks.DATE), "2027-01-04 06:00:00"),
        (date(9999, 12, 31), "9999-12-31"),
        (date(1753, 1, 1), "1753-01-01"),
        (time(0), "00:00:00"),
        (time(6, 30), "06:30:00"),
        (Cell(1, workbooks.CLOCK), "24:00"),
        (timedelta(hours=26.5), "26:30:00"),
    ]
    grid = read(content_of(form, [[], *([None, value] for value, _ in expected)], epoch))

    assert grid.cells["text_1"].to_list() == [text for _, text in expected]
    assert grid.cells["native_1"].to_list() == [not isinstance(value, str) for value, _ in expected]
    assert (grid.cells["_row"][0], grid.epoch or "1900", grid.faults) == (2, epoch, {})


@pytest.mark.parametrize(
    ("code", "stored", "text"),
    [
        ('#,##0.0\\ "t/h";[Red]-#,##0.0\\ "t/h"', -2.5, "-2.5 t/h"),
        ("0.00 h", 1.123456789, "1.123456789 h"),
        ('General" t"', 3, "3 t"),
        ("#,##0 [$kg]", 3, "3 kg"),
        ('0.0,"kt"', 1500, "1.5 kt"),
        ('0.0,"k"', 1500, "1500"),
        ('0" %"', 66, "66 %"),
        ("#,##0.00\\ [$€-40C]", 5, "5"),
        ("#,##0.00 MAD", 100.123456789, "100.123456789"),
        ('_-* #,##0_-;\\-* #,##0_-;_-* "-"_-;_-@_-', 5, "5"),
        ('"PO-"0000', 7, "7"),
        ("0.00E+00", 1500, "1500"),
        ("[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", 46391, "2027-01-04"),
        ("yyyy-mm-dd", 1, "1900-01-01"),
        ("h:mm AM/PM", 0.75, "18:00:00"),
        ("mm:ss.00", 90 / 86_400, "00:01:30"),
        ("[mm]:ss", -0.25, "-06:00:00"),
        ("yyyy-mm-dd", 4500001234, "4500001234"),
    ],
)
def test_number_formats(code, stored, text, read):
    assert texts(read(content_of("xlsx", [[Cell(stored, code)]]))) == [(text,)]


@pytest.mark.parametrize("form", FORMATS)
def test_marked_rows_merged_cells_and_errors(form, read):
    rows = [
        ["merged", None, "a"],
        [None, None, "#N/A"],
        [None, Cell("sum", bold=True), 1],
        ["plain", Cell("b", bold=True), Cell(1, struck=True)],
        [Cell("gone", struck=True), "b", 1],
        ["hidden", "b", 1],
    ]
    grid = read(content_of(form, rows, hidden_rows=(5,), merged=[(0, 0, 1, 1)]))

    assert texts(grid)[:2] == [("merged", None, "a"), (None, None, "#N/A")]
    assert (grid.merged, grid.bold_rows) == ([MergedRange(1, 2, 0, 1)], {3})
    assert (grid.marked_rows, grid.faults) == ({5: "struck through", 6: "hidden"}, {(2, 2): CellFault.ERROR})


@pytest.mark.parametrize("form", ["xlsx", "strict_xlsx", "xlsb", "ods", "xml_2003"])
def test_a_row_that_a_filter_hides(form, read):
    assert read(content_of(form, ROWS, hidden_rows=(2,), filtered=True)).marked_rows == {3: "hidden by a filter"}


@pytest.mark.parametrize("form", ["xlsx", "strict_xlsx", "xls", "ods", "xml_2003"])
@pytest.mark.parametrize("result", [None, 0])
def test_a_formula_that_was_never_calculated(form, result, read):
    grid = read(content_of(form, [[2, Cell(result, formula="A1*5")]]))

    assert list(grid.faults) == [(1, 1)]
    assert grid.faults[1, 1] in (CellFault.NOT_COMPUTED, CellFault.PLACEHOLDER)


def test_a_calculated_zero_is_taken(read):
    zero, ten = Cell(0, formula="A1-2"), Cell(10, formula="A1*5")
    saved = workbooks.rewrite(content_of("xlsx", [[2, zero]]), lambda xml: xml.replace(' fullCalcOnLoad="1"', ""))
    for content in (saved, content_of("xlsb", [[2, zero]]), content_of("xlsx", [[2, Cell(0, formula="0")]])):
        grid = read(content)
        assert (texts(grid), grid.faults, grid.notes) == ([("2", "0")], {}, [])

    # A program that stored some results may have stored this one too.
    for sheets in ({"a": Sheet([[2, zero], [2, ten]])}, {"a": Sheet([[2, zero]]), "b": Sheet([[2, ten]])}):
        grid = read(workbooks.xlsx(sheets))
        assert (texts(grid)[0], grid.faults) == (("2", "0"), {})
        assert [message.endswith("may be a placeholder: B1.") for message, _ in grid.notes] == [True]


def test_cells_as_other_programs_write_them(read):
    cells = (
        '<c t="d"><v>2027-01-04T06:00:00</v></c><c><v>123456789012345678</v></c><c t="b"><v>1</v></c>'
        '<c t="str"><f>IF(1&lt;2,"",1)</f><v></v></c>'
        '<c t="inlineStr"><is><r><t>a_x000D_</t></r><r><t>b</t></r></is></c>'
        '<c><f t="shared" si="0"/><v>4</v></c><c t="inlineStr"><is><t>c_x005F_x000D_</t></is></c>'
    )
    content = workbooks.rewrite(
        content_of("xlsx", [["x"]]), lambda xml: re.sub("<row.*</row>", f'<row r="3">{cells}</row>', xml)
    )
    grid = read(content)

    assert texts(grid) == [("2027-01-04 06:00:00", "123456789012345678", "True", None, "a\rb", "4", "c")]
    assert (grid.cells["_row"].item(), grid.faults) == (3, {})


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r'<c( r="\w+")([^>]*)>', r"<c\2\1>", xml),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("><", ">\n  <").replace('"', "'"),
    ],
)
def test_other_ways_to_write_the_xml_of_a_sheet(change, read, monkeypatch):
    monkeypatch.setattr(xlsx_cells, "_CHUNK_BYTES", 50)
    content = content_of("xlsx", [*ROWS, ["c", Cell(0.4, workbooks.PERCENT)]], hidden_rows=(2,))
    grid = read(workbooks.rewrite(content, lambda xml: change(xml) if "<sheetData" in xml else xml))

    assert (texts(grid), grid.marked_rows) == ([*TEXTS, ("c", "40%")], {3: "hidden"})


def test_long_texts_in_an_xls_file(read):
    rows = [[letter * length] for letter in "a磷" for length in (3000, 9000, 20_000)]

    assert texts(read(content_of("xls", rows))) == [tuple(row) for row in rows]


@pytest.mark.parametrize(
    "content",
    [
        "<TABLE><TR><TH>id<TH>quantity<TR><TD>é<TD>1,5</TABLE>".encode("utf-16"),
        "<table><tr><td>id<td>quantity</table><table><td><b>&eacute;</b>&nbsp;<td>\n1,5</table>".encode("utf-8-sig"),
        "<meta charset=cp850><script>'<td>x'</script><table><tr><td>id<td>quantity<tr><td>é<td>1,5</table>".encode(
            "cp850"
        ),
        b"<table><tr><td><table><tr><td>id<td>quantity<tr><td>&#233;<td>1,5</table></td></tr></table>",
        b"Content-Type: text/html; charset=iso-8859-1\n\n<table><tr><td>id<td>quantity<tr><td>\xe9<td>1,5</table>",
    ],
)
def test_html_as_reports_write_it(content, read):
    grid = read(content)

    assert (texts(grid), grid.warning) == ([("id", "quantity"), ("é", "1,5")], None)


def test_a_number_in_html_keeps_what_only_its_text_shows(read):
    cells = '<td x:num="0.4">40%<td x:num="46391">04/01/2027<td x:num="1250.55">1,251<td x:num="7">007'

    assert texts(read(f"<table>{cells}</table>")) == [("40%", "04/01/2027", "1250.55", "007")]


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_that_is_cut_off_is_refused(form, read):
    content = content_of(form, ROWS * 200)

    assert re.search("not a readable workbook|cut off", refusal(read, content[: len(content) * 3 // 4]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (workbooks.zipped({"orders.csv": "a,b"}), "zip archive, but not a workbook"),
        (b"\x09\x04\x06\x00\x00\x00\x10\x00", "before Excel 5"),
        ('<?xml version="1.0"?><orders/>', "holds no table"),
        ('<html><x:Name>a</x:Name><x:WorksheetSource HRef="a_files/a.htm"/><frameset></html>', "in other files"),
        (content_of("xls", ROWS).replace(b"\xe1\x00\x02\x00", b"\x2f\x00\x02\x00", 1), "password"),
    ],
    ids=["zip", "Excel 4", "XML", "frames", "password"],
)
def test_what_cannot_be_read_is_named(content, words, read):
    assert words in refusal(read, content)


@pytest.mark.parametrize("form", ["xlsx", "xlsb", "ods"])
def test_a_value_in_the_last_cell_is_named(form, read):
    assert "cell XFD1048576" in refusal(read, content_of(form, {(0, 0): "id", (1_048_575, 16_383): 1}))


def test_the_sheets_of_an_xls_file_count_together(read):
    sheets = {title: Sheet({(0, 0): "id", (65_535, 255): 1}) for title in "abcd"}

    assert "IV65536, so with the sheets before it" in refusal(read, workbooks.xls(sheets))


def test_what_is_empty_costs_nothing(read, tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0%"
    book.save(tmp_path / "far.xlsx")
    merged = '</sheetData><mergeCells><mergeCell ref="B3:XFD1048576"/></mergeCells>'
    grid = read(workbooks.rewrite((tmp_path / "far.xlsx").read_bytes(), lambda x: x.replace("</sheetData>", merged)))
    assert (texts(grid), grid.merged) == (TEXTS, [MergedRange(3, 3, 1, 1)])

    rest = '<table:table-row table:number-rows-repeated="1048573" table:visibility="collapse">'
    rest += '<table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>'
    assert texts(read(workbooks.rewrite(content_of("ods", ROWS), lambda x: x.replace("</table:table>", rest)))) == TEXTS


def repeated_ods(rows, columns, text="a"):
    row = f'<table:table-row table:number-rows-repeated="{rows}"'
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"'
    content = content_of("ods", [[text]])
    return workbooks.rewrite(content, lambda x: x.replace("<table:table-row", row).replace("<table:table-cell", cell))


def test_repeated_cells_are_expanded_within_the_limits(read):
    assert texts(read(repeated_ods(3, 2))) == [("a", "a")] * 3
    assert "15,000,000 filled cells" in refusal(read, repeated_ods(10**6, 20))
    assert "50,000,000 cells" in refusal(read, repeated_ods(10**6, 16_384))
    assert "5,000,000 rows" in refusal(read, repeated_ods(10**12, 1))
    assert "holds 1,000 MB" in refusal(read, repeated_ods(10**6, 1, "a" * 1000))


@pytest.mark.parametrize("form", ["xlsx", "xlsb", "xls"])
def test_a_text_that_many_cells_share_counts_for_each(form, read, monkeypatch):
    monkeypatch.setattr(read_limits, "MAX_WORKBOOK_TEXT_BYTES", 10**6)

    assert "holds 2 MB" in refusal(read, content_of(form, [["磷" * 5000], *[["a" * 20_000]] * 100]))
    assert read(content_of(form, [["a" * 20_000], *[["a"]] * 100])).cells.height == 101


@pytest.mark.parametrize("form", FORMATS)
def test_the_limits_hold_in_every_format(form, read, monkeypatch):
    content = content_of(form, ROWS)
    for limit in ("MAX_UNPACKED_WORKBOOK_BYTES", "MAX_ROWS", "MAX_CELLS"):
        with monkeypatch.context() as patch:
            patch.setattr(read_limits, limit, 1)
            assert "limit" in refusal(read, content)


def test_the_time_24_00_in_parquet(tmp_path):
    microseconds = pa.array([0, 6 * 3600 * 10**6, 24 * 3600 * 10**6, None]).cast(pa.time64("us"))
    parquet.write_table(pa.table({"end": microseconds}), tmp_path / "shifts.parquet")
    cells = read_parquet_file(tmp_path / "shifts.parquet").cells

    assert cells.select(pl.col("text_0")).to_series().to_list() == ["end", "00:00:00", "06:00:00", "24:00", None]
