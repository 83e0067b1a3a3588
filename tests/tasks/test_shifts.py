"""Tests how shifts are written: their days, their times, and the hours that they may lose."""

from datetime import time

import pytest

import phosplan
from tests.support import plant
from tests.support.readings import messages, read, refused, values, with_cells

SHIFTS = "line_id,weekday,start,end"


def shifts(*spans, days=None):
    """Read a shift for each span on Monday, or one from 6:00 to 14:00 for each of these days."""
    days, spans = days or ["mon"] * len(spans), spans or ["6:00 14:00"] * len(days)
    starts, ends = zip(*map(str.split, spans), strict=True)
    cells = {"line_id": ["L1"] * len(days), "weekday": days, "start": starts, "end": ends}
    return read("lines", with_cells(plant.frames(), "shifts", **cells))


@pytest.mark.parametrize(
    ("texts", "days"),
    [
        (["Monday", "TUES", "Th", "Sundays"], "mon tue thu sun"),
        (["lundi", "mar.", "Me", "Di"], "mon tue wed sun"),
        (["Mo", "Di", "Mi"], "mon tue wed"),
        (["Mon-Wed", "Saturday to Monday"], "mon tue wed sat sun mon"),
        (["du lundi au mercredi", "jeu \u2013 ven", "sam et dim"], "mon tue wed thu fri sat sun"),
        (["Mon, Wed-Thu", "Tue-Fri-Sun"], "mon wed thu tue fri sun"),
        (["weekend", "tous les jours"], "sat sun mon tue wed thu fri sat sun"),
    ],
)
def test_weekdays_by_name_in_lists_and_in_ranges(texts, days):
    assert values(shifts(days=texts), "shifts", "weekday") == days.split()


def test_a_range_is_planned_as_its_days_and_a_mistake_in_it_is_shown_once():
    week = {"horizon_end": "h120", "objective": "makespan"}
    frames = plant.frames(week, orders=f"{plant.ORDERS} | b,B,200,,", shifts=f"{SHIFTS} | L1,Mon-Fri,06:00,14:00")
    wrong = plant.frames(shifts=f"{SHIFTS} | L9,Mon-Fri,06:00,14:00 | L1,Mon-Frx,06:00,14:00 | L1,1,06:00,14:00")

    assert plant.solve(read("lines", frames).case).objective == 58
    assert [(each.row, each.value) for each in phosplan.validate("lines", wrong)] == [
        (1, "L9"),
        (2, "Mon-Frx"),
        (3, "1"),
    ]


@pytest.mark.parametrize(
    "spans",
    [
        ("0600 1430", "1430 2400"),
        ("600 1430", "1430 0"),
        ("6 14.5", "14,5 24"),
        ("6 14.5", "14.5 23.9833"),
        ("0.25 0.604166667", "0.604166667 1"),
        ("60000 143000", "143000 235959"),
        ("06:00:00.003 14:29:59", "14:29:59.997 23:59"),
        ("'06:00 14:29", "14h30 24h"),
    ],
)
def test_times_of_day_as_numbers_and_as_last_moments(spans):
    ingested = shifts(*spans)

    assert values(ingested, "shifts", "start") == [time(6), time(14, 30)]
    assert (values(ingested, "shifts", "end"), bool(messages(ingested))) == ([time(14, 30), time(0)], True)


@pytest.mark.parametrize(
    ("span", "wrong"),
    [
        ("6.30 14.45", ["6.30", "14.45"]),
        ("21600 50400", ["21600", "50400"]),
        ("6 1400", ["6"]),
        ("0.25 14:00", ["0.25"]),
    ],
)
def test_a_number_that_could_be_several_times_is_refused(span, wrong):
    assert refused(shifts(span)) == wrong


def test_zeros_among_other_shifts_may_be_a_day_off():
    assert ["day off" in each for each in messages(shifts("06:00 14:00", "00:00 00:00"))] == [True]
    assert shifts("00:00 00:00", "00:00 00:00").problems == shifts("06:00 14:00", "00:00 24:00").problems == ()


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ("L1,mon,07:30,12:15 | L1,mon,12:45,16:30", {}, "L1 loses 1.5 of the 8.5 hours"),
        ("L1,mon,07:30,12:15", {}, "Set period_minutes to 15,"),
        (",mon,06:00,14:00", {"horizon_start": "h0.5", "horizon_end": "h24.5"}, "the lines lose 1 of the 8 hours"),
        ("L1,mon,06:00,14:00", {"period_minutes": 240}, "loses 4 of the 8 hours"),
        ("L1,sun,22:00,05:30", {"timezone": "Asia/Kolkata"}, "loses 0.5 of the 5.5 hours"),
        ("L1,mon,06:00,13:30 | L1,mon,13:30,22:00", {}, None),
        ("L1,mon,07:30,12:15", {"period_minutes": 15}, None),
        ("L1,mon,09:00,16:59:59", {}, None),
    ],
)
def test_hours_lost_to_the_periods_are_counted(rows, settings, words):
    problems = phosplan.validate("lines", plant.frames({"horizon_end": "h24"} | settings, shifts=f"{SHIFTS} | {rows}"))

    assert [words in str(each) for each in problems if "whole periods" in each.message] == ([True] if words else [])
