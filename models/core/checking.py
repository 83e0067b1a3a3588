"""What the planners' independent checks have in common. A check replays a plan, and shares no code with the solver."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any, TypeVar

import polars as pl

from phosplan.models.core.check_clock import CheckClock, instants_to_microseconds
from phosplan.models.core.tables import Frames, Row, Table

Context = TypeVar("Context")
# A rule yields a message for each breach. Its name and its docstring are published in the table `checks`.
Rule = Callable[[Context], Iterable[str]]
# A published number may differ from the replayed one by this much.
_ABSOLUTE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Violation:
    """One breach of a rule, with the rule's name and a message for the user."""

    rule: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """The outcome of checking a plan."""

    rules: Mapping[str, str]  # every rule that was applied, with what it demands
    violations: tuple[Violation, ...]
    objective: float | None  # recomputed; None if the plan is too broken to cost

    @property
    def passed(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations


class InputLookup:
    """Holds the input tables as plain rows, and finds rows by their values."""

    def __init__(self, tables: Frames) -> None:
        self.input = {name: frame.to_dicts() for name, frame in tables.items()}
        self._indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[Row]]] = {}

    def rows(self, table: str, **where: Any) -> list[Row]:
        """Return the rows of an input table that have these values."""
        index = self._indexes.get((table, *where))
        if index is None:
            index = self._indexes[(table, *where)] = {}
            for row in self.input[table]:
                index.setdefault(tuple(map(row.__getitem__, where)), []).append(row)
        return index.get(tuple(where.values()), [])

    def row(self, table: str, **where: Any) -> Row:
        """Return the first row that has these values, or an empty dict if there is none."""
        found = self.rows(table, **where)
        return found[0] if found else {}


class PlanLookup(InputLookup):
    """Adds a plan and a clock to the input rows. Every instant is held as whole microseconds since 1970."""

    def __init__(self, tables: Frames, settings: Mapping[str, Any], plan: Frames) -> None:
        super().__init__({name: instants_to_microseconds(frame) for name, frame in tables.items()})
        self.settings, self.clock, self.plan = settings, CheckClock(settings), plan

    def result_table(self, table: Table) -> pl.DataFrame:
        """Return the declared columns of one of the plan's tables, with its instants as microseconds."""
        return instants_to_microseconds(self.plan[table.name].select(table.schema.names()))

    def result_rows(self, table: Table) -> list[Row]:
        """Return the rows of one of the plan's tables, or none if it cannot be read, which another rule reports."""
        return [] if describe_unreadable_table(self.plan, table) else self.result_table(table).to_dicts()


def describe_unreadable_table(plan: Frames, table: Table) -> str:
    """Say which columns of a result table are missing or have the wrong type, or return "" if none."""
    given = plan.get(table.name, pl.DataFrame()).schema
    bad = [name for name, dtype in table.schema.items() if name not in given or given[name] != dtype.base_type()]
    return f"The {table.name} table lacks these columns, or has the wrong type: {', '.join(bad)}." if bad else ""


def compare_with_replay(plan: Frames, table: Table, replayed: Iterable[Row] | pl.DataFrame) -> Iterator[str]:
    """Yield a message for each row in which a result table differs from the check's own replay.

    Rows are matched by the table's key. Only the columns that the replayed rows have are compared. A long replay
    is best given as a frame, since its rows are then read one by one only if something differs.
    """
    if fault := describe_unreadable_table(plan, table):
        yield fault
        return
    published = instants_to_microseconds(plan[table.name].select(table.schema.names()))
    if isinstance(replayed, pl.DataFrame):
        if _is_same_frame(published, replayed, table.key):
            return
        replayed = replayed.iter_rows(named=True)
    left = {tuple(map(row.__getitem__, table.key)): row for row in replayed}
    for row in published.iter_rows(named=True):
        key = tuple(map(row.__getitem__, table.key))
        if (right := left.pop(key, None)) is None:
            yield f"The {table.name} table has a row too many, for {_label(key)}."
        elif right.items() <= row.items():
            continue  # most rows are exactly equal, which is much quicker to tell
        elif wrong := [name for name, value in right.items() if not _is_same(row[name], value)]:
            yield f"The {table.name} table has the wrong {' and '.join(wrong)} for {_label(key)}."
    yield from (f"The {table.name} table lacks the row for {_label(key)}." for key in left)


def _is_same_frame(published: pl.DataFrame, replayed: pl.DataFrame, key: Sequence[str]) -> bool:
    """Return True only if two frames have the same keys, each once, with the same values in the replayed columns."""
    if published.height != replayed.height or published.select(key).is_duplicated().any():
        return False
    for left, right in zip(published.select(replayed.columns).sort(key), replayed.sort(key), strict=True):
        if left.dtype.is_float() and right.dtype.is_float():
            is_same = ((left - right).abs() <= _ABSOLUTE_TOLERANCE).fill_null(False)
        else:
            is_same = left.eq_missing(right)
        if not is_same.all():
            return False
    return True


def _label(key: tuple[object, ...]) -> str:
    return ", ".join(map(str, key))


def _is_same(published: object, replayed: object) -> bool:
    if isinstance(published, float) and isinstance(replayed, float | int):
        return isclose(published, replayed, rel_tol=1e-9, abs_tol=_ABSOLUTE_TOLERANCE)
    return published == replayed


def apply_rules(
    context: Context,
    preconditions: Sequence[Rule[Context]],
    rules: Sequence[Rule[Context]],
    objective: Callable[[Context], float],
) -> Verdict:
    """Check a plan against the rules, and recompute its objective.

    The rules and the objective rely on the preconditions. If one of those is broken, the verdict reports only them.
    """
    if broken := _violations(context, preconditions):
        return Verdict(_descriptions(preconditions), broken, None)
    return Verdict(_descriptions([*preconditions, *rules]), _violations(context, rules), objective(context))


def _violations(context: Context, rules: Sequence[Rule[Context]]) -> tuple[Violation, ...]:
    return tuple(Violation(rule.__name__, message) for rule in rules for message in rule(context))


def _descriptions(rules: Sequence[Rule[Context]]) -> dict[str, str]:
    return {rule.__name__: rule.__doc__ or rule.__name__ for rule in rules}
