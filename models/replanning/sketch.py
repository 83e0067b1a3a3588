"""A plan that is being changed by hand: a case and the decisions on it, from which all else follows."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any, ClassVar, Self

import polars as pl

from phosplan.models.checking import Row, Violation
from phosplan.models.errors import PhosplanError
from phosplan.models.planner import Planner
from phosplan.models.replanning.edits import Edit, between, change, edited
from phosplan.models.replanning.hooks import Moment, Planned, Unfit
from phosplan.models.solving import Solution
from phosplan.models.tables import Case, Frames, Table
from phosplan.models.view import Bar, BarKind, Gantt, View

# The one plant of a planner that does not divide its case.
WHOLE = ""
# Among a case's tables, the names of the decisions start with this.
DECIDED = "plan."


class Refused(PhosplanError):
    """A change that is not allowed. The message says why."""


@dataclass(frozen=True)
class Piece:
    """What can be moved: a lot, a load, an order's blend and treatment, or a campaign."""

    id: str
    order: str  # empty for a campaign
    product: str
    place: str
    start: Moment
    end: Moment
    quantity: float
    pinned: bool
    plants: Collection[str] = (WHOLE,)


@dataclass(frozen=True)
class Move:
    start: Moment
    place: str | None = None  # one of the piece's places
    row: str | None = None  # or else the row of the chart that it was dropped on
    end: Moment = None  # of a blending order
    quantity: float | None = None  # a campaign's batches
    now: Moment = None  # what follows from the move leaves the time before this as it is


@dataclass(frozen=True)
class Effect:
    faults: Sequence[str]  # those that the change brings
    cost: float | None = None
    late_hours: float | None = None


@dataclass(frozen=True)
class Matrix:
    """A table to edit as a grid. Without `across`, its columns are the values themselves."""

    table: str
    down: Sequence[str]
    across: str | None
    values: Sequence[str]


@dataclass(frozen=True)
class Trace:
    links: Sequence[Row] = ()  # work, direction, level, product and quantity
    recipe: Sequence[Row] = ()  # level, item and quantity for one unit
    orders: Sequence[str] = field(default_factory=list)


def link(piece: Piece, direction: str) -> Row:
    """For a trace that goes one step each way. `direction` is own, upstream or downstream."""
    level = 0 if direction == "own" else 1
    return {
        "work": piece.id,
        "direction": direction,
        "level": level,
        "product": piece.product,
        "quantity": piece.quantity,
    }


def decisions(table: Table, *columns: str) -> Table:
    """The part of a result table that is decided: these columns, or all."""
    return replace(
        table, name=DECIDED + table.name, columns=tuple(c for c in table.columns if c.name in columns or not columns)
    )


