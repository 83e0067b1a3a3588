"""Tests the rules within each table, as a Great Expectations suite that is built from the table's declaration."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib import import_module
from threading import Lock
from types import ModuleType
from typing import Any

import polars as pl

from phosplan.models.core.tables import Column, ColumnKind, Table
from phosplan.tasks.garbage_collection import pause_collection
from phosplan.tasks.ingest import IngestedTable

# Great Expectations keeps its context in a global, so two threads would validate each other's tables.
_CONTEXT_LOCK = Lock()
# Scenarios, rolls and the board validate the same columns again and again, at some 10 ms a rule.
# So the rules that passed are remembered, with the cells that they passed on.
_PASSED_FINGERPRINTS: set[bytes] = set()
_MAX_FINGERPRINTS = 100_000
_NOT_NULL = "ExpectColumnValuesToNotBeNull"


@dataclass(frozen=True)
class TableRule:
    """One rule within a table, such as a column's range or a unique key, with the expectation that tests it."""

    requirement: str  # the rule as a sentence, which is published in the table `checks`
    column: str  # where a failure is shown
    message: str
    advice: str
    expectation: str  # the name of a class in Great Expectations
    arguments: dict[str, Any]  # the keyword arguments of that class

    @property
    def columns(self) -> list[str]:
        """Return the names of the columns that the rule looks at."""
        named = (self.arguments[name] for name in ("column", "column_A", "column_B") if name in self.arguments)
        return [*named, *self.arguments.get("column_list", ())]


@pause_collection()
def import_great_expectations() -> ModuleType:
    """Import and return the Great Expectations module, with its analytics off.

    It is imported only when it is needed, because that takes seconds.
    """
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)
    return import_module("great_expectations")


def find_failing_rows(tables: Iterable[IngestedTable]) -> list[tuple[IngestedTable, TableRule, list[int]]]:
    """Test the tables that have rows. Return (table, rule, numbers of the rows that break it) for every rule."""
    get_batch_definition = cache(_create_batch_definition)
    with _CONTEXT_LOCK:
        if len(_PASSED_FINGERPRINTS) > _MAX_FINGERPRINTS:
            _PASSED_FINGERPRINTS.clear()
        return [
            (loaded, *found)
            for loaded in tables
            if loaded.typed.height
            for found in _test_table(loaded, get_batch_definition)
        ]


def meet_expectations(expected: Sequence[tuple[pl.DataFrame, str, dict[str, Any]]]) -> list[bool]:
    """Return whether each frame meets its expectation, which is given by the name of its class and its arguments."""
    gx = import_great_expectations()
    with _CONTEXT_LOCK:
        definition = _create_batch_definition()
        results = [
            definition.get_batch({"dataframe": frame.to_pandas()}).validate(getattr(gx.expectations, name)(**arguments))
            for frame, name, arguments in expected
        ]
    for result in results:
        if not result.success and not result.result:
            raise RuntimeError(f"Great Expectations could not test the export: {result.exception_info}")
    return [bool(result.success) for result in results]


def run_expectations(frame: pl.DataFrame, expectations: Sequence[Any]) -> list[Any]:
    """Test a frame against each expectation, and return the results with all their failing rows."""
    frame = frame.with_columns(pl.col(pl.Datetime("us", "UTC")).dt.replace_time_zone(None))
    with _CONTEXT_LOCK:
        batch = _create_batch_definition().get_batch({"dataframe": frame.to_pandas()})
        return [batch.validate(each, result_format="COMPLETE") for each in expectations]


def _test_table(
    loaded: IngestedTable, get_batch_definition: Callable[[], Any]
) -> Iterator[tuple[TableRule, list[int]]]:
    """Yield each rule of a table with the rows that break it. Rules that are known to pass are not run."""
    rules = [(rule, _fingerprint(rule, loaded.typed)) for rule in _table_rules(loaded.table, loaded.raw.absent_columns)]
    undecided = {
        fingerprint: rule
        for rule, fingerprint in rules
        if fingerprint not in _PASSED_FINGERPRINTS and _can_fail(rule, loaded.typed)
    }
    failing = _run_suite(loaded, [*undecided.values()], get_batch_definition()) if undecided else ()
    found = dict(zip(undecided, failing, strict=True))
    _PASSED_FINGERPRINTS.update(fingerprint for fingerprint, rows in found.items() if not rows)
    for rule, fingerprint in rules:
        yield rule, found.get(fingerprint, [])


def _fingerprint(rule: TableRule, frame: pl.DataFrame) -> bytes:
    """Return a hash of a rule and of the cells that it looks at."""
    cells = frame.select(rule.columns)
    asked = repr((rule.expectation, rule.arguments, cells.dtypes)).encode()
    return sha256(asked + cells.hash_rows().to_numpy().tobytes()).digest()


