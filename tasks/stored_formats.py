"""The JSON that phosplan stores: a run's carried.json, an explanation's offers.json, and the steps of a draft.

Every key here is part of format version 1, and users have files and databases that hold it. So keys are spelled out,
and do not follow the names of the classes' fields. Dates and times are ISO text, and get their types back from the
table declarations.
"""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from functools import cache
from typing import Any, NotRequired, TypedDict

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import SETTINGS_TABLE, ColumnKind, Row, Table
from phosplan.models.replanning.carry_over import CarryOver, OrderProgress
from phosplan.models.replanning.drafts import DraftStep, editable_tables
from phosplan.models.replanning.exports import ExportSummary
from phosplan.models.replanning.order_book import BookEntry


class StoredEdit(TypedDict):
    """An `Edit` as it is stored."""

    table: str
    before: Row | None
    after: Row | None
    alike: int  # `Edit.duplicates`


class StoredOrderProgress(TypedDict):
    """An `OrderProgress` as it is stored."""

    key: list[str]
    made: float
    ordered: float
    due: str


class StoredBookEntry(TypedDict):
    """A `BookEntry` as it is stored, with its order's key."""

    key: list[str]
    listed: float
    ordered: float
    confirmed: float | None
    open: float
    status: str | None


class StoredExport(TypedDict):
    """An `ExportSummary` as it is stored."""

    digest: str
    dated: str
    as_of: str
    rows: dict[str, int]  # `ExportSummary.row_counts`
    orders: list[StoredBookEntry]  # `ExportSummary.book`


class StoredBacklog(TypedDict):
    """How far the stock of an item at a plant was below zero."""

    item: str
    plant: str
    quantity: float


class StoredCarryOver(TypedDict):
    """The contents of carried.json, which is a `CarryOver` as it is stored."""

    seen: dict[str, str]  # `CarryOver.export_digests`
    done: list[StoredOrderProgress]  # `CarryOver.order_progress`
    owed: dict[str, float]  # `CarryOver.backlog` by item, of the stocks that are at no plant
    edits: list[StoredEdit]
    set_aside: bool  # `CarryOver.omits_demand`
    export: NotRequired[StoredExport | None]
    matched: NotRequired[dict[str, str]]  # `CarryOver.matched_work`
    owed_at_plants: NotRequired[list[StoredBacklog]]  # the rest of `CarryOver.backlog`
    assumed: NotRequired[list[StoredEdit]]  # `CarryOver.assumptions`


class StoredStep(TypedDict):
    """A `DraftStep` as the board's database stores it."""

    words: str  # `DraftStep.description`
    edits: list[StoredEdit]
    is_fact: bool
    cost: float | None
    late_hours: float | None


class StoredOffer(TypedDict):
    """One offer of an explanation."""

    words: list[str]  # the instruction of each of its changes
    edits: list[StoredEdit]


class StoredOffers(TypedDict):
    """The contents of offers.json."""

    format_version: int
    message: str
    offers: list[StoredOffer]


_PARSERS = {
    ColumnKind.DATE: date.fromisoformat,
    ColumnKind.TIME: time.fromisoformat,
    ColumnKind.INSTANT: lambda text: datetime.fromisoformat(text).astimezone(UTC),
}


def edits_to_json(edits: Iterable[Edit]) -> list[StoredEdit]:
    """Turn edits into their stored form."""
    return [
        StoredEdit(
            table=edit.table, before=_row_to_json(edit.before), after=_row_to_json(edit.after), alike=edit.duplicates
        )
        for edit in edits
    ]


def edits_from_json(planner: Planner, edits: Iterable[StoredEdit]) -> list[Edit]:
    """Read stored edits. A column that was declared after an edit was stored gets its default."""
    declared = editable_tables(planner)
    blank_row = cache(lambda name: declared[name].blank_row)

    def read(name: str, row: Row | None) -> Row | None:
        if name == SETTINGS_TABLE.name:
            return _row_from_json(planner.settings_table, row)
        return row and blank_row(name) | (_row_from_json(declared[name], row) or {})

    return [
        Edit(each["table"], read(each["table"], each["before"]), read(each["table"], each["after"]), each["alike"])
        for each in edits
    ]