class Sketch(ABC):
    """It never changes. The defaults lay the whole plan out and check it, which suits all but a large network."""

    planner: ClassVar[Planner]
    decided: ClassVar[Sequence[Table]]
    matrices: ClassVar[Sequence[Matrix]]
    resource: ClassVar[str]  # the column of maintenance that says what stops

    def __init__(self, case: Case, plan: Frames, shown: Frames) -> None:
        """`shown` is the last whole plan, for when these decisions cannot be laid out."""
        self.case, self.plan, self._shown = case, plan, shown

    @classmethod
    def of(cls, planned: Planned, objective: float) -> Self:
        sketch = cls(planned.case, cls._decisions(planned.plan), planned.plan)
        vars(sketch).update(tables=planned.plan, objective=objective, violations=())
        return sketch

    @classmethod
    def _decisions(cls, plan: Frames) -> dict[str, pl.DataFrame]:
        names = {table.name.removeprefix(DECIDED): table for table in cls.decided}
        return {name: plan[name].select(table.schema.names()) for name, table in names.items()}

    @classmethod
    def declared(cls) -> dict[str, Table]:
        return cls.planner.tables | {table.name: table for table in cls.decided}

    @property
    def whole(self) -> Case:
        """With the decisions among its tables, so that one list of edits can change both."""
        own = {table.name: self.plan[table.name.removeprefix(DECIDED)] for table in self.decided}
        return replace(self.case, tables={**self.case.tables, **own})

    def having(self, case: Case | None = None, **plan: pl.DataFrame) -> Self:
        """A new sketch, with another case or other tables of decisions."""
        return type(self)(case or self.case, {**self.plan, **plan}, vars(self).get("tables", self._shown))

    def from_whole(self, whole: Case) -> Self:
        tables = dict(whole.tables)
        plan = {table.name.removeprefix(DECIDED): tables.pop(table.name) for table in self.decided}
        return self.having(replace(whole, tables=tables), **plan)

    def taking(self, plan: Frames, case: Case | None = None) -> Self:
        """The decisions of a whole plan."""
        return self.having(case, **self._decisions(plan))

    def edits_to(self, other: Self) -> list[Edit]:
        return between(self.whole, other.whole, self.declared().values())

    @cached_property
    def solution(self) -> Solution:
        """Raises Unfit."""
        return self.planner.replanner.adopt(self.case, self.plan)

    @cached_property
    def tables(self) -> Frames:
        try:
            return self.solution.tables
        except Unfit:
            return self._shown

    @cached_property
    def objective(self) -> float | None:
        try:
            return self.solution.objective
        except Unfit:
            return None

    @cached_property
    def violations(self) -> Sequence[Violation]:
        try:
            return self.planner.check(self.case, self.solution.tables).violations
        except Unfit as error:
            return [Violation("layout", str(error))]

    @property
    def late_hours(self) -> float:
        return 0.0

    def effect_of(self, after: Self) -> Effect:
        cost = None if after.objective is None or self.objective is None else after.objective - self.objective
        return Effect(new_faults(self.violations, after.violations), cost, after.late_hours - self.late_hours)

    def plants(self) -> list[str]:
        return [WHOLE]

    def plants_touched(self, after: Self, edits: Sequence[Edit]) -> set[str]:
        return {WHOLE}

    def resources(self, plants: Collection[str]) -> Sequence[str]:
        """What can break down."""
        return self.view.gantt.rows if plants else []

    def hidden_names(self, plants: Collection[str]) -> set[str]:
        """What only the planners of other plants may read."""
        return set()

    def visible(self, table: str, plants: Collection[str]) -> pl.DataFrame:
        """The rows of an input table that belong to these plants."""
        return self.case.tables[table]

    @cached_property
    def view(self) -> View:
        return self.planner.view(self.case, self.tables)

    @property
    def alerts(self) -> Sequence[str]:
        return self.view.alerts

    def gantt(self, plants: Collection[str]) -> Gantt:
        """Without the plant, only what is made of each product shows."""
        gantt = self.view.gantt
        return gantt if plants else by_product(replace(gantt, rows=[], bars=[]), self.pieces.values(), self.drawn)

    def drawn(self, piece: Piece) -> tuple[datetime, datetime]:
        return piece.start, piece.end

    def piece(self, name: str) -> Piece:
        if name not in self.pieces:
            raise Refused(f"The plan has no {name}.")
        return self.pieces[name]

    def order_of(self, piece: Piece) -> Row:
        return self.case.tables["orders"].filter(order_id=piece.order).row(0, named=True)

    def with_order(self, piece: Piece, **values: Any) -> Self:
        """With these values in the piece's order."""
        return self.having(edited(self.case, [change("orders", self.order_of(piece), **values)]))

    def pinned(self, piece: Piece) -> Self:
        case = self.planner.replanner.pinned(self.case, self.tables, [piece.order or piece.id])
        if case is self.case:
            raise Refused("It is pinned already, or it cannot be: a split order and a truck have no pin.")
        return self.having(case)

    def unpinned(self, piece: Piece, given: Row) -> Self:
        """`given` is its order before it was pinned by hand, and empty if it was not."""
        raise Refused("It is not pinned.")

    def with_facts(self, case: Case, now: Moment) -> Self:
        """With a new stop or new master data. The work takes the times that follow, if it can be laid out at all."""
        after = self.having(case)
        return after if after.objective is None else self.taking(after.solution.tables, case)

    def confined(self, plants: Collection[str], now: Moment) -> Case:
        """The case in which a solve changes only these plants, and nothing before now."""
        return self.case

    def stock_items(self) -> list[str]:
        return []

    def stock(self, item: str) -> Sequence[tuple[datetime, float]]:
        return []

    def shortages(self, plants: Collection[str]) -> Mapping[Any, tuple[float, str]]:
        """Those that concern these plants, each with its size and in words."""
        return {}

    @cached_property
    def pieces(self) -> Mapping[str, Piece]:
        return {piece.id: piece for piece in self._pieces()}

    @abstractmethod
    def _pieces(self) -> Sequence[Piece]: ...

    @abstractmethod
    def places(self, piece: Piece, plants: Collection[str]) -> list[str]: ...

    @abstractmethod
    def moved(self, piece: Piece, move: Move, plants: Collection[str]) -> Self: ...

    @abstractmethod
    def actual(self, piece: Piece, move: Move, now: Moment) -> Self:
        """With what has really happened to a piece, whether or not the rest still fits."""

    @abstractmethod
    def trace(self, order: str | None, piece: Piece | None) -> Trace: ...


def new_faults(before: Sequence[Violation], after: Sequence[Violation]) -> list[str]:
    """A draft that is broken may be mended step by step: a change must only not break any rule more often."""
    more, known = Counter(each.rule for each in after) - Counter(each.rule for each in before), set(before)
    return [each.message for each in after if each.rule in more and each not in known]


def by_product(gantt: Gantt, pieces: Collection[Piece], drawn: Callable[[Piece], tuple[datetime, datetime]]) -> Gantt:
    """Adds a virtual facility for each product and plant, which tells when it is made and not where."""

    def row(piece: Piece) -> str:
        return " · ".join(filter(None, (min(piece.plants), piece.product)))

    rows = {name: number for number, name in enumerate(sorted(set(map(row, pieces))), len(gantt.rows))}
    spans = zip(pieces, map(drawn, pieces), strict=True)
    bars = [
        Bar(rows[row(each)], start, end, BarKind.VIRTUAL, each.product, each.order, work=each.id)
        for each, (start, end) in spans
    ]
    legend = {**gantt.legend} if gantt.rows else {}
    legend |= {BarKind.VIRTUAL: "By product, read only"} if bars else {}
    return replace(gantt, rows=[*gantt.rows, *rows], bars=[*gantt.bars, *bars], legend=legend)
