"""Runs a query in a DuckDB database that holds only the case's files as text, and can reach nothing else."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from threading import Timer
from typing import Any

import duckdb
import polars as pl
from duckdb.func import FunctionNullHandling, PythonUDFType
from duckdb.sqltypes import DOUBLE, VARCHAR

from phosplan import sql
from phosplan.tasks.database import connect
from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.drivers import fetch_frame
from phosplan.tasks.reading.queries.conversions import refuse_unguarded_casts
from phosplan.tasks.reading.queries.files import CellError, FileTable
from phosplan.tasks.reading.queries.numbers import NumberParser
from phosplan.tasks.reading.queries.syntax import Node, parse_tree, table_name, table_references, walk

MAX_SECONDS = 120
MAX_MEMORY = "2GB"

_POSITION = "_position_in_file"
# With one thread, the rows come in the same order and sum to the same value on every run.
_RESTRICTIONS = """
    SET threads = 1; SET memory_limit = '{memory}'; SET temp_directory = ''; SET python_enable_replacements = false;
    SET autoload_known_extensions = false; SET enable_external_access = false; SET lock_configuration = true
"""
_REFUSALS = {
    "date": (
        "The query casts '{}', which could be misread as a date.",
        "Give its format, as in strptime(column, '%d.%m.%Y'), or pass it on as text.",
    ),
    "order": (
        "The query compares '{}' as text, which would put 900 after 1250.",
        "Compare number(column), or strptime(column, '%d.%m.%Y') for a date. any_value(column) picks one of a group.",
    ),
}


def run_query(
    tree: Node, tables: Mapping[str, FileTable], numbers: NumberParser
) -> tuple[pl.DataFrame, list[str], tuple[FileTable, pl.Series] | None]:
    """Run a guarded query over the tables, which are given by the names that it uses.

    Return the result, its column names, and where its rows came from if that is known: the file, and for each row a
    list of positions in it.
    """
    tree = deepcopy(tree)
    stored = {f"file {index}": table for index, table in enumerate(tables.values())}
    for reference in list(table_references(tree)):
        name, path = f"file {[*tables].index(table_name(reference))}", reference["qualified_name"]["path"]
        reference["alias"] = reference["alias"] or path[0]
        reference |= {"table_name": name, "schema_name": "", "catalog_name": "", "qualified_name": {"path": [name]}}
    with _open_restricted(stored, numbers) as connection:
        query = _write_sql(connection, tree)
        names = connection.sql(query).columns
        ((plan,),) = connection.execute("SELECT json_serialize_plan(?)", [query]).fetchall()
        refuse_unguarded_casts(json.loads(plan))
        origin = stored.get(_add_positions(tree["statements"][0]["node"]))
        if origin and _can_bind(connection, traced := _write_sql(connection, tree)):
            position = connection.sql(traced).columns.index(_POSITION)
            frame = _fetch_within_limits(connection, traced)
            positions = frame.drop_in_place(frame.columns[position])
            return frame, names, (origin, positions)
        return _fetch_within_limits(connection, query), names, None


@contextmanager
def _open_restricted(tables: Mapping[str, FileTable], numbers: NumberParser) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield a database with only these tables, limited in time and memory, and translate its errors."""
    refusals: list[CellError] = []  # DuckDB keeps only the text of an exception in a function

    def parse_number(texts: Any) -> Any:
        try:
            return numbers.parse(pl.Series(texts, dtype=pl.String)).to_arrow()
        except CellError as refusal:
            refusals.append(refusal)
            raise

    def refuse(text: str, reason: str) -> str:
        refusals.append(CellError(text, _REFUSALS[reason][0].format(text), _REFUSALS[reason][1]))
        raise refusals[-1]

    with connect() as connection:
        for name, table in tables.items():
            connection.from_arrow(table.texts.to_arrow()).create(f'"{name}"')
        nulls = FunctionNullHandling.SPECIAL
        connection.create_function(
            "_parse_number", parse_number, [VARCHAR], DOUBLE, type=PythonUDFType.ARROW, null_handling=nulls
        )
        connection.create_function("_refuse", refuse, [VARCHAR, VARCHAR], VARCHAR)
        connection.execute(sql.script("query_macros") + _RESTRICTIONS.format(memory=MAX_MEMORY))
        timer = Timer(MAX_SECONDS, connection.interrupt)
        timer.start()
        try:
            yield connection
        except duckdb.Error as error:
            raise (refusals[0] if refusals else _translate_error(error)) from None
        finally:
            timer.cancel()
        if refusals:  # TRY(...) must not hide one
            raise refusals[0]


