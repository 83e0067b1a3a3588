"""Tests reading a case from SQLite, DuckDB and a real PostgreSQL server."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from threading import Timer
from urllib.parse import quote

import duckdb
import pytest
from polars.testing import assert_frame_equal

import phosplan
from phosplan.tasks.problems import SourceUnavailableError
from phosplan.tasks.reading import databases, drivers
from phosplan.tasks.reading.sources import describe_source
from phosplan.tasks.reading.urls import parse_database_url
from tests.support import erp, plant
from tests.support.postgres import PASSWORD

PAPER = plant.typed(**plant.PAPER)


@pytest.fixture(autouse=True)
def _short_retry_delays(monkeypatch):
    monkeypatch.setattr(databases, "RETRY_DELAYS", (0.2,) * 50)
    monkeypatch.delenv("PGPASSWORD", raising=False)


@pytest.fixture
def database(request, tmp_path, monkeypatch):
    """Fill a database with the paper's case. Return its URL, and a function that opens an autocommit connection."""
    kind, file = getattr(request, "param", "postgresql"), tmp_path / "erp's data.bin"
    if kind == "postgresql":
        server = request.getfixturevalue("postgres")
        url = server.new_database()
        monkeypatch.setenv("PGPASSWORD", PASSWORD)
    else:
        url = f"{kind}:///{file}"
    connect = {
        "postgresql": lambda: server.connect(url),
        "sqlite": lambda: closing(sqlite3.connect(file, isolation_level=None, check_same_thread=False)),
        "duckdb": lambda: duckdb.connect(file),
    }[kind]
    with connect() as connection:
        erp.fill(connection, PAPER, "%s" if kind == "postgresql" else "?")
        connection.execute("CREATE TABLE payroll (name TEXT)")
    return url, connect


def on_databases(*names):
    """Run a test once on each of these kinds of database."""
    return pytest.mark.parametrize("database", names, indirect=True)


def write_mapping(folder, url, text):
    """Write a mapping file with this source and text, and return its path."""
    (folder / "lines.toml").write_text(f'source = "{url}"\n{text}')
    return folder / "lines.toml"


def assert_is_the_paper(ingested):
    """Assert that a case was read with no problems, and equals the paper's example."""
    assert (ingested.problems, ingested.case.settings) == ((), PAPER.settings)
    for name, frame in PAPER.tables.items():
        assert_frame_equal(ingested.case.tables[name], frame, check_exact=True)


@on_databases("sqlite", "duckdb", "postgresql")
def test_a_database_reads_like_the_files(database, read_lines):
    assert_is_the_paper(read_lines(database[0], decimal_mark=None))


@on_databases("sqlite", "duckdb", "postgresql")
def test_a_query_per_table_and_each_failure_is_listed(database, read_lines, tmp_path):
    queries = """
        [tables.lines]
        query = "SELECT * FROM nowhere"
        [tables.maintenance]
        query = "DELETE FROM maintenance"
        [tables.orders]
        query = '''SELECT *, "QUANTITY" * 1000 AS kilos FROM orders WHERE "PRODUCT_ID" LIKE 'A%' '''
        columns.quantity = { from = "kilos", unit = "kg" }
    """
    ingested = read_lines(write_mapping(tmp_path, database[0], queries))

    assert [problem.file for problem in ingested.problems] == ["lines (query)", "maintenance (query)"]
    assert "nowhere" in ingested.problems[0].message
    assert ingested.case.tables["orders"].select("order_id", "quantity").rows() == [("4", 400)]
    assert_is_the_paper(read_lines(database[0]))


@on_databases("sqlite", "postgresql")
def test_all_tables_are_of_one_moment(database, read_lines, monkeypatch):
    (url, connect), real = database, drivers._read_cursor
    with connect() as writer:
        writer.execute("PRAGMA journal_mode = WAL" if url.startswith("sqlite") else "SELECT 1")

        def meanwhile(cursor):
            for table in PAPER.tables:
                writer.execute(f"DELETE FROM {table}")
            return real(cursor)

        monkeypatch.setattr(drivers, "_read_cursor", meanwhile)
        assert_is_the_paper(read_lines(url))
        assert read_lines(url).case.tables["orders"].is_empty()


