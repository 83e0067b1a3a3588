"""What the planners' independent checks have in common."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any, TypeVar

import polars as pl

from phosplan.models.core.check_clock import CheckClock, instants_to_microseconds
from phosplan.models.core.tables import Frames, Row, Table

Subject = TypeVar("Subject")
# A rule yields what is wrong, and its docstring says what it demands.
Rule = Callable[[Subject], Iterable[str]]


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str


@dataclass(frozen=True)
class Verdict:
    rules: Mapping[str, str]  # every rule that was applied, with what it demands
    violations: tuple[Violation, ...]
    objective: float | None  # recomputed; None if the plan is too broken to cost

    @property
    def passed(self) -> bool:
        return not self.violations


class InputLookup:
    """The input tables as plain rows."""

    def __init__(self, tables: Frames) -> None:
        self.input = {name: frame.to_dicts() for name, frame in tables.items()}
        self._indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[Row]]] = {}

    def rows(self, table: str, **where: Any) -> list[Row]:
        """The input rows with these values."""
        index = self._indexes.get((table, *where))
        if index is None:
            index = self._indexes[(table, *where)] = {}
            for row in self.input[table]:
                index.setdefault(tuple(row[column] for column in where), []).append(row)
        return index.get(tuple(where.values()), [])

    def row(self, table: str, **where: Any) -> Row:
        """The one input row with these values; empty if there is none."""
        return next(iter(self.rows(table, **where)), {})


class PlanLookup(InputLookup):
    """With a plan, and with every instant as whole microseconds."""

    def __init__(self, tables: Frames, settings: Mapping[str, Any], plan: Frames) -> None:
        super().__init__({name: instants_to_microseconds(frame) for name, frame in tables.items()})
        self.settings, self.clock, self.plan = settings, CheckClock(settings), plan

    def result_table(self, table: Table) -> pl.DataFrame:
        return instants_to_microseconds(self.plan[table.name].select(table.schema.names()))

    def result_rows(self, table: Table) -> list[Row]:
        """Empty if the table cannot be read, which a rule of its own reports."""
        return [] if describe_unreadable_table(self.plan, table) else self.result_table(table).to_dicts()


def describe_unreadable_table(plan: Frames, table: Table) -> str:
    """Why a result table cannot be read; empty if it can."""
    given = plan.get(table.name, pl.DataFrame()).schema
    bad = [name for name, dtype in table.schema.items() if name not in given or given[name] != dtype.base_type()]
    return f"The {table.name} table lacks these columns, or has the wrong type: {', '.join(bad)}." if bad else ""


def compare_with_replay(plan: Frames, table: Table, replayed: Iterable[Row]) -> Iterator[str]:
    """How a published table departs from what the replay gives, in the columns that the replay has."""
    if fault := describe_unreadable_table(plan, table):
        yield fault
        return
    left = {tuple(row[name] for name in table.key): row for row in replayed}
    for row in instants_to_microseconds(plan[table.name].select(table.schema.names())).iter_rows(named=True):
        key = tuple(row[name] for name in table.key)
        if (right := left.pop(key, None)) is None:
            yield f"The {table.name} table has a row too many, for {_label(key)}."
        elif wrong := [name for name, value in right.items() if not _same(row[name], value)]:
            yield f"The {table.name} table has the wrong {' and '.join(wrong)} for {_label(key)}."
    yield from (f"The {table.name} table lacks the row for {_label(key)}." for key in left)


def _label(key: tuple[object, ...]) -> str:
    return ", ".join(map(str, key))


def _same(published: object, replayed: object) -> bool:
    if isinstance(published, float) and isinstance(replayed, float | int):
        return isclose(published, replayed, rel_tol=1e-9, abs_tol=1e-3)
    return published == replayed


def apply_rules(
    subject: Subject,
    foundations: Sequence[Rule[Subject]],
    rules: Sequence[Rule[Subject]],
    objective: Callable[[Subject], float],
) -> Verdict:
    """The rules and the objective rely on the foundations, so they are left out when one of those is broken."""
    if broken := _violations(subject, foundations):
        return Verdict(_demands(foundations), broken, None)
    return Verdict(_demands([*foundations, *rules]), _violations(subject, rules), objective(subject))


def _violations(subject: Subject, rules: Sequence[Rule[Subject]]) -> tuple[Violation, ...]:
    return tuple(Violation(rule.__name__, message) for rule in rules for message in rule(subject))


def _demands(rules: Sequence[Rule[Subject]]) -> dict[str, str]:
    return {rule.__name__: rule.__doc__ or rule.__name__ for rule in rules}
