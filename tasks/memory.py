"""What a run hands on to the next, as JSON. Dates and times are typed again from the table declarations."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import UTC, date, datetime, time
from functools import cache
from typing import Any

from phosplan.models.checking import Row
from phosplan.models.planner import Planner
from phosplan.models.replanning.edits import Edit
from phosplan.models.replanning.rolling import Done, Memory
from phosplan.models.tables import SETTINGS, Kind, Table

_READERS = {
    Kind.DATE: date.fromisoformat,
    Kind.TIME: time.fromisoformat,
    Kind.INSTANT: lambda text: datetime.fromisoformat(text).astimezone(UTC),
}


def plain_row(row: Row | None) -> Row | None:
    return row and {name: each.isoformat() if isinstance(each, date | time) else each for name, each in row.items()}


def typed_row(table: Table, row: Row | None) -> Row | None:
    readers: dict[str, Any] = {column.name: _READERS.get(column.kind) for column in table.columns}
    return row and {name: readers[name](each) if each and readers[name] else each for name, each in row.items()}


def plain_edits(edits: Iterable[Edit]) -> list[Row]:
    return [vars(edit) | {"before": plain_row(edit.before), "after": plain_row(edit.after)} for edit in edits]


def typed_edits(planner: Planner, edits: Iterable[Row], tables: Mapping[str, Table] | None = None) -> list[Edit]:
    """A column that was declared after an edit was stored has its default."""

    declared = tables or planner.tables
    blank = cache(lambda name: declared[name].blank_row)

    def read(name: str, row: Row | None) -> Row | None:
        if name == SETTINGS.name:
            return typed_row(planner.settings_table, row)
        return row and blank(name) | (typed_row(declared[name], row) or {})

    return [
        Edit(each["table"], read(each["table"], each["before"]), read(each["table"], each["after"]), each["alike"])
        for each in edits
    ]


def plain_memory(memory: Memory) -> Row:
    done = [asdict(each) for each in memory.done]
    return {
        "seen": memory.seen,
        "done": done,
        "owed": memory.owed,
        "edits": plain_edits(memory.edits),
        "set_aside": memory.set_aside,
    }


def typed_memory(planner: Planner, plain: Row) -> Memory:
    done = [Done(**each | {"key": tuple(each["key"])}) for each in plain["done"]]
    return Memory(plain["seen"], done, plain["owed"], typed_edits(planner, plain["edits"]), plain["set_aside"])
