"""Parses a query over a case's files with DuckDB's parser, and refuses one that could reach anything else."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from phosplan.tasks.database import connect
from phosplan.tasks.problems import UnreadableError

Node = dict[str, Any]  # a part of a query's syntax tree, as DuckDB writes it in JSON

_TABLE_FUNCTIONS = ("unnest", "range", "generate_series")
# The functions that tell of the machine or the database, or that act on them.
_REFUSED_FUNCTIONS = re.compile(
    r"getenv|getvariable|current_setting|json_(de)?serialize_\w+|(pg|duckdb|pragma)_\w+|get_block_size|format_type"
    r"|sleep_ms|write_log"
)
_ONLY_FILES = "Name a file or a sheet of the case after FROM, such as FROM orders."


@dataclass(frozen=True)
class SelectedValue:
    """One column of a SELECT, and how it is made."""

    name: str
    columns: list[str]  # those that go into it, in the order in which they are written
    is_joined: bool = False  # it joins texts, as Document || '/' || Item does
    has_fallback: bool = False  # it may replace an empty cell, as coalesce does
    is_scaled: bool = False  # it divides, or has a number other than 0 and 1, and so may convert a unit


def _describe_value(item: Node) -> SelectedValue:
    nodes = list(walk(item))
    columns = list(dict.fromkeys(node["column_names"][-1] for node in nodes if "column_names" in node))
    calls = {function_name(node) or str(node.get("type")) for node in nodes}
    literals = (node["literal"] for node in nodes if "literal" in node)
    numbers = {str(each.get("text")).lstrip("-") for each in literals if each.get("kind") in ("INTEGER", "NUMERIC")}
    return SelectedValue(
        item["alias"] or columns[0],
        columns,
        is_joined=bool(calls & {"||", "concat", "concat_ws"}),
        has_fallback=bool(calls & {"OPERATOR_COALESCE", "CASE_EXPR", "ifnull"}),
        is_scaled="/" in calls or bool(numbers - {"0", "1"}),
    )


@dataclass(frozen=True)
class Query:
    """One SELECT that reads only tables by name."""

    tree: Node

    @property
    def table_names(self) -> list[str]:
        """Return the names of the files and sheets that the query reads."""
        return list(dict.fromkeys(map(table_name, table_references(self.tree))))

    @property
    def column_names(self) -> list[str]:
        """Return every name that the query uses as that of a column."""
        names = []
        for node in walk(self.tree):
            names += node.get("column_names", [])[-1:] + node.get("using_columns", [])
            names += [each for each in node.get("exclude_list", []) if isinstance(each, str)]
        return list(dict.fromkeys(names))

    @property
    def selected_values(self) -> list[SelectedValue]:
        """Return each value that a SELECT of the query makes from columns."""
        items = (item for node in walk(self.tree) for item in node.get("select_list", ()))
        return [_describe_value(item) for item in items if any("column_names" in node for node in walk(item))]

    @property
    def unpivots(self) -> bool:
        """Return whether the query turns columns into rows."""
        return any(node.get("unpivot_names") for node in walk(self.tree))

    @property
    def unpivoted_names(self) -> set[str]:
        """Return the columns that the query lists to be turned into rows."""
        listed = [node["pivots"] for node in walk(self.tree) if node.get("type") == "PIVOT" and node["unpivot_names"]]
        return {name for node in walk(listed) for name in node.get("column_names", [])[-1:]}

    @property
    def has_star(self) -> bool:
        """Return whether the query takes columns without naming them."""
        return any(node.get("class") == "STAR" for node in walk(self.tree))


def parse_query(text: str) -> Query:
    """Parse a query. Raise `UnreadableError` unless it is one SELECT that reads only tables by name."""
    tree = parse_tree(text)
    if tree["error"] and tree["error_type"] == "parser":
        advice = 'Correct it. Put a name in double quotation marks if it has a space or is a word of SQL, like "end".'
        raise UnreadableError(f"This is not valid SQL ({' '.join(tree['error_message'].split())}).", advice)
    if tree["error"] or len(tree["statements"]) != 1 or any(map(_changes_data, walk(tree))):
        raise UnreadableError("A query must be one SELECT.", "Write one. A PIVOT must list its columns with IN.")
    for node in walk(tree):
        if node.get("type") == "SHOW_REF":
            raise UnreadableError("A query reads only the case's files, and cannot describe the database.", _ONLY_FILES)
        is_table = node.get("type") == "TABLE_FUNCTION"
        name = function_name(node["function"] if is_table else node)
        if name not in _TABLE_FUNCTIONS if is_table else _REFUSED_FUNCTIONS.fullmatch(name):
            raise UnreadableError(f"A query reads only the case's files, so it cannot use {name}.", _ONLY_FILES)
    return Query(tree)


def _changes_data(node: Node) -> bool:
    """Return whether a node is a statement such as INSERT or COPY, which may stand inside a WITH."""
    kind = node.get("type")
    reading = ("SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE")
    return isinstance(kind, str) and kind.endswith("_NODE") and kind not in reading


def parse_tree(text: str) -> Node:
    """Return the syntax tree of some SQL, or DuckDB's description of its error. Nothing is run."""
    with connect() as connection:
        ((tree,),) = connection.execute("SELECT json_serialize_sql(?)", [text]).fetchall()
    return dict(json.loads(tree))


def walk(tree: object) -> Iterator[Node]:
    """Yield every node of a tree, each before those within it."""
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from walk(child)


def function_name(node: Node) -> str:
    """Return the name of the function or the operator that a node calls, or "" if it calls none."""
    return str(node.get("function_name", "")).lower()


def table_name(reference: Node) -> str:
    """Return the name after a FROM or a JOIN. SQL takes orders.csv for a schema and a table, so they are joined."""
    return ".".join(reference["qualified_name"]["path"])


def table_references(tree: object, defined: frozenset[str] = frozenset()) -> Iterator[Node]:
    """Yield the nodes that name a table, except those that name one which a WITH has `defined` at that place."""
    if isinstance(tree, list):
        for child in tree:
            yield from table_references(child, defined)
    if not isinstance(tree, dict):
        return
    if tree.get("type") == "BASE_TABLE" and table_name(tree).lower() not in defined:
        yield tree
    for entry in tree.get("cte_map", {}).get("map", ()):
        yield from table_references(entry["value"], defined)
        defined |= {entry["key"].lower()}
    for key, child in tree.items():
        is_recursion = key == "right" and tree.get("type") == "RECURSIVE_CTE_NODE"
        if key != "cte_map":
            yield from table_references(child, defined | {tree["cte_name"].lower()} if is_recursion else defined)
