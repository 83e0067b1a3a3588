"""Defines the changes that a user can make to a draft, as the bodies of requests.

Each change has a method `apply`, which returns the new draft or raises if the change makes no sense. Whether the new
draft keeps the planner's rules is checked afterwards, in `draft_service.py`.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated, Literal

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from phosplan.board.input_validation import require_valid_input
from phosplan.board.rights import RequestError
from phosplan.models.core.contract.draft import ChangeEffect, DraftPlan, RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import NO_ROOM, DraftEditor, Move
from phosplan.models.core.contract.promising import OrderPromiser
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.edits import Edit, add_row, apply_edits
from phosplan.models.core.tables import Table
from phosplan.models.replanning.drafts import editable_tables, summarise_faults
from phosplan.models.replanning.moved_work import list_moved_work
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.replanning import promising
from phosplan.tasks.replanning.wording import describe_edit
from phosplan.tasks.values.given import parse_user_values

# A short text with no control characters.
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
    """Holds the draft that a change is applied to, and all else that the change needs to know."""

    draft: DraftPlan
    plants: Collection[str]  # the plants that the user is editing
    now: Moment  # work that starts before this has begun
    promiser_for: Callable[[DraftPlan], OrderPromiser]
    earlier_edits: Sequence[Edit] = ()  # the edits of the input that users have made since the ERP's export

    @property
    def editor(self) -> DraftEditor[DraftPlan]:
        """The planner's editor, which knows how to move, pin and record its kind of work."""
        return self.draft.planner.editor

    def editable_item(self, work: str) -> WorkItem:
        """Return the work item of this id. Refuse if it is in a plant that the user is not editing."""
        item = self.draft.work_item(work)
        if not set(item.plants) <= set(self.plants):
            raise RequestError(403, f"{work} is in a plant that you are not editing.")
        return item

    def parse_period_boundary(self, text: str) -> Moment:
        """Parse a time that the user gave, and round it to the nearest period boundary."""
        return self.round_to_period(self._parse_time(text))

    def round_to_period(self, moment: Moment) -> Moment:
        """Return the period boundary that is nearest to a moment."""
        time_grid = TimeGrid(self.draft.case)
        return time_grid.start + round((moment - time_grid.start) / time_grid.step) * time_grid.step

    def _parse_time(self, text: str) -> Moment:
        """Parse a time as the case's own `horizon_start` is parsed, which gives an instant or a date."""
        # A drag sends an unambiguous time in UTC. The general parser would take a third of the move's time.
        if isinstance(self.now, datetime) and re.fullmatch(r"2\d{3}-\d\d-\d\dT[\d:.]{8,15}(Z|\+00:00)", text):
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        column = replace(self.draft.planner.settings[0], name="time")
        moment = parse_user_values(self.draft.case, Table("a change", "", (column,)), {"time": text})["time"]
        if moment is None:
            raise RefusedChangeError("A time is needed.")
        return moment


@dataclass(frozen=True)
class ChangeResult:
    """Holds the draft that a change has produced, before that draft is checked."""

    draft: DraftPlan
    description: str  # for the list of changes and for the log
    is_fact: bool = False  # a fact, such as a breakdown, is accepted even if it breaks the plan
    effect: ChangeEffect | None = None  # if the change has already had to work it out
    moved: int = 0  # how many other work items a move has moved
    landing: str = ""  # the place and the start at which a move has put its work


class StrictModel(BaseModel):
    """This is the base of all request bodies. It refuses unknown fields."""

    model_config = ConfigDict(extra="forbid")


class _PlacementChange(StrictModel):
    """This is the base of the changes that give a work item a time, and optionally a place and a quantity."""

    work: Text
    start: Time
    place: Text | None = Field(default=None, description="One of the `places` that the work's trace lists.")
    end: Time | None = Field(default=None, description="The last day, for work that is planned in whole days.")
    quantity: Amount | None = Field(default=None, description="In the unit that the planner's `labels` name.")
    mode: Text | None = Field(default=None, description="One of the `modes` that the work's trace lists.")

    def to_move(self, context: EditContext, row: str | None = None) -> Move:
        """Convert the fields to the editor's `Move`, with the times rounded to period boundaries."""
        start = context.parse_period_boundary(self.start)
        end = context.parse_period_boundary(self.end) if self.end else None
        if self.mode is not None and self.mode not in self._list_modes(context):
            raise RefusedChangeError(f"{self.work} has no choice of the mode '{self.mode}'.")
        return Move(start, self.place, row, end, self.quantity, context.now, self.mode)

    def _list_modes(self, context: EditContext) -> list[str]:
        return context.editor.allowed_modes(context.draft, context.editable_item(self.work), context.plants)


