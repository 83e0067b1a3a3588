"""Rewrites a query so that DuckDB never guesses what a cell's text means.

DuckDB would cast 1.250 to 1.25 and 04-01-27 to the year 4, and would put 900 after 1250. So each expression that is
taken as a number or a date, or is compared, is wrapped in a macro of `sql/query_macros.sql`.
"""

import re
from collections.abc import Iterator
from copy import deepcopy
from functools import cache

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.queries.syntax import Node, function_name, parse_tree, walk

_ARITHMETIC = {*"+-*/%^", "//", "**", "sum", "fsum", "avg", "mean", "median", "product", "abs", "sign", "round"}
_ARITHMETIC |= {"floor", "ceil", "ceiling", "trunc", "sqrt", "pow", "power"}
_ORDERING = {"min", "max", "least", "greatest"}
_ORDERING_BY_SECOND = {"arg_min", "arg_max", "min_by", "max_by"}
_ORDERING_COMPARISONS = re.compile(r"COMPARE_(LESSTHAN|GREATERTHAN|(NOT_)?BETWEEN)\w*")
_NUMBER_TYPES = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER|\d+)?|LONG|DOUBLE|FLOAT\d?|REAL|DEC(IMAL)?|NUMERIC")
_FRACTION_TYPES = ("DOUBLE", "FLOAT", "DECIMAL")


def guard_conversions(tree: Node) -> Node:
    """Return a copy of a syntax tree in which every use of text as a number or a date goes through a macro."""
    tree = deepcopy(tree)
    for node in reversed(list(walk(tree))):  # inner nodes first, since wrapping moves them
        for macro, operand in list(_find_conversions(node)):
            if operand["class"] != "CONSTANT" and function_name(operand) != "number":
                call = deepcopy(_parse_call(macro))
                call["arguments"][0]["expression"] = dict(operand)
                operand.clear()
                operand.update(call)
    return tree


def names_used_as_numbers(guarded: Node) -> set[str]:
    """Return the names of the columns that a guarded query takes directly as numbers."""
    calls = (node for node in walk(guarded) if function_name(node) in ("number", "try_number"))
    return {name for call in calls for each in _operands(call) for name in each.get("column_names", [])[-1:]}


def replaces_marks(tree: Node) -> bool:
    """Return whether a query replaces points or commas in text."""
    calls = (node for node in walk(tree) if function_name(node) in ("replace", "regexp_replace", "translate"))
    texts = (each["literal"].get("text", "") for call in calls for each in _operands(call)[2:3] if "literal" in each)
    return any("." in text or "," in text for text in texts)


def refuse_unguarded_casts(plan: Node) -> None:
    """Raise `UnreadableError` if a query's plan still casts between text and numbers, as a UNION of the two does."""
    for node in walk(plan):
        if node.get("type") == "OPERATOR_CAST" and (child := node["children"][0])["type"] != "VALUE_CONSTANT":
            before, after = child["return_type"]["id"], node["return_type"]["id"]
            is_parsed = before == "VARCHAR" and _NUMBER_TYPES.fullmatch(after)
            if is_parsed or (before in _FRACTION_TYPES and after == "VARCHAR"):
                raise UnreadableError(
                    "The query mixes numbers and text, so a number like 1.250 could be misread.",
                    "Write number(column) for the text. To put a number into text, cast it to INTEGER first.",
                )


def _find_conversions(node: Node) -> Iterator[tuple[str, Node]]:
    """Yield each operand of a node that needs a guard, with the name of the macro."""
    name, kind, operands = function_name(node), str(node.get("type")), _operands(node)
    is_alike = kind.startswith("COMPARE_") or kind == "OPERATOR_COALESCE" or name in ("nullif", "ifnull", *_ORDERING)
    if node.get("class") == "CAST":
        yield from _find_cast(node)
    elif name in _ARITHMETIC or ((is_alike or kind == "CASE_EXPR") and any(map(_is_number, operands))):
        yield from (("number", each) for each in operands)
    elif name in _ORDERING or _ORDERING_COMPARISONS.fullmatch(kind):
        yield from (("_ordered", each) for each in operands)
    elif name in _ORDERING_BY_SECOND:
        yield from (("_ordered", each) for each in operands[1:2])
    if node.get("class") == "WINDOW":
        yield from (("_ordered", each["expression"]) for each in node["orders"])


def _find_cast(cast: Node) -> Iterator[tuple[str, Node]]:
    target = cast["type_expr"].get("type_name", "").upper()
    if _NUMBER_TYPES.fullmatch(target):
        yield "try_number" if cast["try_cast"] else "number", cast["child"]
    elif target.startswith(("DATE", "TIMESTAMP")):
        yield "_iso_instant" if target.endswith(("TZ", "WITH TIME ZONE")) else "_iso_date", cast["child"]


def _operands(node: Node) -> list[Node]:
    """Return the expressions that a call or a comparison takes, or that a CASE may give."""
    if "class" not in node:
        return []
    listed = [each["expression"] for each in node.get("arguments", ())] or node.get("children", [])
    named = (node.get(key) for key in ("left", "right", "input", "lower", "upper", "else_expr"))
    return [*listed, *filter(None, named), *(each["then_expr"] for each in node.get("case_checks", ()))]


def _is_number(node: Node) -> bool:
    """Return whether an expression is sure to be a number. A sum or a difference may be a date."""
    name = function_name(node)
    if name in ("+", "-"):
        return len(_operands(node)) == 1
    return name in (*_ARITHMETIC, "number") or node.get("literal", {}).get("kind") in ("INTEGER", "NUMERIC")


@cache
def _parse_call(macro: str) -> Node:
    return dict(parse_tree(f"SELECT {macro}(x)")["statements"][0]["node"]["select_list"][0])
