"""Tests the rules within each table with Great Expectations. They are built from the table's declaration."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import polars as pl
import pyarrow as pa

from phosplan.models.core.tables import Column, ColumnKind, Table
from phosplan.tasks.expectation_runner import EXPECTATION_RUNNER, ExpectationOutcome, ExpectationTest
from phosplan.tasks.ingest import IngestedTable

# Scenarios, rolls and the board validate the same columns again and again.
# So the rules that passed are remembered, with the cells that they passed on.
_PASSED_FINGERPRINTS: set[bytes] = set()
_MAX_FINGERPRINTS = 100_000
_NOT_NULL, _UNIQUE = "ExpectColumnValuesToNotBeNull", "ExpectCompoundColumnsToBeUnique"


@dataclass(frozen=True)
class TableRule:
    """One rule within a table, such as a column's range or a unique key, with the expectation that tests it."""

    requirement: str  # the rule as a sentence, which is published in the table `checks`
    column: str  # where a failure is shown
    message: str
    advice: str
    expectation: str  # the name of a class in Great Expectations
    columns: tuple[str, ...]  # those that it looks at, in the order in which that class takes them
    arguments: Mapping[str, Any] = field(default_factory=dict)  # the other keyword arguments of that class


@dataclass(frozen=True)
class _AppliedRule:
    """A rule with the table that it is tested on."""

    loaded: IngestedTable
    rule: TableRule

    @property
    def cells(self) -> pl.DataFrame:
        """The columns that the rule looks at, named by their position."""
        return pl.DataFrame({str(at): self.loaded.typed[name] for at, name in enumerate(self.rule.columns)})

    @property
    def kind(self) -> str:
        """A text that two rules share if they demand the same of columns of the same types."""
        types = [self.loaded.typed[name].dtype for name in self.rule.columns]
        return repr((self.rule.expectation, self.rule.arguments, types))

    def fingerprint(self) -> bytes:
        """Return a hash of what the rule demands and of the cells that it looks at."""
        return sha256(self.kind.encode() + self.cells.hash_rows().to_numpy().tobytes()).digest()

    def can_fail(self) -> bool:
        """Return whether it is worth running. Most rules skip empty cells, and most optional columns have no other."""
        return self.rule.expectation == _NOT_NULL or any(self.loaded.typed[name].count() for name in self.rule.columns)


def find_failing_rows(tables: Iterable[IngestedTable]) -> list[tuple[IngestedTable, TableRule, list[int]]]:
    """Test the tables that have rows. Return (table, rule, numbers of the rows that break it) for every rule."""
    applied = [
        _AppliedRule(loaded, rule)
        for loaded in tables
        if loaded.typed.height
        for rule in _table_rules(loaded.table, loaded.raw.absent_columns)
    ]
    fingerprints = [each.fingerprint() for each in applied]
    undecided = {
        fingerprint: each
        for fingerprint, each in zip(fingerprints, applied, strict=True)
        if fingerprint not in _PASSED_FINGERPRINTS and each.can_fail()
    }
    failing = _find_failing_positions(undecided) if undecided else {}
    if len(_PASSED_FINGERPRINTS) > _MAX_FINGERPRINTS:
        _PASSED_FINGERPRINTS.clear()
    _PASSED_FINGERPRINTS.update(undecided.keys() - failing.keys())
    return [
        (each.loaded, each.rule, each.loaded.typed["_row"].gather(failing[key]).to_list() if key in failing else [])
        for key, each in zip(fingerprints, applied, strict=True)
    ]


def meet_expectations(expected: Sequence[tuple[pl.DataFrame, str, dict[str, Any]]]) -> list[bool]:
    """Return whether each frame meets its expectation, which is given by the name of its class and its arguments."""
    tests = [ExpectationTest(frame.to_arrow(), name, arguments) for frame, name, arguments in expected]
    return [outcome.is_met for outcome in EXPECTATION_RUNNER.get()(tests)]


def to_tested_cells(frame: pl.DataFrame) -> pa.Table:
    """Return a frame for Great Expectations. Times lose their zone, UTC, since pandas warns when it compares them."""
    return frame.with_columns(pl.col(pl.Datetime("us", "UTC")).dt.replace_time_zone(None)).to_arrow()


