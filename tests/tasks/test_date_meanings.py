"""Tests what a date means: ends at 23:59, noise, midnight, slots, short years, and dates that stand for none."""

from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

import phosplan
from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import Case
from phosplan.models.registry import get_planner
from phosplan.tasks.values.given import parse_user_values
from tests.support import mine, network, plant, yard
from tests.support.cases import hour
from tests.support.readings import messages, read, refused, values, with_cells


def dues(*texts, **settings):
    return read("lines", with_cells(plant.frames(), "orders", latest_end=texts), **settings)


def stops(starts, ends=None, **settings):
    frames = with_cells(plant.frames(), "maintenance", line_id=["L1"] * len(starts), start=starts, end=ends or starts)
    return read("lines", frames, **settings)


def arrivals(*texts, **settings):
    return read("mixers", with_cells(yard.frames(), "orders", arrival=texts), **settings)


def test_an_end_includes_its_last_minute_or_second():
    written = {
        "2027-01-04 23:59": hour(24),
        "2027-01-04 23:59:59": hour(24),
        "2027-01-04T23:59:59.999Z": hour(24),
        "04.01.2027 16:59:59": hour(17),
        "2027-01-04 4:29:59 PM": hour(16.5),
        "2027-01-04 16:59": hour(17) - timedelta(minutes=1),
        "2027-01-04 10:22:59": datetime(2027, 1, 4, 10, 22, 59, tzinfo=UTC),
    }
    ingested = dues(*written)

    assert values(ingested, "orders", "latest_end") == list(written.values())
    assert ["read as the end of 2027-01-04" in each for each in messages(ingested)] == [True]
    assert values(dues("2027-01-04 13:59", "2027-01-04 21:59"), "orders", "latest_end") == [hour(14), hour(22)]
    assert values(dues("2027-01-04 22:59Z", timezone="Europe/Paris"), "orders", "latest_end") == [hour(23)]


def test_a_start_at_23_59_stays_and_an_end_may_meet_a_clock_change():
    ingested = stops(["2027-03-27 23:59"], ["2027-03-28 01:59:59"], timezone="Europe/Paris")

    assert values(ingested, "maintenance", "start") == [datetime(2027, 3, 27, 22, 59, tzinfo=UTC)]
    assert values(ingested, "maintenance", "end") == [datetime(2027, 3, 28, 1, tzinfo=UTC)]


def test_noise_is_removed_from_text_serials_and_frames():
    texts = ["2027-01-04 09:59:59.997", "2027-01-04 10:00:00.003", "46391.41666", "46391.4167", "46391.416666632"]
    noisy = pl.DataFrame({"line_id": "L1", "start": [hour(10) - timedelta(milliseconds=3)], "end": hour(11)})

    assert values(stops(texts), "maintenance", "start") == [hour(10)] * 5
    assert values(read("lines", plant.frames() | {"maintenance": noisy}), "maintenance", "start") == [hour(10)]
    assert values(stops(["2027-01-04 10:00:15.25"]), "maintenance", "start") == [hour(10) + timedelta(seconds=15.25)]


@pytest.mark.parametrize(("start", "last_day"), [("2027-01-02 00:00:00.000", 3), ("2027-01-01 23:59:59.997", 4)])
def test_a_last_day_just_before_midnight_is_noise_only_if_the_first_is(start, last_day):
    ingested = read("blending", mine.frames(maintenance=f"{mine.STOPS} | M,{start},2027-01-03 23:59:59.997"))

    assert ingested.case.tables["maintenance"].rows() == [("M", mine.day(2), mine.day(last_day))]


def test_due_dates_that_are_all_at_midnight_name_their_setting():
    texts = ("2027-01-05 00:00:00.000", "2027-01-06 00:00:00.000")

    assert values(dues(*texts), "orders", "latest_end") == [hour(24), hour(48)]
    assert ["midnight_due" in each for each in messages(dues(*texts))] == [True]
    assert values(dues(*texts, midnight_due="day_end"), "orders", "latest_end") == [hour(48), hour(72)]
    assert dues(*texts, midnight_due="day_start").problems == dues(texts[0], "2027-01-05 06:00").problems == ()
    in_paris = dues("2027-01-04T23:00Z", "2027-01-05 06:00", timezone="Europe/Paris", midnight_due="day_end")
    assert values(in_paris, "orders", "latest_end") == [hour(47), hour(29)]
    assert "midnight_due" in messages(read("campaigns", with_cells(network.frames(), "orders", due=texts)))[0]


def test_a_time_in_a_column_of_days_is_left_out_at_the_plant():
    frames = with_cells(mine.frames(), "orders", latest_end=["2027-01-05 14:23:05", "2027-01-04T23:30Z", "2027-01-05"])
    ingested = read("blending", frames, timezone="Europe/Paris")

    assert values(ingested, "orders", "latest_end") == [mine.day(5)] * 3
    assert ["whole days" in each for each in messages(ingested)] == [True]


@pytest.mark.parametrize(
    "slots",
    [
        ["2027-01-04 06:00-07:00"],
        ["04.01.2027 06:00-07:00", "04.01.2027 22:00-02:00"],
        ["2027-01-04 14:00-15:00", "2027-01-04 06:00 - 07:00", "2027-01-04 6h-7h30"],
    ],
)
def test_a_slot_is_refused(slots):
    assert refused(arrivals(*slots), "is a slot") == slots


@pytest.mark.parametrize(
    ("texts", "zone"),
    [
        (["2027-01-04T06:00-07:00"], "UTC"),
        (["2027-01-04 06:00:00-07:00"], "UTC"),
        (["2027-01-04 06:00-07:00"], "America/Denver"),
        (["2027-01-04 06:00-07:00", "2027-01-04 09:00-07:00"], "UTC"),
    ],
)
def test_a_real_offset_is_no_slot(texts, zone):
    ingested = arrivals(*texts, timezone=zone)

    assert (values(ingested, "orders", "arrival")[0], ingested.problems) == (hour(13), ())