def _translate_error(error: duckdb.Error) -> UnreadableError:
    advice = "Check that each join has its condition, and export only the rows that the plan needs."
    if isinstance(error, duckdb.InterruptException):
        return UnreadableError(f"The query took more than {MAX_SECONDS} s, which is the limit.", advice)
    if isinstance(error, duckdb.OutOfMemoryException):
        return UnreadableError(f"The query needs more than {MAX_MEMORY} of memory, which is the limit.", advice)
    # The rest of the message quotes the rewritten query, which the user would not recognise.
    cause = " ".join(str(error).partition("\nLINE ")[0].split())
    advice = "Correct it in the mapping file. Every column is text, and number(column) is its number."
    return UnreadableError(f"The query failed ({cause}).", advice)


def _write_sql(connection: duckdb.DuckDBPyConnection, tree: Node) -> str:
    ((query,),) = connection.execute("SELECT json_deserialize_sql(?)", [json.dumps(tree)]).fetchall()
    return str(query)


def _can_bind(connection: duckdb.DuckDBPyConnection, query: str) -> bool:
    try:
        return connection.sql(query).columns.count(_POSITION) == 1
    except duckdb.BinderException:  # as for a sum of all rows, which has no one position
        return False


def _fetch_within_limits(connection: duckdb.DuckDBPyConnection, query: str) -> pl.DataFrame:
    """Run a query into a table, which the memory limit covers, and fetch that unless it is too large."""
    connection.sql(query).limit(read_limits.MAX_ROWS + 1).create("result")
    result = connection.table("result")
    read_limits.check_shape(*result.shape)
    sizes = result.aggregate("coalesce(sum(strlen(COLUMNS(*)::VARCHAR)), 0)").fetchall()[0]
    read_limits.check_size(sum(sizes), read_limits.MAX_FILE_BYTES)
    return fetch_frame(result)


def _add_positions(select: Node) -> str:
    """Make a SELECT also give, for each row, a list of the positions in its first table that the row is made from.

    Return that table's name, or "" if the rows cannot be traced.
    """
    if select["type"] != "SELECT_NODE" or any(each["type"] == "DISTINCT_MODIFIER" for each in select["modifiers"]):
        return ""
    source = select["from_table"]
    unpivot = source if source["type"] == "PIVOT" and source["unpivot_names"] else None
    source = unpivot["source"] if unpivot else source
    while source["type"] == "JOIN" and not unpivot:
        source = source["left"]
    if source["type"] != "BASE_TABLE" or not source["alias"]:  # every file has been given an alias
        return ""
    name, alias = table_name(source), source["alias"].replace('"', '""')
    position = _POSITION if unpivot else f'["{alias}".rowid]'
    if unpivot and not _keep_positions(unpivot):
        return ""
    if select["group_expressions"] or select["aggregate_handling"] == "FORCE_AGGREGATES":
        position = f"flatten(list({position}))"
    if not unpivot or all(each["class"] != "STAR" for each in select["select_list"]):
        select["select_list"] += _parse_select(f"SELECT {position} AS {_POSITION}")["select_list"]
    return name


def _keep_positions(unpivot: Node) -> bool:
    """Give an UNPIVOT's source a column of positions that is not unpivoted. Return whether that could be done."""
    stars = [node for node in walk(unpivot["pivots"]) if node.get("class") == "STAR"]
    if any(star["expr"] and star["expr"]["class"] != "STAR" for star in stars):
        return False
    for star in stars:
        star["exclude_list"] += [] if star["expr"] else [_POSITION]
    subquery = _parse_select(f"FROM (SELECT *, [rowid] AS {_POSITION} FROM t)")["from_table"]
    subquery["subquery"]["node"]["from_table"], subquery["alias"] = unpivot["source"], unpivot["source"]["alias"]
    unpivot["source"] = subquery
    return True


def _parse_select(text: str) -> Node:
    return dict(parse_tree(text)["statements"][0]["node"])