class MoveWork(_PlacementChange):
    """Moves a work item to another time or place. It is refused if it breaks a rule of the plan."""

    kind: Literal["move"]
    row: Text | None = Field(default=None, description="In place of `place`: the row of the chart to move it to.")
    push: bool = Field(default=False, description="Make room by moving other work. It may then land near `start`.")

    def apply(self, context: EditContext) -> ChangeResult:
        """Move the work item. Refuse if its old or its new start is in the past."""
        draft, item = context.draft, context.editable_item(self.work)
        move, time_grid = self.to_move(context, self.row), TimeGrid(draft.case)
        if item.start < context.now or move.start < context.now:
            now = time_grid.format_time(context.now)
            raise RefusedChangeError(f"Nothing that starts before {now} can be moved, nor anything to before then.")
        if self.push:
            after, effect = _insert(context, item, move)
        else:
            after, effect = context.editor.move(draft, item, move, context.plants), None
        moved = {each.before.id: each.after for each in list_moved_work(draft, after) if each.before}
        landed = moved.pop(item.id, None) or item
        where = f"{landed.place}, {time_grid.format_time(landed.start)}"
        mode = "" if self.mode is None else f"in the mode {self.mode or 'with no name'}"
        clauses = (f"Move {_item_title(item)} to {where}", mode, context.editor.describe_side_effect(draft, after))
        return ChangeResult(after, ", ".join(filter(None, clauses)), False, effect, len(moved), where)


class Actual(_PlacementChange):
    """Records when and where a work item really started. It is accepted even if it breaks the plan."""

    kind: Literal["actual"]

    def apply(self, context: EditContext) -> ChangeResult:
        """Record the actual start. Refuse if it is more than half a period in the future."""
        item, move = context.editable_item(self.work), replace(self.to_move(context), now=None)
        time_grid = TimeGrid(context.draft.case)
        if move.start - context.now > time_grid.step / 2:
            raise RefusedChangeError(
                f"That start is still to come: it is now {time_grid.format_time(context.now)}. Move the work instead."
            )
        when, size = time_grid.format_time(move.start), move.quantity or item.quantity
        amount = f"{context.draft.planner.labels.quantity.lower()}: {size:,.10g}"
        description = f"Record that {_item_title(item)} started on {when} ({amount})"
        after = context.editor.record_actual(context.draft, item, move, context.now)
        return ChangeResult(after, description, is_fact=True)


class Pin(StrictModel):
    """Pins a work item where it is, so that no later solve moves it. With `pinned` false, it removes the pin."""

    kind: Literal["pin"]
    work: Text
    pinned: bool = True

    def apply(self, context: EditContext) -> ChangeResult:
        """Pin or unpin the work item. Work that has begun cannot be unpinned."""
        item = context.editable_item(self.work)
        if not self.pinned and item.start < context.now:
            raise RefusedChangeError("It has begun, so it stays pinned.")
        editor, draft = context.editor, context.draft
        after = editor.pin(draft, item) if self.pinned else editor.unpin(draft, item, context.earlier_edits)
        return ChangeResult(after, f"{'Pin' if self.pinned else 'Unpin'} {_item_title(item)}")


class Breakdown(StrictModel):
    """Records that a resource is stopped from `start` to `end`. It is accepted even if it breaks the plan."""

    kind: Literal["breakdown"]
    resource: Text
    start: Time
    end: Time

    def apply(self, context: EditContext) -> ChangeResult:
        """Add the stop to the case's table `maintenance`."""
        draft = context.draft
        table, time_grid = draft.planner.tables["maintenance"], TimeGrid(draft.case)
        row = parse_user_values(
            draft.case, table, {context.editor.resource_column: self.resource, "start": self.start, "end": self.end}
        )
        # A stop in whole days may end on the day that it starts. One in clock time must end later.
        if None in row.values() or row["end"] < row["start"] + timedelta(seconds=isinstance(row["end"], datetime)):
            raise RefusedChangeError("A breakdown needs a resource, a start, and an end after that.")
        start, end = time_grid.format_time(row["start"]), time_grid.format_time(row["end"])
        description = f"Breakdown of {self.resource}, from {start} to {end}"
        return ChangeResult(_validate_and_apply(context, [add_row(table, **row)]), description, is_fact=True)


class Cells(StrictModel):
    """Sets values in the row of a master data table that has this `key`. A row that does not exist is added."""

    table: Text
    key: dict[Text, Text | int]
    values: dict[Text, Text | float | None] | None = Field(description="null removes the row.")