@on_databases("sqlite")
def test_a_lock_is_waited_out(database, read_lines, caplog):
    with database[1]() as writer:
        writer.execute("BEGIN EXCLUSIVE")
        Timer(2, writer.execute, ["ROLLBACK"]).start()
        assert_is_the_paper(read_lines(database[0]))
    assert "database is locked. Trying again" in caplog.text


@on_databases("duckdb")
def test_a_lock_that_stays_is_named(database, read_lines, monkeypatch):
    monkeypatch.setattr(databases, "RETRY_DELAYS", (0.01,))
    script = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", script, parse_database_url(database[0]).location]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(SourceUnavailableError, match="in 2 attempts"):
            read_lines(database[0])
        holder.communicate(b"\n")


def test_a_server_that_restarts_in_the_middle_is_read_again(database, postgres, read_lines, monkeypatch, caplog):
    real, calls = drivers._read_cursor, []

    def interrupted(cursor):
        calls.append(cursor)
        if len(calls) == 3:
            postgres.stop()
            Timer(0.5, postgres.start).start()
        return real(cursor)

    monkeypatch.setattr(drivers, "_read_cursor", interrupted)
    assert_is_the_paper(read_lines(database[0]))
    assert "Trying again" in caplog.text


def test_a_password_is_used_and_never_shown(database, tmp_path, monkeypatch, caplog):
    url, out = database[0], tmp_path / "out"
    monkeypatch.delenv("PGPASSWORD")
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    for case in (
        write_mapping(tmp_path, url, 'password_env = "ERP_PASSWORD"'),
        url.replace("@", f":{quote(PASSWORD, '')}@"),
    ):
        assert phosplan.plan("lines", case, solver="highs", out=out).objective == 490
    with pytest.raises(phosplan.InvalidInput, match="authentication failed") as refusal:
        phosplan.plan("lines", f"{url}?password=c0rrect-not", out=out)

    shown = [str(refusal.value).encode(), caplog.text.encode(), *(f.read_bytes() for f in out.glob("runs/*/*/*"))]
    assert not [each for each in shown if b"c0rrect" in each]
    assert "Trying again" not in caplog.text


@pytest.mark.parametrize(
    "url",
    [
        "postgres://me:p@ss/w@db:5/erp?sslmode=require",
        "postgresql+psycopg://me@db:5/erp?password=p@ss/w&sslmode=require",
    ],
)
def test_a_password_is_taken_out_of_a_url(url):
    address = parse_database_url(url)

    assert (address.url, address.password) == ("postgresql://me@db:5/erp?sslmode=require", "p@ss/w")
    assert "p@ss" not in repr(address)


def test_a_missing_file_is_named_and_not_made(tmp_path, read_lines):
    for name in ("erp.sqlite", "erp.duckdb"):
        assert [problem.message for problem in read_lines(tmp_path / name).problems] == [
            "There is no database file at this path."
        ]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("postgresql://me:SECRET@db/erp?application_name=plan@site", "postgresql://me@db/erp"),
        (Path("postgresql://me@corp:SECRET@db/erp"), "postgresql://me@corp@db/erp"),
        ("host=db user=me password=SECRET", "connection string://"),
        ("jdbc:sqlserver://db;user=me;password=SECRET", "jdbc:sqlserver://"),
    ],
)
def test_no_form_of_source_shows_its_password(source, shown):
    assert describe_source(source) == shown


def test_the_odd_types_of_duckdb(tmp_path, read_lines):
    with duckdb.connect(tmp_path / "erp.duckdb") as connection:
        erp.fill(connection, plant.typed())
        connection.execute("""CREATE OR REPLACE TABLE orders AS SELECT 'a'::BLOB AS order_id, 'A' AS product_id,
            1 AS quantity, NULL AS earliest_end, 'infinity'::TIMESTAMP AS latest_end, INTERVAL 1 DAY AS age""")

    assert read_lines(tmp_path / "erp.duckdb").case.tables["orders"].row(0)[:5] == ("a", "A", 1, None, None)
