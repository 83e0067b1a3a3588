"""Tests reading ERP exports: encodings, list reports, size limits, and any table in any format."""

import csv
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import phosplan
from phosplan.tasks.reading import read_limits
from tests.support import mine, network, plant, yard
from tests.support.erp import read_movements

LETTERS = {"cp1252": "AbéÉçü", "cp1256": "Abéçفوسات"}
NUMBER_MARKS = {"point": [("", "."), (",", "."), ("'", ".")], "comma": [("", ","), (".", ","), ("\xa0", ",")]}
TIME_FORMATS = {
    "day_first": ["%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%d-%m-%Y %Hh%M", "%d/%m/%y %H:%M"],
    "month_first": ["%m/%d/%Y %I:%M %p", "%m-%d-%Y %H:%M"],
    None: ["%Y-%m-%dT%H:%M", "%Y%m%d%H%M%S", "%d-%b-%Y %H:%M", "%B %d, %Y %I:%M:%S %p", "1900", "1904"],
}
EPOCHS = {"1900": CALENDAR_WINDOWS_1900, "1904": CALENDAR_MAC_1904}


@st.composite
def exports(draw):
    """Draw random movements. Return their rows, the settings for their format, and a function that writes them."""
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1256"]))
    letters = LETTERS.get(encoding, "Aéفو磷")
    # A quotation mark alone stands for the name above it.
    names = st.text(letters + '007 ,;"%', min_size=1, max_size=8).map(str.strip).filter(lambda n: n not in ("", '"'))
    times = st.integers(0, 400 * 1440).map(lambda minutes: datetime(2027, 1, 1) + timedelta(minutes=minutes))
    quantities = st.integers(-(10**10), 10**10).map(lambda kilograms: kilograms / 1000)
    rows = draw(st.lists(st.tuples(names, times, quantities), max_size=6))
    mark, order = draw(st.sampled_from(list(NUMBER_MARKS))), draw(st.sampled_from(list(TIME_FORMATS)))
    (grouping, point), time_format = (
        draw(st.sampled_from(NUMBER_MARKS[mark])),
        draw(st.sampled_from(TIME_FORMATS[order])),
    )
    minus = draw(st.sampled_from(["-{}", "{}-", "({})", *["\u2212{}"] * encoding.startswith("utf")]))
    dress = draw(st.sampled_from(["{}", "'{}", "{} t", "{} Tonne(s)", "{}TNE"]))

    def format_row(name, time, quantity):
        digits = f"{abs(quantity):,.3f}".translate({ord(","): grouping, ord("."): point})
        serial = time_format in EPOCHS and str((time - EPOCHS[time_format]) / timedelta(days=1)).replace(".", point)
        return (
            name,
            serial or time.strftime(time_format),
            dress.format(minus.format(digits) if quantity < 0 else digits),
        )

    spell = draw(
        st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title(), lambda n: n.replace("_", "")])
    )
    header, form = (
        [spell(name) for name in ("item_id", "time", "quantity")],
        draw(st.sampled_from([*",;\t|", "xlsx", "cells"])),
    )
    titles, padding = draw(st.sampled_from([[], [["Stock, week 1"], []]])), draw(st.sampled_from([[], ["", ""]]))
    ending = draw(st.sampled_from(["\n", "\r\n"]))

    def write(folder):
        body = rows if form == "cells" else [format_row(*row) for row in rows]
        lines = [*titles, *([*row, *padding] for row in (header, *body)), padding]
        if form in ("xlsx", "cells"):
            book = openpyxl.Workbook()
            book.epoch = EPOCHS.get(time_format, CALENDAR_WINDOWS_1900)
            for line in lines:
                book.active.append(line)
            book.save(folder / f"{spell('movements')}.xlsx")
            return
        text = io.StringIO()
        if form == "|":
            framed = [f"|{'|'.join(cell.ljust(12) for cell in row)}|" for row in (header, *body)]
            text.write(ending.join(["03.01.2027  Stock  1", "-" * 40, framed[0], "|---+---|", *framed[1:], "-" * 40]))
        else:
            csv.writer(text, delimiter=form, lineterminator=ending).writerows(lines)
        (folder / f"{spell('movements')}.CSV").write_bytes(text.getvalue().encode(encoding))

    stated = {"decimal_mark": mark, "date_order": order, "date_epoch": time_format if time_format in EPOCHS else None}
    return rows, stated | {"encoding": encoding if encoding in LETTERS else None}, write


@settings(derandomize=True, database=None, deadline=None, max_examples=120)
@given(exports())
def test_a_table_in_any_form_reads_back_the_same(tmp_path_factory, export):
    (rows, stated, write), folder = export, tmp_path_factory.mktemp("export")
    write(folder)
    expected = [(name, time.replace(tzinfo=UTC), quantity) for name, time, quantity in rows]

    assert read_movements(folder, **stated) == (expected, [])
    # Without its settings it may be refused, but it is never misread without a word.
    inferred, problems = read_movements(folder, encoding=stated["encoding"])
    assert inferred == expected or problems


