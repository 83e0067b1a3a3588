"""Releasing a plan as CSV files and workbooks."""

import csv
import os
import re
from datetime import datetime
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.releasing.draft import draft_outbound_mapping
from phosplan.tasks.releasing.records import list_records
from tests.support import boards, releases
from tests.support.json_output import read_json
from tests.support.releases import release
from tests.tasks.test_file_modes import GROUP

IDS = ["007", "1E5", "=A1", "+x", "1-2", "{=A1}", "@é"]
TWO_FILES = 'target = "."\n[tables.schedule]\nto = "one.csv"\n[tables.costs]\nto = "two.xlsx"'


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("out")


@pytest.fixture(scope="module")
def week(out):
    return releases.publish(out, "a,12.5,h0 | b,40,h24 | c,40,h48")


@pytest.fixture(scope="module")
def odd_ids(out, week):
    """A plan that is later than `week`."""
    return releases.publish(out, " | ".join(f"{name},10,h{at}" for at, name in enumerate(IDS)))


def mapping(to, settings="", columns='id = "order_id"'):
    tables = f'[tables.schedule]\nto = "{to}"\n[tables.schedule.columns]\n{columns}'
    return f'target = "."\n[settings]\n{settings}\n{tables}'


def first_column(file):
    return [row[0] for row in csv.reader(file.read_text(encoding="utf-8").splitlines())][1:]


def test_a_file_is_in_the_sites_names_units_codes_and_formats(out, week, tmp_path):
    settings = 'timezone = "Europe/Berlin"\ndatetime_format = "%d.%m.%Y %H:%M"\ndecimal_mark = "comma"\n'
    settings += 'delimiter = ";"\nencoding = "cp1252"\ndays = 1'
    columns = """Werk = { value = "0100" }
        Auftrag = "order_id"
        "Stück" = { from = "line_id", codes = { L1 = "G;1" } }
        Kg = { from = "quantity", unit = "kg" }
        T = "quantity"
        Kt = { from = "quantity", unit = "kt", decimals = 2 }
        Beginn = "start"
        Tag = { from = "start", format = "%Y%m%d" }"""
    release(out, week, tmp_path, mapping("z.csv", settings, columns))

    assert (tmp_path / "z.csv").read_bytes().decode("cp1252").split("\r\n") == [
        "Werk;Auftrag;Stück;Kg;T;Kt;Beginn;Tag",
        '0100;a;"G;1";12500;12,5;0,01;04.01.2027 01:00;20270104',
        "",
    ]


@pytest.mark.parametrize(
    ("options", "orders"),
    [
        ({}, "abc"),
        ({"until": "2027-01-05"}, "ab"),
        ({"until": "2027-01-05 00:00"}, "a"),
        ({"start": "2027-01-05", "days": 1}, "b"),
        ({"days": 1, "now": 30}, "ab"),
        ({"days": 10**12}, "abc"),
    ],
)
def test_the_horizon_chooses_work_by_its_start(out, week, tmp_path, options, orders):
    release(out, week, tmp_path, TWO_FILES, **options)

    assert first_column(tmp_path / "one.csv") == list(orders)
    assert {row[0] for row in openpyxl.load_workbook(tmp_path / "two.xlsx")["costs"].values} == {"order_id", *orders}


@pytest.mark.parametrize("options", [{"until": "soon"}, {"until": "2020-01-01"}, {"until": "2027-01-05", "days": 1}])
def test_a_wrong_horizon_is_refused(out, week, tmp_path, options):
    with pytest.raises(phosplan.PhosplanError, match=r"is no time|holds no time|not both"):
        release(out, week, tmp_path, TWO_FILES, **options)


def test_text_stays_text_in_every_workbook(out, odd_ids, tmp_path):
    release(out, odd_ids, tmp_path, mapping("z.xlsx", columns='id = "order_id"\nat = "start"\nt = "quantity"'))
    released = openpyxl.load_workbook(tmp_path / "z.xlsx")["schedule"]
    published = openpyxl.load_workbook(out / "runs/lines" / odd_ids / "plan.xlsx")

    assert [cell.value for cell in released[2]] == ["007", datetime(2027, 1, 4), 10]
    for sheet in (released, published["schedule"], published["Work list"], published["Order list"]):
        cells = {(cell.value, cell.data_type, cell.number_format) for row in sheet for cell in row}
        assert cells >= {(name, "s", "@") for name in IDS}, sheet.title
    assert not [cell for sheet in published for row in sheet for cell in row if cell.data_type == "f"]


