"""The changes that a planner can ask for, and what each makes of a draft."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, Move
from phosplan.models.core.contract.promising import OrderPromiser
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.edits import Edit, add_row, apply_edits, with_tables
from phosplan.models.core.tables import Table
from phosplan.models.replanning.drafts import editable_tables
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.replanning import promising
from phosplan.tasks.replanning.wording import describe_edit
from phosplan.tasks.validate import find_errors
from phosplan.tasks.values.given import parse_user_values

Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Time = Annotated[
    Text,
    Field(
        description=(
            "Like 2027-01-04 06:00 on the plant's clock, or with an offset. Work that is planned in "
            "whole days takes a date."
        )
    ),
]
Amount = Annotated[float, Field(gt=0, lt=1e12)]


@dataclass(frozen=True)
class EditContext:
    """What a change works on."""

    draft: DraftPlan
    plants: Collection[str]
    now: Moment
    promiser: Callable[[DraftPlan], OrderPromiser]
    edits: Sequence[Edit] = ()  # by hand, since the export

    @property
    def editor(self) -> DraftEditor[DraftPlan]:
        return self.draft.planner.editor

    def own(self, work: str) -> WorkItem:
        item = self.draft.work_item(work)
        if not set(item.plants) <= set(self.plants):
            raise RequestError(403, f"{work} is in a plant that you are not editing.")
        return item

    def time(self, text: str) -> Moment:
        """On the nearest period boundary."""
        time = TimeGrid(self.draft.case)
        return time.start + round((self._moment(text) - time.start) / time.step) * time.step

    def _moment(self, text: str) -> Moment:
        # What a drag sends has one meaning, and the reader would take a third of the move's time over it.
        if isinstance(self.now, datetime) and re.fullmatch(r"2\d{3}-\d\d-\d\dT[\d:.]{8,15}(Z|\+00:00)", text):
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        column = replace(self.draft.planner.settings[0], name="time")
        if (
            moment := parse_user_values(self.draft.case, Table("a change", "", (column,)), {"time": text})["time"]
        ) is None:
            raise RefusedChangeError("A time is needed.")
        return moment


@dataclass(frozen=True)
class ChangeResult:
    draft: DraftPlan
    description: str
    is_fact: bool = False


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Placing(Strict):
    work: Text
    start: Time
    place: Text | None = Field(default=None, description="A line, a mixer, a routing, or 'site, routing'.")
    end: Time | None = Field(default=None, description="The last day, for work that is planned in whole days.")
    quantity: Amount | None = Field(default=None, description="For a campaign, its batches.")

    def move(self, context: EditContext, row: str | None = None) -> Move:
        return Move(
            context.time(self.start), self.place, row, context.time(self.end) if self.end else None, self.quantity
        )


class MoveWork(_Placing):
    """Refused unless the check passes it."""

    kind: Literal["move"]
    row: Text | None = Field(default=None, description="In place of `place`: the row of the chart to move it to.")

    def made(self, context: EditContext) -> ChangeResult:
        item, move, time = context.own(self.work), self.move(context, self.row), TimeGrid(context.draft.case)
        if item.start < context.now or move.start < context.now:
            raise RefusedChangeError(
                f"Nothing that starts before {time.format_time(context.now)} can be moved, nor anything to before then."
            )
        where = move.place or move.row or item.place
        return ChangeResult(
            context.editor.move(context.draft, item, replace(move, now=context.now), context.plants),
            f"Move {_title(item)} to {where}, {time.format_time(move.start)}",
        )


class Actual(_Placing):
    """What has really happened to a item of work. It is taken even if it breaks the plan."""

    kind: Literal["actual"]

    def made(self, context: EditContext) -> ChangeResult:
        item, move = context.own(self.work), self.move(context)
        time = TimeGrid(context.draft.case)
        if move.start - context.now > time.step / 2:
            raise RefusedChangeError(
                f"That start is still to come: it is now {time.format_time(context.now)}. Move the work instead."
            )
        when, size = time.format_time(move.start), move.quantity or item.quantity
        words = f"Actual: {_title(item)} started on {when}, with {size:,.10g}"
        return ChangeResult(context.editor.record_actual(context.draft, item, move, context.now), words, is_fact=True)


class Pin(Strict):
    kind: Literal["pin"]
    work: Text
    pinned: bool = True

    def made(self, context: EditContext) -> ChangeResult:
        item = context.own(self.work)
        if not self.pinned and item.start < context.now:
            raise RefusedChangeError("It has begun.")
        editor, draft = context.editor, context.draft
        after = editor.pin(draft, item) if self.pinned else editor.unpin(draft, item, context.edits)
        return ChangeResult(after, f"{'Pin' if self.pinned else 'Unpin'} {_title(item)}")


class Breakdown(Strict):
    """It is taken even if it breaks the plan."""

    kind: Literal["breakdown"]
    resource: Text
    start: Time
    end: Time

    def made(self, context: EditContext) -> ChangeResult:
        draft, table, time = context.draft, context.draft.planner.tables["maintenance"], TimeGrid(context.draft.case)
        row = parse_user_values(
            draft.case, table, {context.editor.resource_column: self.resource, "start": self.start, "end": self.end}
        )
        if None in row.values() or row["end"] < row["start"] + timedelta(seconds=isinstance(row["end"], datetime)):
            raise RefusedChangeError("A breakdown needs a resource, a start, and an end after that.")
        words = f"Breakdown of {self.resource}, from {time.format_time(row['start'])} to {time.format_time(row['end'])}"
        return ChangeResult(_validated(context, [add_row(table, **row)]), words, is_fact=True)


class Cells(Strict):
    table: Text
    key: dict[Text, Text | int]
    values: dict[Text, Text | float | None] | None = Field(description="null removes the row.")


class MasterData(Strict):
    """Rows of the tables that `matrices` lists. They are validated together, and taken even if they break the plan."""

    kind: Literal["master_data"]
    rows: list[Cells] = Field(min_length=1, max_length=2000)

    def made(self, context: EditContext) -> ChangeResult:
        draft = context.draft
        edits = [edit for cells in self.rows if (edit := _edit(context, cells)).before != edit.after]
        words = "; ".join(describe_edit(edit, editable_tables(draft.planner), draft.case) for edit in edits)
        return ChangeResult(_validated(context, edits), f"Edit {words}", is_fact=True)


class Request(Strict):
    product: Text
    quantity: Amount
    due: Time

    def answer(self, context: EditContext, order: str | None = None) -> promising.PromiseAnswer:
        draft = context.draft
        if draft.violations:
            raise RefusedChangeError("The draft is broken. Mend it first.")
        return promising.answer_enquiry(
            draft.planner,
            draft.case,
            context.promiser(draft),
            self.product,
            self.quantity,
            self.due,
            context.now,
            order,
        )


class Accept(Request):
    """Adds the order, if it can be on time."""

    kind: Literal["promise"]
    order: Text

    def made(self, context: EditContext) -> ChangeResult:
        answer, draft = self.answer(context, self.order), context.draft
        if answer.quote is None or not answer.on_time:
            raise RefusedChangeError(answer.message)
        case = apply_edits(draft.case, answer.quote.edits)
        after = draft.with_decisions_of(
            draft.planner.replanner.evaluate_decisions(case, answer.quote.decisions).tables, case
        )
        when = TimeGrid(case).format_time(answer.quote.time)
        return ChangeResult(after, f"Promise order {self.order}: {self.quantity:,.10g} of {self.product} by {when}")


Change = Annotated[MoveWork | Pin | Actual | Breakdown | MasterData | Accept, Field(discriminator="kind")]


def _title(item: WorkItem) -> str:
    return f"{item.order or item.id} ({item.product})"


def _edit(context: EditContext, cells: Cells) -> Edit:
    draft = context.draft
    if (matrix := next((each for each in context.editor.master_data if each.table == cells.table), None)) is None:
        raise RefusedChangeError(f"The table {cells.table} is not edited here.")
    table = draft.planner.tables[cells.table]
    if set(cells.key) != set(table.key) or not set(cells.values or ()) <= set(matrix.values):
        raise RefusedChangeError(
            f"A row of {table.name} has the key {', '.join(table.key)} and the values {', '.join(matrix.values)}."
        )
    key = parse_user_values(draft.case, table, cells.key)
    if None in key.values():
        raise RefusedChangeError("A part of the key is empty.")
    before = next(iter(draft.case.tables[table.name].filter(**key).to_dicts()), None)
    if before and draft.planner.plants.visible_rows(draft, table.name, context.plants).filter(**key).is_empty():
        raise RequestError(403, "That row is of a plant that you are not editing.")
    values = None if cells.values is None else parse_user_values(draft.case, table, cells.values)
    return Edit(table.name, before, None if values is None else (before or table.blank_row) | key | values)


def _validated(context: EditContext, edits: list[Edit]) -> DraftPlan:
    """That fixed work overlaps a stop is a fault of the plan here, which the next change can mend."""
    draft, case = context.draft, apply_edits(context.draft.case, edits)
    unfixed = {name: case.tables[name].clear() for name in draft.planner.rollover.fixed_work_tables}
    if errors := find_errors(draft.planner, with_tables(case, **unfixed), {edit.table for edit in edits}):
        raise RefusedChangeError(" ".join(map(_in_words, errors[:3])))
    return context.editor.apply_facts(draft, case, context.now)


def _in_words(error: InputProblem) -> str:
    """Without its row, which the board does not number."""
    parts = (f"{error.file}, {error.column}:", error.value and f"'{error.value}'.", error.message, error.advice)
    return " ".join(filter(None, parts))