def test_what_may_be_a_night_slot_is_never_silent():
    assert "may be a slot" in messages(arrivals("2027-01-04 22:00-06:00"))[0]


@pytest.mark.parametrize("text", ["27/01/05", "27.01.05", "27-01-05", "27-Jan-05", "27/1/05"])
def test_a_short_year_comes_first_if_nothing_else_is_near_the_horizon(text):
    guessed, stated = stops([text]), stops([text], date_order="year_first")

    assert values(guessed, "maintenance", "start") == values(stated, "maintenance", "start") == [hour(24)]
    assert (["read as 2027-01-05" in each for each in messages(guessed)], stated.problems) == ([True], ())


def test_a_short_year_stays_last_where_that_is_plausible_or_stated():
    plain, doubtful, stated = (
        stops(["27/01/27", "26/01/27"]),
        stops(["27/01/26"]),
        stops(["27/01/05"], date_order="day_first"),
    )

    assert (values(plain, "maintenance", "start")[1], plain.problems) == (hour(22 * 24), ())
    assert [values(each, "maintenance", "start")[0].year for each in (doubtful, stated)] == [2026, 2005]
    assert all("year_first" in messages(each)[0] for each in (doubtful, stated))


def test_the_horizon_may_have_its_year_first_too():
    ingested = stops(["27/01/05"], horizon_start="27/01/04", horizon_end="27/01/09")

    assert (ingested.case.settings["horizon_start"], values(ingested, "maintenance", "start")) == (hour(0), [hour(24)])


def test_dates_that_stand_for_none_are_empty():
    texts = ["1900-01-01", "0001-01-01T00:00:00", "01.01.1753", "30/12/1899", "1970-01-01 01:00:00", "1969-12-31 19:00"]
    texts += ["1 Jan 1901", "00/01/1900", "0", "30/12/99", "4712-12-31"]
    ingested = dues(*texts)

    assert values(ingested, "orders", "latest_end") == [None] * len(texts)
    assert ["writes no date" in each for each in messages(ingested)] == [True]
    near = dues("1970-01-02", horizon_start="1970-01-01", horizon_end="1970-01-05")
    assert values(near, "orders", "latest_end") == [datetime(1970, 1, 3, tzinfo=UTC)]


def test_a_needed_date_that_stands_for_none_is_reported():
    order = read("campaigns", with_cells(network.frames(), "orders", due=["1900-01-01"]))
    stop = stops(["1900-01-01"], ["2027-01-05"])

    assert refused(order, "writes no date") == ["1900-01-01"]
    assert (values(stop, "maintenance", "start")[0].year, len(messages(stop))) == (1900, 1)


def test_a_table_has_its_own_time_zone_but_its_days_are_the_plants(tmp_path):
    rows = "L1,2027-01-04 09:00,2027-01-04 13:00+01:00 | L1,2027-01-05,2027-01-05"
    plant.write(
        tmp_path, maintenance=f"line_id,start,end | {rows}", shifts="line_id,weekday,start,end | ,mon,6:00,14:00"
    )
    (tmp_path / "mapping.toml").write_text('[tables.maintenance]\ntimezone = "UTC"\n[tables.shifts]\ntimezone = "UTC"')
    ingested = read("lines", tmp_path, timezone="Europe/Paris")

    assert ingested.case.tables["maintenance"].rows() == [("L1", hour(9), hour(12)), ("L1", hour(23), hour(47))]
    assert refused(ingested, "plant's zone") == ["6:00", "14:00"]


def test_a_message_about_a_date_shows_it_as_read():
    frames = plant.frames(maintenance="line_id,start,end | L1,13/02/25 6:00,13/02/25 8:00")

    assert ["It was read as 2025-02-13 08:00." in str(each) for each in phosplan.validate("lines", frames)] == [True]


def test_tables_that_were_typed_before_keep_their_meaning():
    case = plant.typed(
        settings={"horizon_end": "2027-01-08 23:59:59", "midnight_due": "day_end"},
        orders=f"{plant.ORDERS} | '7,A,1,1900-01-01,2027-01-04 23:59 | 5.0,A,1,,2027-01-05 00:00",
        maintenance="line_id,start,end | L1,2027-01-04 09:59:59.997,2027-01-04 13:59:59",
        shifts="line_id,weekday,start,end | NULL,mon,09:00,16:59:59 | L1,tue,00:00,00:00",
    )
    again = read("lines", case.tables, **case.settings)

    assert (again.problems, again.case.settings) == ((), case.settings)
    assert [name for name, frame in case.tables.items() if not frame.equals(again.case.tables[name])] == []


def test_a_value_given_outside_the_case_is_read_alike_but_has_no_unit_to_guess():
    lines, mixers = get_planner("lines").tables, get_planner("mixers").tables
    given = parse_user_values(plant.typed(), lines["orders"], {"latest_end": "27/01/04 23:59", "quantity": "500 kg"})
    days = Case({}, {"horizon_start": date(2027, 1, 1), "timezone": "UTC"})

    assert given == {"latest_end": hour(24), "quantity": 0.5}
    assert parse_user_values(days, lines["orders"], {"latest_end": 46391}) == {"latest_end": hour(24)}
    with pytest.raises(UsageError, match="no unit"):
        parse_user_values(yard.typed(), mixers["orders"], {"quantity": "500 kg"})
    with pytest.raises(UsageError, match="one day"):
        parse_user_values(plant.typed(), lines["shifts"], {"weekday": "mon-fri"})