def test_csv_holds_what_looks_like_a_formula_only_once_its_reader_is_known(out, odd_ids, tmp_path):
    with pytest.raises(phosplan.PhosplanError, match="'=A1', which a spreadsheet runs"):
        release(out, odd_ids, tmp_path, mapping("z.csv"))
    with pytest.raises(phosplan.PhosplanError, match="'é', which the encoding ascii"):
        release(out, odd_ids, tmp_path, mapping("z.csv", 'csv_for = "program"\nencoding = "ascii"'))
    assert not (tmp_path / "z.csv").exists()

    release(out, odd_ids, tmp_path, mapping("z.csv", 'csv_for = "program"'))
    assert first_column(tmp_path / "z.csv") == IDS
    release(out, odd_ids, tmp_path, mapping("z.csv", 'csv_for = "spreadsheet"'))
    assert first_column(tmp_path / "z.csv") == [f'="{name}"' for name in IDS]


def test_a_tsv_file_has_tabs_and_keeps_its_readers(out, week, tmp_path):
    (file := tmp_path / "z.tsv").touch(0o640)
    os.chown(file, -1, GROUP)

    release(out, week, tmp_path, mapping("z.tsv", columns='id = "order_id"\nt = "quantity"'))

    assert file.read_text().splitlines()[:2] == ["id\tt", "a\t12.5"]
    assert (file.stat().st_gid, file.stat().st_mode & 0o777) == (GROUP, 0o640)


def test_files_are_replaced_all_or_none(out, week, tmp_path, monkeypatch):
    release(out, week, tmp_path, TWO_FILES, days=1)
    before, records, replace = {f: f.read_bytes() for f in tmp_path.iterdir()}, list_records(out, "lines"), Path.replace

    def replace_unless_open_in_excel(source, target):
        if target.suffix == ".xlsx":
            raise PermissionError("It is open")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open_in_excel)
    with pytest.raises(phosplan.PhosplanError, match="cannot be replaced: It is open"):
        release(out, week, tmp_path, TWO_FILES)

    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert list_records(out, "lines") == records


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mapping("z.csv", 'delimeter = ";"'), "settings.delimeter: There is no such key. Did you mean delimiter?"),
        (mapping("z.csv", 'datetime_format = "DD.MM.YYYY"'), "no format of a date"),
        (mapping("z.csv", 'timezone = "Mars"'), "not a known time zone"),
        (mapping("z.csv", columns='id = "ordr_id"'), "no such column as ordr_id. Did you mean order_id?"),
        (mapping("z.csv", columns='t = { from = "quantity", unit = "h" }'), "cannot be given in h"),
        (mapping("z.csv", columns='t = { form = "quantity" }'), "Did you mean"),
        (mapping("../z.csv"), "no file's name"),
        (TWO_FILES.replace("two.xlsx", "one.csv"), "Another table goes here too"),
        (TWO_FILES.replace("costs", "cost"), "no such table. Did you mean costs?"),
        (mapping("z").replace('"."', '"erp.db"'), "has no `owner_column`"),
        (mapping("z").replace('"."', '"erp.db"'), "No column is from start"),
        (mapping("z").replace('"."', '"postgresql://me:hush@127.0.0.1/erp"'), "This holds a password"),
    ],
)
def test_a_mistake_in_the_mapping_is_named(out, week, tmp_path, text, message):
    with pytest.raises(phosplan.InvalidInput, match=re.escape(message)) as refusal:
        release(out, week, tmp_path, text)

    assert "hush" not in str(refusal.value)


def test_the_command_records_a_release_and_leaves_the_run_alone(out, week, odd_ids, tmp_path):
    def command(*arguments):
        ended = CliRunner().invoke(app, ["release", *map(str, arguments), "--out", str(out)])
        assert ended.exit_code == 0, ended.output
        return ended.stdout

    def files_of_runs():
        return {file: file.read_bytes() for file in out.glob("runs/*/*/*")}

    file, before, records = tmp_path / "erp.toml", files_of_runs(), list_records(out, "lines")
    file.write_text(command("lines", "--draft"))
    assert command(week, file, "--dry-run").startswith("This would release")
    assert (list(tmp_path.iterdir()), list_records(out, "lines")) == ([file], records)

    done = read_json("release", command(week, file, "--json"))

    assert (done["run_id"], first_column(tmp_path / "lines-schedule.csv")) == (week, ["a", "b", "c"])
    assert done["warnings"] == [f"This is not the latest plan, which is {odd_ids}."]
    assert read_json("release --history", command("lines", "--history", "--json")) == [done, *records]
    assert files_of_runs() == before


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_draft_releases_every_table_of_every_planner(planner, tmp_path):
    plan = phosplan.plan(planner, boards.CASES[planner], out=tmp_path, solver="highs", time_limit=10)
    top, first, rest = draft_outbound_mapping(get_planner(planner)).partition("\n[tables.schedule.columns]\n")
    (tmp_path / "all.toml").write_text(top + first + re.sub(r"(?m)^# ", "", rest))

    done = phosplan.release(planner, tmp_path / "all.toml", out=tmp_path)

    written = {each["table"]: pl.read_csv(tmp_path / each["to"]).height for each in done.tables}
    assert written == {name: frame.height for name, frame in plan.tables.items()}
