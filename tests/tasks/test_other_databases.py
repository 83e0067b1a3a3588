"""Tests databases that are read through SQLAlchemy, and the less common parts of a DuckDB file."""

import os
import sqlite3
from contextlib import closing
from datetime import time

import duckdb
import pytest
from polars.testing import assert_frame_equal
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

from phosplan.tasks.problems import SourceUnavailableError
from phosplan.tasks.reading import databases
from phosplan.tasks.reading.sources import describe_source
from phosplan.tasks.reading.urls import move_secrets_to_environment, parse_database_url
from tests.support import erp, plant

PAPER = plant.typed(**plant.PAPER)


class SiteDialect(SQLiteDialect_pysqlite):
    """A dialect that a site has installed. It opens a SQLite file, and quotes a wrong password in its error."""

    supports_statement_cache = True

    def create_connect_args(self, url):
        if url.password != "p@ss/w":
            raise ValueError(f"access denied for {url.render_as_string(hide_password=False)}")
        return [url.query["file"]], {}


class DialectWithoutDriver(SiteDialect):
    @classmethod
    def import_dbapi(cls):
        return __import__("absent_driver")


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setitem(registry.impls, "site", lambda: SiteDialect)
    monkeypatch.setitem(registry.impls, "site.other", lambda: DialectWithoutDriver)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    with closing(sqlite3.connect(tmp_path / "erp.bin", isolation_level=None)) as connection:
        erp.fill(connection, PAPER)
    return f"site://me:p%40ss%2Fw@erp/prod?file={tmp_path / 'erp.bin'}"


def assert_is_the_paper(ingested):
    assert ingested.problems == ()
    for name, frame in PAPER.tables.items():
        assert_frame_equal(ingested.case.tables[name], frame)


def test_a_database_is_read_with_the_driver_of_the_site(url, read_lines):
    assert_is_the_paper(read_lines(url))


def test_a_flow_is_given_no_secret_and_still_connects(url, read_lines):
    parameter = move_secrets_to_environment(url, parse_database_url(url))

    assert parameter == "site://erp/prod"
    assert_is_the_paper(read_lines(parameter))


def test_queries_only_select_and_the_password_comes_from_the_environment(url, read_lines, tmp_path):
    os.environ["ERP_PASSWORD"] = "p@ss/w"
    (tmp_path / "lines.toml").write_text(f"""
        source = "{url.replace(":p%40ss%2Fw", "")}"
        password_env = "ERP_PASSWORD"
        tables.lines.query = "DROP TABLE lines"
        tables.maintenance.query = "SELECT * FROM nowhere"
        tables.orders.query = "SELECT * FROM orders WHERE product_id LIKE 'A%' OR product_id = ':x;'"
    """)
    ingested = read_lines(tmp_path / "lines.toml")

    assert [problem.file for problem in ingested.problems] == ["lines (query)", "maintenance (query)"]
    assert ingested.case.tables["orders"]["order_id"].to_list() == ["4"]
    assert_is_the_paper(read_lines(url))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("site://me:SECRET@erp/prod?token=SECRET2", "access denied"),
        ("site://me:SECRET%20%2F@erp/prod", "access denied"),
        ("site+other://me:SECRET@erp/prod", "driver for site+other is not installed (No module named 'absent_driver')"),
        ("nosuch://me:SECRET@erp/prod", "no dialect for nosuch"),
        ("site://erp;user=me;password=SECRET", "is not read"),
        ("site://me/SECRET@erp", "is not read"),
        ("site://me:SECRET?a=b@erp", "is not read"),
    ],
)
def test_a_failure_is_named_without_the_password(url, read_lines, source, said):
    (problem,) = read_lines(source).problems

    assert said in problem.message
    assert "SECRET" not in f"{problem} {describe_source(source)} {parse_database_url(source)}"