def carry_over_to_json(carry_over: CarryOver) -> StoredCarryOver:
    """Return the contents of a run's carried.json."""
    return StoredCarryOver(
        seen=dict(carry_over.export_digests),
        done=[
            StoredOrderProgress(key=list(each.key), made=each.made, ordered=each.ordered, due=each.due)
            for each in carry_over.order_progress
        ],
        owed={item: quantity for (item, plant), quantity in carry_over.backlog.items() if plant is None},
        edits=edits_to_json(carry_over.edits),
        set_aside=carry_over.omits_demand,
        export=_export_to_json(carry_over.export) if carry_over.export else None,
        matched=dict(carry_over.matched_work),
        owed_at_plants=[
            StoredBacklog(item=item, plant=plant, quantity=quantity)
            for (item, plant), quantity in carry_over.backlog.items()
            if plant is not None
        ],
        assumed=edits_to_json(carry_over.assumptions),
    )


def carry_over_from_json(planner: Planner, stored: StoredCarryOver) -> CarryOver:
    """Read the contents of a run's carried.json."""
    return CarryOver(
        export_digests=stored["seen"],
        order_progress=[
            OrderProgress(tuple(each["key"]), each["made"], each["ordered"], each["due"]) for each in stored["done"]
        ],
        backlog={
            **{(item, None): quantity for item, quantity in stored["owed"].items()},
            **{(each["item"], each["plant"]): each["quantity"] for each in stored.get("owed_at_plants", [])},
        },
        edits=edits_from_json(planner, stored["edits"]),
        omits_demand=stored["set_aside"],
        export=_export_from_json(export) if (export := stored.get("export")) else None,
        matched_work=stored.get("matched", {}),
        assumptions=edits_from_json(planner, stored.get("assumed", [])),
    )


def _export_to_json(export: ExportSummary) -> StoredExport:
    orders = [
        StoredBookEntry(
            key=list(key),
            listed=each.listed,
            ordered=each.ordered,
            confirmed=each.confirmed,
            open=each.open,
            status=each.status,
        )
        for key, each in export.book.items()
    ]
    dated, as_of = export.dated.isoformat(), export.as_of.isoformat()
    return StoredExport(digest=export.digest, dated=dated, as_of=as_of, rows=dict(export.row_counts), orders=orders)


def _export_from_json(stored: StoredExport) -> ExportSummary:
    book = {
        tuple(each["key"]): BookEntry(each["listed"], each["ordered"], each["confirmed"], each["open"], each["status"])
        for each in stored["orders"]
    }
    dated, as_of = datetime.fromisoformat(stored["dated"]), datetime.fromisoformat(stored["as_of"])
    return ExportSummary(stored["digest"], dated, as_of, stored["rows"], book)


def step_to_json(step: DraftStep) -> StoredStep:
    """Turn a step of a draft into its stored form."""
    return StoredStep(
        words=step.description,
        edits=edits_to_json(step.edits),
        is_fact=step.is_fact,
        cost=step.cost,
        late_hours=step.late_hours,
    )


def step_from_json(planner: Planner, stored: StoredStep) -> DraftStep:
    """Read a stored step of a draft."""
    edits = edits_from_json(planner, stored["edits"])
    return DraftStep(stored["words"], edits, stored["is_fact"], stored["cost"], stored["late_hours"])


def _row_to_json(row: Row | None) -> Row | None:
    return row and {name: each.isoformat() if isinstance(each, date | time) else each for name, each in row.items()}


def _row_from_json(table: Table, row: Row | None) -> Row | None:
    parsers: dict[str, Any] = {column.name: _PARSERS.get(column.kind) for column in table.columns}
    return row and {name: parsers[name](each) if each and parsers[name] else each for name, each in row.items()}