class MasterData(StrictModel):
    """Changes rows of the tables that `matrices` lists.

    The rows are validated together, and accepted even if they break the plan.
    """

    kind: Literal["master_data"]
    rows: list[Cells] = Field(min_length=1, max_length=2000)

    def apply(self, context: EditContext) -> ChangeResult:
        """Edit the case's tables. Rows that would stay the same are skipped."""
        draft = context.draft
        edits = [edit for cells in self.rows if (edit := _master_data_edit(context, cells)).before != edit.after]
        description = "; ".join(
            describe_edit(edit, editable_tables(draft.planner), draft.case, plain=True) for edit in edits
        )
        return ChangeResult(_validate_and_apply(context, edits), f"Edit {description}", is_fact=True)


class Request(StrictModel):
    """Asks whether a quantity of a product can be delivered by the time `due`."""

    product: Text
    quantity: Amount
    due: Time
    plant: Text | None = None  # where it is wanted, if the planner keeps stocks by plant; by default any

    def answer(self, context: EditContext, order: str | None = None) -> promising.PromiseAnswer:
        """Answer the enquiry against the draft, which must be valid. `order` is the id that the order would get."""
        draft = context.draft
        if draft.faults:
            raise RefusedChangeError("Your draft has faults. Mend them first.")
        return promising.answer_enquiry(
            draft.planner,
            draft.case,
            context.promiser_for(draft),
            self.product,
            self.quantity,
            self.due,
            context.now,
            order,
            self.plant,
        )


class Accept(Request):
    """Accepts an enquiry as a new order with the id `order`. It must be on time, unless `accept_later` is set."""

    kind: Literal["promise"]
    order: Text
    accept_later: bool = False  # if it cannot be on time, it is added for the later time that is found

    def apply(self, context: EditContext) -> ChangeResult:
        """Add the order to the case, and the work that it needs to the plan."""
        answer, draft = self.answer(context, self.order), context.draft
        if answer.quote is None or not answer.can_be_accepted(later=self.accept_later):
            raise RefusedChangeError(answer.message)
        case = apply_edits(draft.case, answer.quote.edits)
        after = draft.with_decisions_of(
            draft.planner.replanner.evaluate_decisions(case, answer.quote.decisions).tables, case
        )
        when = TimeGrid(case).format_time(answer.quote.time)
        quantity = f"{self.quantity:,.10g} {draft.planner.service.unit}".rstrip()
        return ChangeResult(after, f"Promise order {self.order}: {quantity} of {self.product} by {when}")


def _item_title(item: WorkItem) -> str:
    return f"{item.order or item.id} ({item.product})"


def _insert(context: EditContext, item: WorkItem, move: Move) -> tuple[DraftPlan, ChangeEffect]:
    """Return the first way to insert the work that breaks no rule, with its effect. Refuse if there is none."""
    if item.pinned:
        raise RefusedChangeError(f"{_item_title(item)} is pinned. Unpin it first.")
    reasons: Sequence[str] = ()
    for after in context.editor.insertions(context.draft, item, move, context.plants):
        if not (effect := context.draft.effect_of(after)).violations:
            return after, effect
        reasons = effect.violations
    raise RefusedChangeError(f"{NO_ROOM} {summarise_faults(reasons)}")


def _master_data_edit(context: EditContext, cells: Cells) -> Edit:
    """Turn the cells of one row into an edit of the case. Refuse what the user may not edit."""
    draft = context.draft
    if (grid := next((each for each in context.editor.master_data if each.table == cells.table), None)) is None:
        raise RefusedChangeError(f"The table {cells.table} is not edited here.")
    table = draft.planner.tables[cells.table]
    if not set(table.required_key) <= set(cells.key) <= set(table.key) or not set(cells.values or ()) <= set(
        grid.values
    ):
        key_names, value_names = ", ".join(table.required_key), ", ".join(grid.values)
        raise RefusedChangeError(f"A row of {table.name} has the key {key_names} and the values {value_names}.")
    key = dict.fromkeys(table.key) | parse_user_values(draft.case, table, cells.key, exact=True)
    if any(key[name] is None for name in table.required_key):
        raise RefusedChangeError("A part of the key is empty.")
    has_key = [pl.col(name).eq_missing(pl.lit(value)) for name, value in key.items()]
    before = next(iter(draft.case.tables[table.name].filter(has_key).to_dicts()), None)
    if before and draft.planner.plants.visible_rows(draft, table.name, context.plants).filter(has_key).is_empty():
        raise RequestError(403, "That row is of a plant that you are not editing.")
    values = None if cells.values is None else parse_user_values(draft.case, table, cells.values)
    return Edit(table.name, before, None if values is None else (before or table.blank_row) | key | values)


def _validate_and_apply(context: EditContext, edits: list[Edit]) -> DraftPlan:
    """Return the draft after these edits of its input. Refuse them if they make the input invalid."""
    require_valid_input(context.draft, case := apply_edits(context.draft.case, edits))
    return context.editor.apply_facts(context.draft, case, context.now)
