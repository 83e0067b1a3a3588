"""Tests the ways to write numbers and dates, and how those with two meanings are resolved."""

from datetime import UTC, date, datetime

import openpyxl
import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import mine, plant

MOVEMENTS = ("item_id", "time", "quantity")


@pytest.fixture
def folder(tmp_path):
    return plant.write(tmp_path / "case")


def write(folder, name, *rows, separator=";"):
    (folder / f"{name}.csv").write_text("\n".join(separator.join(row) for row in rows), encoding="utf-8")


def write_movements(folder, *, times=(), quantities=(), separator=";"):
    """Write a movements table with a row for each of these times and quantities, and return the folder."""
    rows = [("A", time, "1") for time in times] + [("A", "2027-01-04", quantity) for quantity in quantities]
    write(folder, "movements", MOVEMENTS, *rows, separator=separator)
    return folder


def column(ingested, name, table="movements"):
    """Assert that there are no errors, and return a column's typed values."""
    assert [str(problem) for problem in ingested.problems if problem.severity == "error"] == []
    return ingested.case.tables[table][name].to_list()


def refused_values(ingested, setting):
    """Return the text of each refused cell whose message or advice contains `setting`."""
    return [p.value for p in ingested.problems if p.severity == "error" and setting in f"{p.message} {p.advice}"]


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def test_numbers_that_have_one_meaning(folder, read_lines):
    written = {
        "1.250,5": 1250.5,
        "1,250.5": 1250.5,
        "1 250,5": 1250.5,
        "1\u202f250\u202f000": 1250000,
        "1\u2019250.5": 1250.5,
        "1.250.000": 1250000,
        "12,50,000": 1250000,
        "0,250": 0.25,
        "1250,000": 1250,
        "1.250,500-": -1250.5,
        "\u22122,5": -2.5,
        "- 3": -3,
        "(4.5)": -4.5,
        "1,5E+03": 1500,
        "\u0661\u0662\u066b\u0665": 12.5,
        '="0012"': 12,
    }

    assert column(read_lines(write_movements(folder, quantities=written)), "quantity") == list(written.values())


def test_dates_that_have_one_meaning(folder, read_lines):
    days = ["2027/1/4", "2027.01.04", "20270104", "04.01.2027", "4.1.27", "4 Jan 2027", "04-JAN-27", "04JAN2027"]
    days += ["January 4th, 2027", "Monday, January 4, 2027", "lun. 4 janv. 2027", "4. Januar 2027", "4 يناير 2027"]
    days += ["46391", "٢٠٢٧-٠١-٠٤", "Mon 04/01/2027"]
    clocks = ["18:30", "6:30 PM", "6:30:00 p.m.", "18h30", "06.30.00 PM", "183000", "19:30+01:00", "18:30:00,000Z"]
    clocks += ["18.30 Uhr", "6:30 م", "6:30 p. m.", "6:30:00:000PM"]
    times = [f"04-Jan-2027 {clock}" for clock in clocks] + [
        "2027-01-04-18.30.00.000000",
        "04JAN2027:18:30:00",
        "202701041830",
        "20270104183000",
        "20270104T183000",
        "46391,7708333333",
    ]

    assert column(read_lines(write_movements(folder, times=days)), "time") == [utc(2027, 1, 4)] * len(days)
    assert column(read_lines(write_movements(folder, times=times)), "time") == [utc(2027, 1, 4, 18, 30)] * len(times)
    assert column(read_lines(write_movements(folder, times=["04.01.2027 24:00:00", "2027-01-05 12 AM"])), "time") == (
        [utc(2027, 1, 5)] * 2
    )


def test_what_nothing_resolves_names_its_setting(folder, read_lines):
    ingested = read_lines(
        write_movements(folder, times=["04/01/2027", "04/04/2027"], quantities=["1,250", "75.000", "7"])
    )

    assert refused_values(ingested, "decimal_mark to point or comma") == ["1,250", "75.000"]
    assert refused_values(ingested, "date_order to day_first or month_first") == ["04/01/2027"]
    assert len(ingested.problems) == 3


@pytest.mark.parametrize(
    ("settings", "time", "quantities"),
    [
        ({"decimal_mark": "comma", "date_order": "day_first"}, utc(2027, 1, 4), [1.25, 75000]),
        ({"decimal_mark": "Point", "date_order": "month first"}, utc(2027, 4, 1), [1250, 75]),
    ],
)
def test_a_setting_resolves_it(settings, time, quantities, folder, read_lines):
    write_movements(folder, times=["04/01/2027"], quantities=["1,250", "75.000"])
    ingested = read_lines(folder, **settings, default_changeover_cost="1.125")

    assert (column(ingested, "time")[0], column(ingested, "quantity")[1:]) == (time, quantities)
    assert ingested.case.settings["default_changeover_cost"] == 1.125


