"""The changes that a planner can ask for, and what each makes of a draft."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from phosplan.board.rights import Denied
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import Edit, addition, edited, with_tables
from phosplan.models.replanning.hooks import Desk, Moment
from phosplan.models.replanning.sketch import Move, Piece, Refused, Sketch
from phosplan.models.tables import Table
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.replanning import promising
from phosplan.tasks.replanning.wording import described
from phosplan.tasks.validate import errors_in
from phosplan.tasks.values.given import given_row

Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Time = Annotated[
    Text, Field(description="Like 2027-01-04 06:00 on the plant's clock, or with an offset. Blending takes a date.")
]
Amount = Annotated[float, Field(gt=0, lt=1e12)]


@dataclass(frozen=True)
class Bench:
    """What a change works on."""

    sketch: Sketch
    plants: Collection[str]
    now: Moment
    desk: Callable[[Sketch], Desk]
    edits: Sequence[Edit] = ()  # by hand, since the export

    def own(self, work: str) -> Piece:
        piece = self.sketch.piece(work)
        if not set(piece.plants) <= set(self.plants):
            raise Denied(403, f"{work} is in a plant that you are not editing.")
        return piece

    def time(self, text: str) -> Moment:
        """On the nearest period boundary."""
        time = Calendar(self.sketch.case)
        return time.start + round((self._moment(text) - time.start) / time.step) * time.step

    def _moment(self, text: str) -> Moment:
        # What a drag sends has one meaning, and the reader would take a third of the move's time over it.
        if isinstance(self.now, datetime) and re.fullmatch(r"2\d{3}-\d\d-\d\dT[\d:.]{8,15}(Z|\+00:00)", text):
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        column = replace(self.sketch.planner.settings[0], name="time")
        if (moment := given_row(self.sketch.case, Table("a change", "", (column,)), {"time": text})["time"]) is None:
            raise Refused("A time is needed.")
        return moment


@dataclass(frozen=True)
class Made:
    sketch: Sketch
    words: str
    is_fact: bool = False


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Placing(Strict):
    work: Text
    start: Time
    place: Text | None = Field(default=None, description="A line, a mixer, a routing, or 'site, routing'.")
    end: Time | None = Field(default=None, description="The last day of a blending order.")
    quantity: Amount | None = Field(default=None, description="For a campaign, its batches.")

    def move(self, bench: Bench, row: str | None = None) -> Move:
        return Move(bench.time(self.start), self.place, row, bench.time(self.end) if self.end else None, self.quantity)


class MoveWork(_Placing):
    """Refused unless the check passes it."""

    kind: Literal["move"]
    row: Text | None = Field(default=None, description="In place of `place`: the row of the chart to move it to.")

    def made(self, bench: Bench) -> Made:
        piece, move, time = bench.own(self.work), self.move(bench, self.row), Calendar(bench.sketch.case)
        if piece.start < bench.now or move.start < bench.now:
            raise Refused(f"Nothing that starts before {time.at(bench.now)} can be moved, nor anything to before then.")
        where = move.place or move.row or piece.place
        return Made(
            bench.sketch.moved(piece, replace(move, now=bench.now), bench.plants),
            f"Move {_title(piece)} to {where}, {time.at(move.start)}",
        )


class Actual(_Placing):
    """What has really happened to a piece of work. It is taken even if it breaks the plan."""

    kind: Literal["actual"]

    def made(self, bench: Bench) -> Made:
        piece, move = bench.own(self.work), self.move(bench)
        time = Calendar(bench.sketch.case)
        if move.start - bench.now > time.step / 2:
            raise Refused(f"That start is still to come: it is now {time.at(bench.now)}. Move the work instead.")
        when, size = time.at(move.start), move.quantity or piece.quantity
        words = f"Actual: {_title(piece)} started on {when}, with {size:,.10g}"
        return Made(bench.sketch.actual(piece, move, bench.now), words, is_fact=True)


class Pin(Strict):
    kind: Literal["pin"]
    work: Text
    pinned: bool = True

    def made(self, bench: Bench) -> Made:
        piece = bench.own(self.work)
        if not self.pinned and piece.start < bench.now:
            raise Refused("It has begun.")
        pins = [edit for edit in bench.edits if edit.values.get("pinned_start") and edit.row["order_id"] == piece.order]
        given = (pins[-1].before if pins else None) or {}
        after = bench.sketch.pinned(piece) if self.pinned else bench.sketch.unpinned(piece, given)
        return Made(after, f"{'Pin' if self.pinned else 'Unpin'} {_title(piece)}")


class Breakdown(Strict):
    """It is taken even if it breaks the plan."""

    kind: Literal["breakdown"]
    resource: Text
    start: Time
    end: Time

    def made(self, bench: Bench) -> Made:
        sketch, table, time = bench.sketch, bench.sketch.planner.tables["maintenance"], Calendar(bench.sketch.case)
        row = given_row(sketch.case, table, {sketch.resource: self.resource, "start": self.start, "end": self.end})
        if None in row.values() or row["end"] < row["start"] + timedelta(seconds=isinstance(row["end"], datetime)):
            raise Refused("A breakdown needs a resource, a start, and an end after that.")
        words = f"Breakdown of {self.resource}, from {time.at(row['start'])} to {time.at(row['end'])}"
        return Made(_validated(bench, [addition(table, **row)]), words, is_fact=True)


class Cells(Strict):
    table: Text
    key: dict[Text, Text | int]
    values: dict[Text, Text | float | None] | None = Field(description="null removes the row.")


class MasterData(Strict):
    """Rows of the tables that `matrices` lists. They are validated together, and taken even if they break the plan."""

    kind: Literal["master_data"]
    rows: list[Cells] = Field(min_length=1, max_length=2000)

    def made(self, bench: Bench) -> Made:
        sketch = bench.sketch
        edits = [edit for cells in self.rows if (edit := _edit(bench, cells)).before != edit.after]
        words = "; ".join(described(edit, sketch.declared(), sketch.case) for edit in edits)
        return Made(_validated(bench, edits), f"Edit {words}", is_fact=True)


class Request(Strict):
    product: Text
    quantity: Amount
    due: Time

    def answer(self, bench: Bench, order: str | None = None) -> promising.Answer:
        sketch = bench.sketch
        if sketch.violations:
            raise Refused("The draft is broken. Mend it first.")
        return promising.ask(
            sketch.planner, sketch.case, bench.desk(sketch), self.product, self.quantity, self.due, bench.now, order
        )


class Accept(Request):
    """Adds the order, if it can be on time."""

    kind: Literal["promise"]
    order: Text

    def made(self, bench: Bench) -> Made:
        answer, sketch = self.answer(bench, self.order), bench.sketch
        if answer.fit is None or not answer.on_time:
            raise Refused(answer.message)
        case = edited(sketch.case, answer.fit.edits)
        after = sketch.taking(sketch.planner.replanner.adopt(case, answer.fit.decisions).tables, case)
        when = Calendar(case).at(answer.fit.time)
        return Made(after, f"Promise order {self.order}: {self.quantity:,.10g} of {self.product} by {when}")


Change = Annotated[MoveWork | Pin | Actual | Breakdown | MasterData | Accept, Field(discriminator="kind")]


def _title(piece: Piece) -> str:
    return f"{piece.order or piece.id} ({piece.product})"


def _edit(bench: Bench, cells: Cells) -> Edit:
    sketch = bench.sketch
    if (matrix := next((each for each in sketch.matrices if each.table == cells.table), None)) is None:
        raise Refused(f"The table {cells.table} is not edited here.")
    table = sketch.planner.tables[cells.table]
    if set(cells.key) != set(table.key) or not set(cells.values or ()) <= set(matrix.values):
        raise Refused(
            f"A row of {table.name} has the key {', '.join(table.key)} and the values {', '.join(matrix.values)}."
        )
    key = given_row(sketch.case, table, cells.key)
    if None in key.values():
        raise Refused("A part of the key is empty.")
    before = next(iter(sketch.case.tables[table.name].filter(**key).to_dicts()), None)
    if before and sketch.visible(table.name, bench.plants).filter(**key).is_empty():
        raise Denied(403, "That row is of a plant that you are not editing.")
    values = None if cells.values is None else given_row(sketch.case, table, cells.values)
    return Edit(table.name, before, None if values is None else (before or table.blank_row) | key | values)


def _validated(bench: Bench, edits: list[Edit]) -> Sketch:
    """That fixed work overlaps a stop is a fault of the plan here, which the next change can mend."""
    sketch, case = bench.sketch, edited(bench.sketch.case, edits)
    unfixed = {name: case.tables[name].clear() for name in sketch.planner.replanner.fixed}
    if errors := errors_in(sketch.planner, with_tables(case, **unfixed), {edit.table for edit in edits}):
        raise Refused(" ".join(map(_in_words, errors[:3])))
    return sketch.with_facts(case, bench.now)


def _in_words(error: InputProblem) -> str:
    """Without its row, which the board does not number."""
    parts = (f"{error.file}, {error.column}:", error.value and f"'{error.value}'.", error.message, error.advice)
    return " ".join(filter(None, parts))