@pytest.mark.parametrize("zone", ["Europe/Paris", "Africa/Casablanca", "Australia/Lord_Howe"])
def test_every_hour_of_a_year_is_read_as_python_reads_it(zone, tmp_path):
    times = [datetime(2025, 1, 1, 0, 15) + timedelta(hours=hours) for hours in range(365 * 24)]
    pl.DataFrame({"item_id": "A", "time": times, "quantity": 1}).write_csv(tmp_path / "movements.csv")
    folds = [{time.replace(tzinfo=ZoneInfo(zone), fold=fold).astimezone(UTC) for fold in (0, 1)} for time in times]
    rows, cell_problems = read_movements(tmp_path, timezone=zone)

    assert [time for _, time, _ in rows] == [min(each) if len(each) == 1 else None for each in folds]
    assert len(cell_problems) == sum(len(each) == 2 for each in folds) > 0


@pytest.mark.parametrize(
    ("zone", "day", "end"), [("Europe/Paris", "2027-03-28", "05:00"), ("Africa/Casablanca", "2025-02-23", "03:00")]
)
def test_a_plan_across_a_clock_change_has_true_durations(zone, day, end):
    horizon = {"horizon_start": day, "horizon_end": day, "timezone": zone}
    result = phosplan.plan("lines", plant.frames(settings=horizon, orders=f"{plant.ORDERS} | b,B,40,,"), solver="highs")
    start, finish = result.tables["schedule"].select("start", "end").row(0)

    assert (finish - start, f"{finish.astimezone(ZoneInfo(zone)):%H:%M}") == (timedelta(hours=4), end)


@pytest.mark.parametrize(
    ("name", "encoding", "guessed"),
    [
        ("Acide phosphorique à 54 %", "cp1252", True),
        ("Schwefelsäure größer", "cp1252", True),
        ("حمض الفوسفوريك concentré", "cp1256", True),
        ("Фосфорная кислота", "cp1251", False),
        ("Sól potasowa biała", "cp1250", False),
    ],
)
def test_a_code_page_is_guessed_with_a_warning_or_asked_for(name, encoding, guessed, tmp_path):
    (tmp_path / "movements.csv").write_bytes(f"item_id;time;quantity\n{name};2027-01-04;1".encode(encoding))
    rows, (problem,) = read_movements(tmp_path)

    assert ([row[0] for row in rows], problem.severity) == (([name], "warning") if guessed else ([], "error"))
    assert "encoding" in problem.advice
    assert read_movements(tmp_path, encoding=encoding) == ([(name, datetime(2027, 1, 4, tzinfo=UTC), 1)], [])


def test_two_encodings_in_one_file_are_refused(tmp_path):
    rows = "é,2027-01-04,1\n"
    (tmp_path / "movements.csv").write_bytes(b"item_id,time,quantity\n" + rows.encode() + rows.encode("cp1252"))

    assert [(problem.severity, problem.row) for problem in read_movements(tmp_path)[1]] == [("error", 3)]


def test_an_accent_may_follow_its_letter(tmp_path):
    (tmp_path / "movements.csv").write_text(
        "item_id,time,quantity\n\u200fazote\u0301\xa0,2027-01-04,1", encoding="utf-8"
    )

    assert read_movements(tmp_path)[0][0][0] == "azot\xe9"


PAGE = """03.01.2027   "Movements   {page}
------------------------------------
| |ITEM_ID|TIME               |QUANTITY  |
|----------------------------------------|
| |5" pipe|04.01.2027 24:00:00|1.250,500-|
|*|       |                   |1.250,500-|
------------------------------------
"""


def test_a_list_of_several_pages_with_totals(tmp_path):
    (tmp_path / "movements.txt").write_text("\f".join(PAGE.format(page=page) for page in (1, 2)), encoding="utf-16")
    assert read_movements(tmp_path) == ([('5" pipe', datetime(2027, 1, 5, tzinfo=UTC), -1250.5)] * 2, [])

    (tmp_path / "movements.txt").write_text(PAGE[: PAGE.index(",500-")])
    assert [(problem.row, "cut off" in problem.advice) for problem in read_movements(tmp_path)[1]] == [(5, True)]


def test_what_a_database_client_prints(tmp_path):
    (tmp_path / "movements.txt").write_text(" item_id | time | quantity\n----+----+---\n A | 2027-01-04 | 2\n(1 row)\n")

    assert read_movements(tmp_path) == ([("A", datetime(2027, 1, 4, tzinfo=UTC), 2)], [])