def _find_failing_positions(rules: Mapping[bytes, _AppliedRule]) -> dict[bytes, list[int]]:
    """Run the rules, and return for each one that fails the positions of the rows that break it.

    An expectation takes some 10 ms however few its rows are. So all the rules of one kind, such as that a number is at
    least 0, are run as one expectation on their columns put end to end.
    """
    kinds = defaultdict[str, dict[bytes, _AppliedRule]](dict)
    for fingerprint, each in rules.items():
        kinds[each.kind][fingerprint] = each
    outcomes = EXPECTATION_RUNNER.get()([_join_rules([*alike.values()]) for alike in kinds.values()])
    return {
        fingerprint: positions
        for alike, outcome in zip(kinds.values(), outcomes, strict=True)
        for fingerprint, positions in _split_outcome(alike, outcome)
    }


def _join_rules(alike: Sequence[_AppliedRule]) -> ExpectationTest:
    """Return one test for rules of the same kind, on the cells of one after those of the other."""
    rule, parts = alike[0].rule, [each.cells for each in alike]
    if rule.expectation == _UNIQUE:
        # The rule's number keeps the keys of two tables apart. An empty key stays empty, and so is still skipped.
        has_key = pl.any_horizontal(pl.all().is_not_null())
        parts = [cells.with_columns(rule=pl.when(has_key).then(number)) for number, cells in enumerate(parts)]
        columns: dict[str, Any] = {"column_list": parts[0].columns}
    else:
        columns = {"column": "0"} if len(rule.columns) == 1 else {"column_A": "0", "column_B": "1"}
    return ExpectationTest(to_tested_cells(pl.concat(parts)), rule.expectation, {**columns, **rule.arguments})


def _split_outcome(
    alike: Mapping[bytes, _AppliedRule], outcome: ExpectationOutcome
) -> Iterator[tuple[bytes, list[int]]]:
    """Yield each of the joined rules that has failed, with the positions of the failing rows in its own table."""
    if not outcome.is_met and not outcome.failing_positions:
        raise RuntimeError(f"Great Expectations named no row for '{next(iter(alike.values())).rule.requirement}'")
    start = 0
    for fingerprint, each in alike.items():
        end = start + each.loaded.typed.height
        if positions := [at - start for at in outcome.failing_positions if start <= at < end]:
            yield fingerprint, positions
        start = end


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
        yield TableRule(*wording, _UNIQUE, tuple(key))


def list_requirements(loaded: IngestedTable) -> list[str]:
    """Return the rules that `find_failing_rows` tests on a table, as sentences."""
    rules = _table_rules(loaded.table, loaded.raw.absent_columns) if loaded.typed.height else ()
    return [rule.requirement for rule in rules]


def digest_rules(tables: Iterable[Table]) -> str:
    """Return a hash of the rules within these tables, which changes when a rule is added, removed or altered."""
    rules = [
        (table.name, rule.requirement, rule.expectation, rule.columns, rule.arguments)
        for table in tables
        for rule in _table_rules(table, frozenset())
    ]
    return sha256(repr(rules).encode()).hexdigest()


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

    def make_rule(
        requirement: str, message: str, advice: str, expectation: str, *others: str, **arguments: Any
    ) -> TableRule:
        return TableRule(f"{name} is {requirement}.", name, message, advice, expectation, (name, *others), arguments)

    if column.needs_value:
        advice = f"Fill it in: {column.description[:1].lower()}{column.description[1:]}"
        yield make_rule("filled in", "This is empty.", advice, _NOT_NULL)
    if allowed := column.range_text:
        yield make_rule(
            allowed,
            "This is out of range.",
            f"Make it {allowed}.",
            "ExpectColumnValuesToBeBetween",
            min_value=column.at_least if column.above is None else column.above,
            max_value=column.at_most if column.below is None else column.below,
            strict_min=column.above is not None,
            strict_max=column.below is not None,
        )
    if column.choices:
        allowed = " or ".join(map(str, column.choices))
        arguments = {"value_set": list(column.choices)}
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
            other,
            or_equal=True,
            ignore_row_if="either_value_is_missing",
        )