def test_the_file_resolves_it_and_another_does_with_a_warning(folder, read_lines):
    from_same_file = read_lines(
        write_movements(folder, times=["04/01/2027", "01/25/2027"], quantities=["1,250", "2,5"])
    )
    assert (column(from_same_file, "time")[0], column(from_same_file, "quantity")[2], from_same_file.problems) == (
        utc(2027, 4, 1),
        1.25,
        (),
    )

    write(folder, "inventory", ("item_id", "quantity", "capacity"), ("A", "9.000", ""))
    from_other_file = read_lines(folder)
    assert column(from_other_file, "quantity", "inventory") == [9000]
    assert [p.message for p in from_other_file.problems] == [
        "This file was read with decimal_mark comma, because movements.csv has 2,5."
    ]


def test_plain_csv_has_decimal_points_and_is_no_evidence_for_a_localised_file(folder, read_lines):
    write_movements(folder, quantities=["75.000"], separator=",")
    write(folder, "inventory", ("item_id", "quantity", "capacity"), ("A", "2,5", ""))
    assert column(read_lines(folder), "quantity") == [75]

    write_movements(folder, quantities=["75.000", "0.5"], separator=",")
    assert column(read_lines(folder, decimal_mark="comma"), "quantity") == [75, 0.5]

    write(folder, "inventory", ("item_id", "quantity", "capacity"), ("A", "9.000", ""))
    assert refused_values(read_lines(folder), "decimal_mark") == ["9.000"]


def test_conflicting_evidence_resolves_nothing(folder, read_lines):
    write_movements(folder, times=["25/01/2027", "01/25/2027", "04/01/2027"], quantities=["2,5", "2.5", "1.250"])

    assert refused_values(read_lines(folder), "The case has both") == ["04/01/2027", "1.250"]
    assert refused_values(read_lines(folder, date_order="day_first", decimal_mark="comma"), "not fit") == [
        "01/25/2027",
        "2.5",
    ]


def test_dots_say_nothing_about_slashes(folder, read_lines):
    assert refused_values(read_lines(write_movements(folder, times=["25.01.2027", "04/01/2027"])), "date_order") == [
        "04/01/2027"
    ]


def test_serial_dates_in_both_epochs(folder, read_lines):
    def read(serial, **settings):
        ingested = read_lines(write_movements(folder, times=[serial]), **settings)
        return column(ingested, "time"), [problem.advice for problem in ingested.problems]

    noon, advice = [utc(2027, 1, 4, 12)], "To confirm or change that, set date_epoch to 1900 or 1904."
    assert read("46391.5") == (noon, [])
    assert read("44929.5", date_epoch=1904) == (noon, [])
    assert read("44929.5") == (noon, [advice])
    assert read("46391.5", horizon_start=46391) == (noon, [advice])


def test_a_whole_serial_is_a_whole_day_unless_its_column_has_times(folder, read_lines):
    write(folder, "maintenance", ("line_id", "start", "end"), ("L1", "46391", "46391"))
    assert column(read_lines(folder), "end", "maintenance") == [utc(2027, 1, 5)]

    write(folder, "maintenance", ("line_id", "start", "end"), ("L1", "46391", "46392"), ("L1", "46391", "46391.25"))
    assert column(read_lines(folder), "end", "maintenance") == [utc(2027, 1, 5), utc(2027, 1, 4, 6)]


def test_a_workbook_keeps_its_numbers_zeros_and_epoch(folder, read_lines):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (MOVEMENTS, (4500, 44929.5, 1.125), ("B", datetime(2027, 1, 4, 6), "1.125")):
        book.active.append(row)
    book.active["A2"].number_format = "00000000"
    book.active["XFD1048576"].number_format = "0"  # far from the data, and empty
    book.save(folder / "movements.xlsx")
    ingested = read_lines(folder, decimal_mark="comma")

    assert ingested.problems == ()
    assert ingested.case.tables["movements"][list(MOVEMENTS)].rows() == [
        ("00004500", utc(2027, 1, 4, 12), 1.125),
        ("B", utc(2027, 1, 4, 6), 1125),
    ]
    assert refused_values(read_lines(folder), "decimal_mark") == ["1.125"]


def test_a_number_in_a_frame_is_never_in_doubt(read_lines):
    frame = pl.DataFrame({"item_id": "A", "time": date(2027, 1, 4), "quantity": [1.125]})

    assert column(read_lines(plant.frames() | {"movements": frame}, decimal_mark="comma"), "quantity") == [1.125]


def test_how_an_erp_writes_no_limit(folder, read_lines):
    write(
        folder,
        "orders",
        plant.ORDERS.split(","),
        ("a", "A", "1", "00.00.0000", "31.12.9999"),
        ("b", "A", "1", "NULL", ""),
    )
    ingested = read_lines(folder)

    assert column(ingested, "earliest_end", "orders") == column(ingested, "latest_end", "orders") == [None, None]


def test_the_last_day_of_a_span_may_be_written_as_its_last_moment(tmp_path):
    stops = f"{mine.STOPS} | M,02.01.2027,03.01.2027 24:00 | M,2 Jan 2027 00:00,2027-01-03 23:59:59"
    ingested = ingest(RunRequest("blending", mine.frames(maintenance=stops)), tmp_path)

    assert ingested.case.tables["maintenance"].rows() == [("M", mine.day(2), mine.day(3))] * 2