def _can_fail(rule: TableRule, frame: pl.DataFrame) -> bool:
    """Return whether a rule is worth running. Most skip empty cells, and most optional columns hold nothing else."""
    return rule.expectation == _NOT_NULL or any(frame[name].count() for name in rule.columns)


def _create_batch_definition() -> Any:
    """Create an in-memory Great Expectations context, and return its batch definition for a whole frame."""
    gx = import_great_expectations()
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return (
        context.data_sources.add_pandas("case")
        .add_dataframe_asset("table")
        .add_batch_definition_whole_dataframe("whole")
    )


def _run_suite(loaded: IngestedTable, rules: Sequence[TableRule], batch_definition: Any) -> Iterator[list[int]]:
    """Run these rules as one suite, and yield for each the numbers of the rows that break it."""
    gx = import_great_expectations()
    suite = gx.ExpectationSuite(
        name=loaded.table.name,
        expectations=[
            getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"rule": index})
            for index, rule in enumerate(rules)
        ],
    )
    # pandas warns of every comparison of times that have a zone. These are all in UTC.
    frame = loaded.typed.with_columns(pl.col(pl.Datetime("us", "UTC")).dt.replace_time_zone(None))
    batch = batch_definition.get_batch({"dataframe": frame.to_pandas()})
    results = batch.validate(suite, result_format="COMPLETE").results
    for result in sorted(results, key=lambda result: result.expectation_config.meta["rule"]):
        rule = rules[result.expectation_config.meta["rule"]]
        positions = result.result.get("unexpected_index_list") or []
        if not result.success and not positions:
            # An internal error looks like a failed expectation, but is no fault of the input.
            raise RuntimeError(f"Great Expectations could not test '{rule.requirement}': {result.exception_info}")
        yield loaded.typed["_row"].gather(positions).to_list()


def _table_rules(table: Table, absent: frozenset[str]) -> Iterator[TableRule]:
    """Yield the rules that a table's declaration implies, except those about its `absent` columns."""
    for column in table.columns:
        if column.name not in absent:
            yield from _column_rules(column)
    key = [name for name in table.key if name not in absent]
    if key and not any(column.name in absent and not column.optional for column in table.columns):
        names = " and ".join(key)
        advice = _duplicate_advice(table, key)
        wording = (f"No two rows have the same {names}.", key[0], f"Another row has the same {names}.", advice)
        if len(key) == 1:
            yield TableRule(*wording, "ExpectColumnValuesToBeUnique", {"column": key[0]})
        else:
            yield TableRule(*wording, "ExpectCompoundColumnsToBeUnique", {"column_list": key})


def list_requirements(loaded: IngestedTable) -> list[str]:
    """Return the rules that `find_failing_rows` tests on a table, as sentences."""
    rules = _table_rules(loaded.table, loaded.raw.absent_columns) if loaded.typed.height else ()
    return [rule.requirement for rule in rules]


def _duplicate_advice(table: Table, key: Sequence[str]) -> str:
    """Return the advice on rows that share a key. Where they hold quantities, keeping only one would lose the rest."""
    amounts = [column.name for column in table.columns if column.is_amount and column.needs_value]
    if not amounts:
        return "Keep the one that is right."
    if len(key) == 1 and not table.adds_up:
        return (
            f"If each row counts, give each its own {key[0]}. A `query` in a mapping file can build it from two "
            f"columns, as in {key[0]} || '-' || item. Remove a row only if it is a copy."
        )
    sums = ", ".join(f"sum({name})" for name in amounts)
    return (
        f"If each row counts, add them up. A `query` in a mapping file can do that, with {sums} and "
        f"GROUP BY {', '.join(key)}. Remove a row only if it is a copy, or is out of date."
    )


def _column_rules(column: Column) -> Iterator[TableRule]:
    """Yield a column's rules: that it is filled in, in range, one of its choices, and not below another column."""
    name = column.name

    def make_rule(requirement: str, message: str, advice: str, expectation: str, **arguments: Any) -> TableRule:
        return TableRule(f"{name} is {requirement}.", name, message, advice, expectation, arguments)

    if column.needs_value:
        advice = f"Fill it in: {column.description[:1].lower()}{column.description[1:]}"
        yield make_rule("filled in", "This is empty.", advice, _NOT_NULL, column=name)
    if allowed := column.range_text:
        yield make_rule(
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
        yield make_rule(
            allowed, "This is not allowed.", f"Write {allowed}.", "ExpectColumnValuesToBeInSet", **arguments
        )
    if other := column.not_below:
        less = "before" if column.kind in (ColumnKind.DATE, ColumnKind.INSTANT) else "below"
        yield make_rule(
            f"not {less} {other}",
            f"This is {less} {other}.",
            "Correct one of the two.",
            "ExpectColumnPairValuesAToBeGreaterThanB",
            column_A=name,
            column_B=other,
            or_equal=True,
            ignore_row_if="either_value_is_missing",
        )
