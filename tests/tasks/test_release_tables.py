"""Releasing a plan into a table of SQLite and of PostgreSQL, and a later plan over it."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pytest

import phosplan
from phosplan.models.registry import get_planner
from phosplan.tasks.releasing.horizon import Horizon
from phosplan.tasks.releasing.replacing import TableRow, inherit_status, plan_replacement
from phosplan.tasks.releasing.sources import list_sources
from tests.support import releases
from tests.support.cases import hour
from tests.support.postgres import PASSWORD

TABLE = """
[tables.schedule]
to = "zplan"
owner_column = "owner"
status_column = "status"
open_status = "NEW"
[tables.schedule.columns]
id = "order_id"
tonnes = "quantity"
day = { from = "start", format = "%d.%m.%Y" }
clock = { from = "start", format = "%H%M" }
run = "run_id"
"""
NO_STATUS = TABLE.replace('status_column = "status"\nopen_status = "NEW"\n', "")
COLUMNS = "id CHAR(8), tonnes NUMERIC(9, 1), day TEXT, clock TEXT, run TEXT, owner TEXT, status TEXT, note TEXT"


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """The output folder and its runs. Tuesday's plan moves b, drops c and adds e."""
    out = tmp_path_factory.mktemp("out")
    return out, {
        "monday": releases.publish(out, "007,33.3333,h0 | b,40,h30 | c,40,h40 | d,40,h50"),
        "tuesday": releases.publish(out, "b,40,h60 | d,40,h50 | e,40,h24", first_hour=24),
    }


@dataclass
class Erp:
    connection: object
    target: str
    folder: Path
    plans: tuple

    def sql(self, statement):
        cursor = self.connection.execute(statement)
        return cursor.fetchall() if cursor.description else None

    def release(self, plan, table=TABLE, top='password_env = "ERP_PASSWORD"', **options):
        out, runs = self.plans
        return releases.release(out, runs[plan], self.folder, f'target = "{self.target}"\n{top}\n{table}', **options)

    def work(self):
        rows = self.sql("SELECT id, day, clock FROM zplan WHERE owner = 'phosplan/lines/schedule' ORDER BY id")
        return [f"{name.strip()} {day[:2]} {clock}" for name, day, clock in rows]


@pytest.fixture(params=["sqlite", "postgresql"])
def erp(request, plans, tmp_path, monkeypatch):
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    if request.param == "sqlite":
        target, connection = "erp.db", sqlite3.connect(tmp_path / "erp.db", isolation_level=None)
    else:
        server = request.getfixturevalue("postgres")
        connection = server.connect(target := server.new_database())
    with closing(connection):
        connection.execute(f"CREATE TABLE zplan ({COLUMNS})")
        yield Erp(connection, target, tmp_path, plans)


def changes(release):
    return release.tables[0]["added"], release.tables[0]["removed"]


def test_a_repeat_changes_nothing_and_a_dry_run_writes_nothing(erp):
    assert (changes(erp.release("monday", dry_run=True)), erp.work()) == ((4, 0), [])
    erp.release("monday")
    erp.sql("UPDATE zplan SET note = 'seen'")
    before = erp.sql("SELECT * FROM zplan")

    again = erp.release("monday", now=35)

    assert (changes(again), again.warnings[1:], erp.sql("SELECT * FROM zplan")) == ((0, 0), [], before)
    assert erp.work() == ["007 04 0000", "b 05 0600", "c 05 1600", "d 06 0200"]


@pytest.mark.parametrize("table", [TABLE, NO_STATUS], ids=["status", "no status"])
def test_a_later_plan_replaces_the_future_and_keeps_the_past_and_the_rows_of_others(erp, table):
    others = "SELECT * FROM zplan WHERE note = 'other' ORDER BY id"
    erp.sql("INSERT INTO zplan (id, day, owner, note) VALUES ('b', '?', 'MES', 'other'), ('c', '?', NULL, 'other')")
    before = erp.sql(others)
    erp.release("monday", table)
    erp.sql("UPDATE zplan SET status = 'REL' WHERE id = '007'")

    later = erp.release("tuesday", table, now=23)

    assert erp.work() == ["007 04 0000", "b 06 1200", "d 06 0200", "e 05 0000"]
    assert (changes(later), later.warnings, erp.sql(others)) == ((2, 2), [], before)


def test_work_that_moves_beyond_a_shorter_horizon_does_not_stay_behind(erp):
    erp.release("monday")

    later = erp.release("tuesday", days=1)

    assert erp.work() == ["e 05 0000"]
    assert later.warnings[0].endswith("never taken up, and its rows are removed: 007.")


@pytest.mark.parametrize(("table", "now"), [(TABLE, 23), (NO_STATUS, 31)], ids=["status", "no status"])
def test_work_that_is_taken_up_is_neither_moved_nor_doubled(erp, table, now):
    erp.release("monday", table)
    erp.sql("UPDATE zplan SET status = 'REL' WHERE id IN ('007', 'b')")

    later = erp.release("tuesday", table, now=now)

    assert erp.work() == ["007 04 0000", "b 05 0600", "d 06 0200", "e 05 0000"]
    assert later.warnings[0].endswith("stay as they were: b.")


