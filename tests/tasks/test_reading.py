"""Tests that every form of a case reads as the same tables."""

from datetime import date, datetime

import duckdb
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import mine

ORDERS = "order_id,product_id,quantity,earliest_end,latest_end\n00004500,Tôt,100.5,,2027-01-05\n"
ORDER = ("00004500", "Tôt", 100.5, None, date(2027, 1, 5))


@pytest.fixture
def read(tmp_path_factory):
    return lambda case, **settings: ingest(
        RunRequest("blending", case, settings=settings), tmp_path_factory.mktemp("run")
    )


def orders_of(ingested):
    """Assert that there are no problems, and return the first five columns of each order."""
    assert ingested.problems == ()
    return [row[:5] for row in ingested.case.tables["orders"].rows()]


def write_workbook(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        ORDERS.encode(),
        ORDERS.encode("utf-8-sig"),
        ORDERS.encode("utf-16"),
        ORDERS.replace("\n", "\r\n").encode(),
        ORDERS.replace("\n", "\r").encode(),
        ORDERS.replace(",", ";").encode(),
        ORDERS.replace(",", "\t").encode(),
        ORDERS.replace(",", " , ").encode(),
        ORDERS.replace("\n", ",,\n").encode(),
        ORDERS.replace("Tôt", '"Tôt"').replace("order_id", "Order ID").encode(),
        ORDERS.replace("01-05", "01-05 00:00:00").encode(),
        f"Order book, week 1\n\n{ORDERS},,,,\n".encode(),
    ],
)
def test_forms_of_csv(content, case, read):
    (case / "orders.csv").unlink()
    (case / "Orders.CSV").write_bytes(content)

    assert orders_of(read(case)) == [ORDER]


def test_a_table_as_xlsx_or_parquet(case, read):
    header = ORDERS.split("\n")[0].split(",")
    (case / "orders.csv").unlink()
    write_workbook(case / "orders.xlsx", Sheet1=[header, [*ORDER[:4], datetime(2027, 1, 5)], [7, "P", 0.1 + 0.2]])
    assert orders_of(read(case)) == [ORDER, ("7", "P", pytest.approx(0.3, rel=1e-15), None, None)]

    (case / "orders.xlsx").unlink()
    pl.DataFrame([ORDER], schema=header, orient="row").write_parquet(case / "orders.parquet")
    assert orders_of(read(case)) == [ORDER]


def test_a_workbook_and_frames_read_like_the_folder(case, read, tmp_path):
    typed = read(case).case
    sheets = {name: [frame.columns, *frame.rows()] for name, frame in mine.frames().items()}
    frames = {**typed.tables, "settings": mine.frames()["settings"]}

    for source in (write_workbook(tmp_path / "case.xlsx", **sheets, _notes=[["anything"]]), frames):
        other = read(source)
        assert (other.problems, other.case.settings) == ((), typed.settings)
        for name, frame in typed.tables.items():
            assert_frame_equal(other.case.tables[name], frame)


def test_cells_that_are_not_what_they_seem(case, read):
    header = mine.ORDERS.split(",")
    orders = [["#N/A", "P", 1], ["=A2", "P", 1], ["C", "P", 0.75], ["D", "P", 1, None, "2027-01-02"], ["E", "P", 1]]
    sheets = {"orders": [["Title"], header, *orders], "routings": [mine.ROUTINGS.split(","), ["dry", 0.73, 1]]}
    workbook = openpyxl.load_workbook(write_workbook(case / "more.xlsx", **sheets))
    workbook["orders"].merge_cells("A1:E1")
    workbook["orders"].merge_cells("E6:E7")
    workbook["orders"]["C5"].number_format = workbook["routings"]["B2"].number_format = "0%"
    workbook["orders"]["C6"].number_format = '0" %"'
    workbook.save(case / "more.xlsx")
    for name in sheets:
        (case / f"{name}.csv").unlink()
    ingested = read(case)

    assert [(p.severity, p.row, p.column, p.value) for p in ingested.problems] == [
        ("warning", 7, None, "E"),
        ("error", 3, "order_id", "#N/A"),
        ("error", 4, "order_id", "=A2"),
        ("error", 5, "quantity", "75%"),
        ("error", 6, "quantity", "1 %"),
    ]
    assert ingested.case.tables["routings"]["mass_yield"].item() == 0.73


@pytest.mark.parametrize(("rows", "severity"), [("A,P,10", "error"), ("A,P,10\nB,P,10\n", "warning")])
def test_short_rows_are_never_silent(rows, severity, case, read):
    (case / "orders.csv").write_text(ORDERS + rows, encoding="utf-8")

    assert [(p.severity, p.row) for p in read(case).problems] == [(severity, 3)]


def test_a_table_given_as_a_folder_is_refused(case, read):
    (case / "maintenance.parquet").mkdir()
    (case / "archive").mkdir()

    assert [(p.severity, p.file) for p in read(case).problems] == [("error", "maintenance.parquet")]


@pytest.mark.parametrize("text", ["1,2,3", "10 00", "1.250,5.0", "-5-", "1_000", "inf", "NaN", "0x10", "12 h", "1e400"])
def test_what_is_not_plainly_a_number_is_refused(text, case, read):
    (case / "orders.csv").write_text(ORDERS.replace("100.5", f'"{text}"'), encoding="utf-8")

    assert [(p.column, p.value) for p in read(case).problems] == [("quantity", text)]


@pytest.mark.parametrize("text", ["05/01/2027", "2027-02-30", "2027-01-05 14:60", "463", "infinity"])
def test_what_is_not_plainly_a_date_is_refused(text, case, read):
    (case / "orders.csv").write_text(ORDERS.replace("2027-01-05", text), encoding="utf-8")

    assert [(p.column, p.value) for p in read(case).problems] == [("latest_end", text)]


def test_settings_take_defaults_and_overrides(case, read):
    settings = read(case, horizon_end=date(2027, 1, 9), Target_Gap="0.5").case.settings

    assert settings == {
        "horizon_start": date(2027, 1, 1),
        "horizon_end": date(2027, 1, 9),
        "period_minutes": 1440,
        "timezone": "UTC",
        "target_gap": 0.5,
        "frozen_hours": 0,
        "opening_state": "auto",
        "order_quantities": "auto",
        **dict.fromkeys(("best_effort", "accept_lost_rows"), False),
        **dict.fromkeys(("move_cost", "exported_at", "max_export_age_hours", "hidden_rows", "struck_rows")),
        **dict.fromkeys(("decimal_mark", "date_order", "date_epoch", "encoding")),
    }


def test_the_database_keeps_the_text_and_the_typed_values(case, read):
    (case / "orders.csv").write_text(ORDERS.replace("100.5", "1e2"), encoding="utf-8")
    with duckdb.connect(read(case).database, read_only=True) as database:
        both = database.sql("SELECT a._row, a.quantity, b.quantity FROM raw.orders a, main.orders b").fetchall()

    assert both == [(2, "1e2", 100.0)]