def test_limits_on_files(tmp_path, monkeypatch):
    with (tmp_path / "movements.csv").open("wb") as file:
        file.truncate(read_limits.MAX_FILE_BYTES + 10**6)
    assert read_movements(tmp_path)[1][0].message == "This holds 501 MB, and the limit is 500 MB."

    (tmp_path / "movements.csv").unlink()
    monkeypatch.setattr(read_limits, "MAX_ROWS", 10)
    frame = pl.DataFrame({"item_id": "A", "time": "2027-01-04", "quantity": range(11)})
    for suffix, write in (("csv", "write_csv"), ("parquet", "write_parquet"), ("xlsx", "write_excel")):
        for rows, messages in ((11, ["This table has more than 10 rows, which is the limit."]), (10, [])):
            getattr(frame.head(rows), write)(tmp_path / f"movements.{suffix}")
            assert [problem.message for problem in read_movements(tmp_path)[1]] == messages
        (tmp_path / f"movements.{suffix}").unlink()


@pytest.mark.parametrize(
    ("planner", "cases", "rows"), [("blending", mine, 2001), ("lines", plant, 20_001), ("mixers", yard, 20_001)]
)
def test_too_many_orders_are_refused(planner, cases, rows):
    frames = cases.frames()
    numbers = pl.int_range(rows).cast(pl.String).alias(frames["orders"].columns[0])
    frames["orders"] = frames["orders"][[0] * rows].with_columns(numbers)

    assert [problem.message for problem in phosplan.validate(planner, frames)] == [
        f"The case is too large: orders is {rows:,}, and the limit is {rows - 1:,}."
    ]


def test_an_order_of_countless_batches_is_refused():
    routings = f"{network.ROUTINGS} | mid-1,mid,10,1,6,1,2,1,1 | fin-1,fin,0.001,2,0.001,3,1,2,1"
    frames = network.frames(
        settings={"horizon_end": "h90000"}, routings=routings, orders=f"{network.ORDERS} | a,FIN,1e9,h9"
    )

    assert "batches of ordered products is 90,000,000" in phosplan.validate("campaigns", frames)[0].message


def test_a_mistake_in_every_row_is_listed_briefly():
    stops = pl.DataFrame({"line_id": ["L9"] * 5000, "start": "2027-01-04", "end": "2027-01-04"})
    problems = phosplan.validate("lines", plant.frames() | {"maintenance": stops})

    assert (len(problems), problems[-1].advice[-30:]) == (200, " There are 4,800 more like it.")


def test_a_slip_in_the_name_of_a_stock_is_an_error():
    problems = phosplan.validate("campaigns", network.frames(inventory="item_id,quantity | raw,1000 | PALLETS,5"))

    assert [(problem.value, problem.advice[:20]) for problem in problems if problem.severity == "error"] == [
        ("raw", "Correct it (to RAW?)")
    ]


HEADER = "item_id,time,quantity"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"A,2027-01-04,1\n{HEADER}\nB,2027-01-04,2", "above the header"),
        (f"{HEADER},note\nA,2027-01-04,1,\nB,2027-01-04,10,5,", "more cells"),
        (f"{HEADER},note\nA,2027-01-04,1,x\nB,2027-01-04,12", "cut off"),
        (f'{HEADER},note\nA,2027-01-04,1,"rush\nB,2027-01-04,1,\nC,2027-01-04,1,12"', "one value of the lines"),
        (f"{HEADER}\nA,2027-01-04 06:00-14:00,1", "not a date and time"),
        (f"{HEADER}\nA,01/25/2027,1\nA,04.01.2027,1", "could come first"),
    ],
)
def test_what_would_be_misread_is_refused(content, words, tmp_path):
    (tmp_path / "movements.csv").write_text(content)

    assert [words in p.message for p in read_movements(tmp_path)[1] if p.severity == "error"] == [True]


@pytest.mark.parametrize(
    "content",
    [
        '"Item\nId";Time;Quantity\nA;2027-01-04;1',
        'item_id\ttime\tquantity\tnote\nA\t2027-01-04\t1\t"Big" bag',
        "|item_id|time|quantity|\n|* A||1|\n|Stock, page 2|\n|item_id|time|quantity|\n|A|46391,00|1|",
    ],
)
def test_untidy_files_that_have_one_meaning(content, tmp_path):
    (tmp_path / "movements.csv").write_text(content)
    rows, problems = read_movements(tmp_path)

    assert (rows, [p for p in problems if p.severity == "error"]) == ([("A", datetime(2027, 1, 4, tzinfo=UTC), 1)], [])


def test_nothing_in_a_folder_is_passed_over_in_silence(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "movements"
    for row in (HEADER.split(","), ["A", datetime(2027, 4, 1), 1], ["A", "25/01/2027", 1]):
        book.active.append(row)
    book.create_sheet("movements (2)").append(HEADER.split(","))
    book.save(tmp_path / "movements.xlsx")
    (tmp_path / "maping.toml").write_text("")

    assert [problem.message[:23] for problem in read_movements(tmp_path)[1]] == [
        "This file is not used.",
        "This table is not used.",
        "Only the dates that can",
    ]
