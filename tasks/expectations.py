"""The rules within one table, as a Great Expectations suite made from its declaration."""

import logging
import os
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from threading import Lock
from types import ModuleType
from typing import Any

import polars as pl

from phosplan.models.tables import Column, Kind, Table
from phosplan.tasks.collector import uncollected
from phosplan.tasks.ingest import Staged

# Great Expectations keeps its context in a global, so two threads would validate each other's tables.
_ONE_AT_A_TIME = Lock()
_MOST_REMEMBERED_ROWS = 50_000
_VALIDATED: deque[tuple[Table, frozenset[str], pl.DataFrame, list[tuple["Rule", list[int]]]]] = deque(maxlen=100)


@dataclass(frozen=True)
class Rule:
    demand: str
    column: str  # where a failure is shown
    message: str
    advice: str
    expectation: str
    arguments: dict[str, Any]


@uncollected()
def great_expectations() -> ModuleType:
    """Imported only when it is needed, because that takes seconds."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)
    return import_module("great_expectations")


def failing_rows(tables: Iterable[Staged]) -> list[tuple[Staged, Rule, list[int]]]:
    """Every rule of every table that has rows, with the rows that break it."""
    with _ONE_AT_A_TIME:
        return [(staged, *found) for staged in tables if staged.typed.height for found in _remembered(staged)]


def _remembered(staged: Staged) -> list[tuple[Rule, list[int]]]:
    """Scenarios, rolls and the board validate the same tables again and again."""
    for table, absent, frame, found in _VALIDATED:
        if (table, absent) == (staged.table, staged.raw.absent) and frame.equals(staged.typed):
            return found
    found = list(_validate(staged))
    if staged.typed.height <= _MOST_REMEMBERED_ROWS:
        _VALIDATED.appendleft((staged.table, staged.raw.absent, staged.typed, found))
    return found


def _batches() -> Any:
    gx = great_expectations()
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return (
        context.data_sources.add_pandas("case")
        .add_dataframe_asset("table")
        .add_batch_definition_whole_dataframe("whole")
    )


def _validate(staged: Staged) -> Iterator[tuple[Rule, list[int]]]:
    gx, batches = great_expectations(), _batches()
    rules = list(_rules(staged.table, staged.raw.absent))
    suite = gx.ExpectationSuite(
        name=staged.table.name,
        expectations=[
            getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"rule": index})
            for index, rule in enumerate(rules)
        ],
    )
    # pandas warns of every comparison of times that have a zone. These are all in UTC.
    frame = staged.typed.with_columns(pl.col(pl.Datetime("us", "UTC")).dt.replace_time_zone(None))
    batch = batches.get_batch({"dataframe": frame.to_pandas()})
    results = batch.validate(suite, result_format="COMPLETE").results
    for result in sorted(results, key=lambda result: result.expectation_config.meta["rule"]):
        rule = rules[result.expectation_config.meta["rule"]]
        positions = result.result.get("unexpected_index_list") or []
        if not result.success and not positions:
            # An internal error looks like a failed expectation, but is no fault of the input.
            raise RuntimeError(f"Great Expectations could not test '{rule.demand}': {result.exception_info}")
        yield rule, staged.typed["_row"].gather(positions).to_list()


def _rules(table: Table, absent: frozenset[str]) -> Iterator[Rule]:
    for column in table.columns:
        if column.name not in absent:
            yield from _column_rules(column)
    key = [name for name in table.key if name not in absent]
    if key and not any(column.name in absent and not column.optional for column in table.columns):
        names = " and ".join(key)
        wording = (f"No two rows have the same {names}.", key[0], f"Another row has the same {names}.", "Keep one.")
        if len(key) == 1:
            yield Rule(*wording, "ExpectColumnValuesToBeUnique", {"column": key[0]})
        else:
            yield Rule(*wording, "ExpectCompoundColumnsToBeUnique", {"column_list": key})


def _column_rules(column: Column) -> Iterator[Rule]:
    name = column.name

    def rule(demand: str, message: str, advice: str, expectation: str, **arguments: Any) -> Rule:
        return Rule(f"{name} is {demand}.", name, message, advice, expectation, arguments)

    if column.needs_value:
        advice = f"Fill it in. {column.description}"
        yield rule("filled in", "This is empty.", advice, "ExpectColumnValuesToNotBeNull", column=name)
    if allowed := column.range_text:
        yield rule(
            allowed,
            "This is out of range.",
            f"Make it {allowed}.",
            "ExpectColumnValuesToBeBetween",
            column=name,
            min_value=column.at_least if column.above is None else column.above,
            max_value=column.at_most if column.below is None else column.below,
            strict_min=column.above is not None,
            strict_max=column.below is not None,
        )
    if column.choices:
        allowed = " or ".join(map(str, column.choices))
        arguments = {"column": name, "value_set": list(column.choices)}
        yield rule(allowed, "This is not allowed.", f"Write {allowed}.", "ExpectColumnValuesToBeInSet", **arguments)
    if other := column.not_below:
        less = "before" if column.kind in (Kind.DATE, Kind.INSTANT) else "below"
        yield rule(
            f"not {less} {other}",
            f"This is {less} {other}.",
            "Correct one of the two.",
            "ExpectColumnPairValuesAToBeGreaterThanB",
            column_A=name,
            column_B=other,
            or_equal=True,
            ignore_row_if="either_value_is_missing",
        )