def test_the_details_of_an_order_stay_and_go_with_its_row_in_the_schedule(erp):
    erp.sql("CREATE TABLE costs (id TEXT, start TEXT, owner TEXT)")
    both = f'{TABLE}[tables.costs]\nto = "costs"\nowner_column = "owner"\n'
    both += 'columns = { id = { from = "order_id", codes = { b = "B2" } }, start = "start" }'
    erp.release("monday", both)
    erp.sql("UPDATE zplan SET status = 'REL' WHERE id = 'b'")

    erp.release("tuesday", both, now=23)

    assert erp.work() == ["b 05 0600", "d 06 0200", "e 05 0000"]
    details = erp.sql("SELECT DISTINCT id, substr(start, 9, 5) FROM costs")
    assert sorted(details) == [("B2", "05 06"), ("d", "06 02"), ("e", "05 00")]


def test_the_batches_of_a_campaign_are_its_details():
    sources = list_sources(get_planner("campaigns"))

    assert [name for name, each in sources.items() if each.is_detail_of(sources["schedule"])] == [
        "occupation",
        "batches",
    ]


def test_a_failure_in_the_last_table_undoes_all(erp):
    erp.sql("CREATE TABLE costs (order_id TEXT CHECK (order_id <> 'e'), start TEXT, owner TEXT)")
    both = f'{TABLE}[tables.costs]\nto = "costs"\nowner_column = "owner"\n'
    both += 'columns = { order_id = "order_id", start = "start" }'
    erp.release("monday", both)
    before = erp.sql("SELECT * FROM zplan"), erp.sql("SELECT * FROM costs")

    with pytest.raises(phosplan.PhosplanError, match=r"(?i)check constraint"):
        erp.release("tuesday", both)

    assert (erp.sql("SELECT * FROM zplan"), erp.sql("SELECT * FROM costs")) == before


def test_a_table_that_cannot_hold_the_work_is_refused(erp):
    erp.sql(f"CREATE TABLE numbered ({COLUMNS.replace('CHAR(8)', 'INTEGER')})")
    numbered = TABLE.replace("zplan", "numbered").replace(
        'id = "order_id"', 'id = { from = "order_id", codes = { b = "2", c = "3", d = "4" } }'
    )
    for table, message in (
        (numbered, "would change '007' into 7"),
        (TABLE.replace('clock = { from = "start"', 'clock = { from = "end"'), "would not keep the whole start"),
        (TABLE.replace("tonnes =", "menge ="), "menge"),
        (TABLE.replace("zplan", "absent"), "absent"),
    ):
        with pytest.raises(phosplan.PhosplanError, match=message):
            erp.release("monday", table)
    assert erp.work() == []


@pytest.mark.parametrize("erp", ["postgresql"], indirect=True)
@pytest.mark.parametrize(("day", "clock"), [("DATE", "TIME"), ("TIMESTAMP", "TEXT"), ("TIMESTAMPTZ", "TEXT")])
def test_postgresql_gets_times_in_its_own_types(erp, day, clock):
    erp.sql(f"ALTER TABLE zplan ALTER day TYPE {day} USING NULL, ALTER clock TYPE {clock} USING NULL")
    erp.sql("SET TimeZone = 'Asia/Tokyo'")
    top = 'password_env = "ERP_PASSWORD"\n[settings]\ntimezone = "Asia/Tokyo"'
    erp.release("monday", NO_STATUS, top)

    assert changes(erp.release("tuesday", NO_STATUS, top)) == (2, 2)
    shown = "day + clock" if day == "DATE" else "day"
    assert erp.sql(f"SELECT to_char({shown}, 'DD HH24') FROM zplan WHERE id = 'b'") == [("06 21",)]


@pytest.mark.parametrize("erp", ["postgresql"], indirect=True)
def test_a_password_is_in_no_record_and_no_error(erp):
    erp.release("monday")
    with pytest.raises(phosplan.PhosplanError, match="authentication failed") as refusal:
        erp.release("monday", top='password_secret = "erp-password"')

    assert "wrong" not in str(refusal.value)
    assert all(PASSWORD not in file.read_text() for file in erp.plans[0].glob("releases/lines/*.json"))


def test_releases_from_several_output_folders_at_once_double_nothing(erp, tmp_path):
    out, runs = erp.plans
    erp.release("monday", dry_run=True)  # this saves the mapping

    def release_from(name):
        (tmp_path / name).mkdir()
        (tmp_path / name / "runs").symlink_to(out / "runs")
        return changes(phosplan.release(runs["monday"], tmp_path / "outbound.toml", out=tmp_path / name))

    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(release_from, "wxyz")) == [(0, 0), (0, 0), (0, 0), (4, 0)]


def lot(tonnes, start, **facts):
    return TableRow((), (tonnes, start), ("a",), hour(start), **facts)


@pytest.mark.parametrize(
    ("start", "is_taken_up", "added", "removed", "warning"),
    [(5, False, 2, 1, None), (5, True, 0, 0, "stay as they were: a."), (-5, True, 2, 0, "left to do: a.")],
)
def test_an_order_that_is_split(start, is_taken_up, added, removed, warning):
    halves = [lot(500, 5, is_released=True), lot(500, 20, is_released=True)]
    horizon = Horizon(hour(0), hour(48), hour(0), hour(0))

    change = plan_replacement([lot(1000, start, is_taken_up=is_taken_up)], halves, horizon)

    assert (len(change.add), len(change.remove)) == (added, removed)
    assert [each.endswith(warning) for each in change.warnings] == [True] * bool(warning)


def test_a_visit_that_was_taken_up_before_the_plan_does_not_hold_the_next_one():
    horizon = Horizon(hour(0), hour(48), hour(0), hour(0))
    schedule = [lot(20, -5, is_taken_up=True), lot(20, 5, is_taken_up=False)]

    details = inherit_status([lot(20, -5), lot(20, 5)], schedule, horizon)

    assert [row.is_taken_up for row in details] == [True, False]
