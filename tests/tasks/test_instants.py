"""Tests that dates and times are read in the plant's time zone, from every kind of source."""

from datetime import UTC, date, datetime, time, timedelta

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from phosplan.models.registry import get_planner
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from phosplan.tasks.template import write_template
from tests.support import plant

STOPS, SHIFTS = "line_id,start,end", "line_id,weekday,start,end"


@pytest.fixture
def read(tmp_path_factory):
    def read(case, **settings):
        return ingest(RunRequest("lines", case, settings=settings), tmp_path_factory.mktemp("run"))

    return read


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def spans(ingested, table="maintenance"):
    """Assert that there are no problems, and return the start and end of each row of a table."""
    assert ingested.problems == ()
    return ingested.case.tables[table].select("start", "end").rows()


def stops(*texts):
    """Return a lines case with a maintenance row for each text, which is both its start and its end."""
    return plant.frames(maintenance=" | ".join([STOPS, *(f"L1,{text},{text}" for text in texts)]))


def test_a_time_is_local_unless_it_has_an_offset(read):
    written = {
        "2027-01-05 06:30": "2027-01-05 05:30",
        "2027-07-05 06:30": "2027-07-05 04:30",
        "2027-1-5 6:30:15": "2027-01-05 05:30:15",
        "2027-01-05T00:00:00.000": "2027-01-04 23:00",
        "2027-01-05 24:00": "2027-01-05 23:00",
        "2027-01-05T06:30Z": "2027-01-05 06:30",
        "2027-01-05 06:30 UTC": "2027-01-05 06:30",
        "2027-01-05 06:30:00-03": "2027-01-05 09:30",
        "2027-01-05 24:00 +0530": "2027-01-05 18:30",
        "2027-10-31 02:30+02:00": "2027-10-31 00:30",
        "2027-10-31 02:30+01:00": "2027-10-31 01:30",
    }

    assert spans(read(stops(*written), timezone="Europe/Paris")) == [(utc(at), utc(at)) for at in written.values()]


@pytest.mark.parametrize(
    ("zone", "day", "start", "hours"),
    [
        ("UTC", "2027-01-05", "2027-01-05 00:00", 24),
        ("Europe/Paris", "2027-03-28", "2027-03-27 23:00", 23),
        ("Europe/Paris", "2027-10-31", "2027-10-30 22:00", 25),
        ("America/Sao_Paulo", "2018-11-04", "2018-11-04 03:00", 23),  # it had no midnight
    ],
)
def test_a_date_alone_is_the_whole_day(zone, day, start, hours, read):
    ingested = read(stops(day), timezone=zone, horizon_start=day, horizon_end=date.fromisoformat(day))
    whole = (utc(start), utc(start) + timedelta(hours=hours))

    assert spans(ingested) == [whole]
    assert (ingested.case.settings["horizon_start"], ingested.case.settings["horizon_end"]) == whole


def test_what_is_not_plainly_one_moment_is_refused(read):
    malformed = [
        "32/01/2027 06:00",
        "2027-02-30",
        "2027-01-05 24:01",
        "2027-01-05 6",
        "2027-01-05 16:00 PM",
        "Fri 5 Jan 2027",
    ]
    reasons = dict.fromkeys([*malformed, "2027-01-05 06:00 CET", "2027-01-05 06:00+25"], "not a date and time") | {
        "9999-12-31": "leave the cell empty",
        "2027-03-28 02:30": "no such time in Europe/Paris",
        "2027-10-31 02:30": "2027-10-31 02:30+02:00 for the first, or 2027-10-31 02:30+01:00 for the second",
    }
    problems = {p.value: str(p) for p in read(stops(*reasons), timezone="Europe/Paris").problems}

    assert [text for text, words in reasons.items() if words not in problems[text]] == []


@pytest.mark.parametrize("zone", ["Mars", "PST", "+01:00", "europe/paris", "../UTC"])
def test_an_unknown_zone_is_the_only_problem(zone, read):
    assert [(p.column, p.value) for p in read(stops("2027-01-05"), timezone=zone).problems] == [("timezone", zone)]


def test_times_of_day(read):
    good = read(plant.frames(shifts=f"{SHIFTS} | ,mon,6:00,14:30:00 | ,tue,00:00,24:00"))
    bad = read(plant.frames(shifts=f"{SHIFTS} | ,mon,6.30,24:30 | ,tue,16:00 PM,0.25"))

    assert spans(good, "shifts") == [(time(6), time(14, 30)), (time(0), time(0))]
    assert {problem.value for problem in bad.problems} == {"6.30", "24:30", "16:00 PM", "0.25"}


def test_a_workbook_means_what_its_cells_show(read, tmp_path):
    case, workbook = plant.write(tmp_path), openpyxl.Workbook()
    maintenance, shifts = workbook.create_sheet("maintenance"), workbook.create_sheet("shifts")
    maintenance.append(STOPS.split(","))
    for number_format in ("dd/mm/yyyy", "[$-en-US]d mmm yy;@", "DD/MM/YYYY HH:MM"):
        maintenance.append(["L1", datetime(2027, 1, 4, 6), datetime(2027, 1, 5)])
        maintenance.cell(maintenance.max_row, 3).number_format = number_format
    for row in (SHIFTS.split(","), [None, "mon", time(6), timedelta(days=1)], [None, "tue", timedelta(hours=6), 1]):
        shifts.append(row)
    shifts["D3"].number_format = "h:mm"
    del workbook["Sheet"]
    workbook.save(case / "calendar.xlsx")
    ingested = read(case, timezone="Europe/Paris")

    ends = ["2027-01-05 23:00", "2027-01-05 23:00", "2027-01-04 23:00"]
    assert spans(ingested) == [(utc("2027-01-04 05:00"), utc(end)) for end in ends]
    assert spans(ingested, "shifts") == [(time(6), time(0))] * 2


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        (pl.Series([date(2027, 1, 5)]), "2027-01-05 23:00"),
        (pl.Series([datetime(2027, 1, 5)], dtype=pl.Datetime("ns")), "2027-01-04 23:00"),
        (pl.Series([datetime(2027, 1, 5)]).dt.replace_time_zone("Asia/Tokyo"), "2027-01-04 15:00"),
    ],
)
def test_typed_frames_and_parquet(ends, expected, read, tmp_path):
    frame = pl.DataFrame({"line_id": "L1", "start": "2027-01-04", "end": ends})
    frame.write_parquet(plant.write(tmp_path) / "maintenance.parquet")

    for case in (tmp_path, plant.frames() | {"maintenance": frame}):
        assert spans(read(case, timezone="Europe/Paris")) == [(utc("2027-01-03 23:00"), utc(expected))]


@pytest.mark.parametrize("workbook", [False, True])
def test_a_filled_template_reads_back_the_same(workbook, read, tmp_path):
    calendar = {
        "maintenance": f"{STOPS} | L1,2027-10-31 02:30+01:00,2027-11-01 00:00",
        "shifts": f"{SHIFTS} | ,mon,00:00,14:00 | L1,tue,22:00,24:00",
    }
    case = read(plant.frames(**plant.PAPER | calendar), timezone="Europe/Paris").case
    write_template(get_planner("lines"), tmp_path, workbook=workbook, example=case)
    again = read(tmp_path)

    assert (again.problems, again.case.settings) == ((), {**case.settings, "best_effort": True})
    for name, frame in case.tables.items():
        assert_frame_equal(again.case.tables[name], frame)