@pytest.fixture
def fail_to_connect(monkeypatch):
    """Return a function that makes the driver raise these errors, one for each attempt, before it connects."""
    monkeypatch.setattr(databases, "RETRY_DELAYS", (0,))

    def set_up(*errors):
        waiting = list(errors)

        def connect(_, *arguments, **options):
            if waiting:
                raise waiting.pop()
            return sqlite3.connect(*arguments, **options)

        monkeypatch.setattr(SiteDialect, "connect", connect)

    return set_up


# These imitate the classes and the words of the drivers of MySQL, SQL Server, Oracle and PostgreSQL.
@pytest.mark.parametrize(
    "error",
    [
        sqlite3.OperationalError(2003, "Can't connect to MySQL server on 'erp' ([Errno 111] Connection refused)"),
        sqlite3.OperationalError(1040, "Too many connections"),
        sqlite3.OperationalError("HYT00", "[HYT00] [Microsoft][ODBC Driver 18 for SQL Server]Login timeout expired"),
        sqlite3.DatabaseError("ORA-12541: TNS:no listener"),
        sqlite3.DatabaseError("ORA-01033: ORACLE initialization or shutdown in progress"),
        sqlite3.InterfaceError("Can't create a connection to host erp and port 5432"),
        OSError(113, "No route to host"),
    ],
    ids=str,
)
def test_a_database_that_is_down_is_tried_again_and_then_is_a_failure(url, read_lines, fail_to_connect, error):
    fail_to_connect(error)
    assert_is_the_paper(read_lines(url))

    fail_to_connect(error, error)
    with pytest.raises(SourceUnavailableError, match="in 2 attempts"):
        read_lines(url)


@pytest.mark.parametrize(
    "error",
    [
        sqlite3.OperationalError(1045, "Access denied for user 'timeout'@'app' (using password: YES)"),
        sqlite3.OperationalError(1054, "Unknown column 'refused_tonnes' in 'field list'"),
        sqlite3.OperationalError("no such column: timeout"),
        sqlite3.DatabaseError("ORA-01017: invalid username/password; logon denied"),
    ],
    ids=str,
)
def test_a_wrong_login_or_name_is_invalid_input_whatever_it_is_called(url, read_lines, fail_to_connect, error):
    fail_to_connect(error)

    assert [problem.message for problem in read_lines(url).problems] == [f"The database could not be read ({error})."]


def test_a_mapping_file_may_not_hold_a_password_for_odbc(read_lines, tmp_path):
    (tmp_path / "lines.toml").write_text('source = "nosuch:///?odbc_connect=UID%3Dme%3BPWD%3DSECRET"')

    assert [problem.message for problem in read_lines(tmp_path / "lines.toml").problems] == ["This holds a password."]


@pytest.mark.parametrize(("schema", "name"), [("raw", "erp.raw.jobs"), ("main", "erp.jobs")])
def test_a_view_may_name_its_catalogue(tmp_path, read_lines, schema, name):
    with duckdb.connect(tmp_path / "erp.duckdb") as connection:
        erp.fill(connection, PAPER)
        connection.execute(f"""CREATE SCHEMA IF NOT EXISTS {schema}; CREATE TABLE {name} AS FROM erp.main.orders;
            DROP TABLE erp.main.orders; CREATE VIEW erp.main.orders AS FROM {name}""")

    assert_is_the_paper(read_lines(tmp_path / "erp.duckdb"))


def test_a_shift_may_end_at_24_in_duckdb(tmp_path, read_lines):
    with duckdb.connect(tmp_path / "erp.duckdb") as connection:
        erp.fill(connection, PAPER)
        connection.execute("""CREATE OR REPLACE TABLE shifts AS
            SELECT 'L1' AS line_id, 'mon' AS weekday, TIME '16:00' AS start, TIME '24:00' AS "end" """)

    assert read_lines(tmp_path / "erp.duckdb").case.tables["shifts"].rows() == [("L1", "mon", time(16), time(0))]
