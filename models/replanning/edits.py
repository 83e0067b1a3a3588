"""Changes to the rows of a case, and how they carry over to a newer export of it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from phosplan.models.checking import Row
from phosplan.models.tables import SETTINGS, Case, Table


@dataclass(frozen=True)
class Edit:
    """Whole rows. With no `before` it adds one, and with no `after` it removes one. The settings are one row."""

    table: str
    before: Row | None
    after: Row | None
    alike: int = field(default=0, compare=False)  # the rows that were the same as the one that it adds

    @property
    def values(self) -> Row:
        """What it sets."""
        return {name: value for name, value in (self.after or {}).items() if (self.before or {}).get(name) != value}

    @property
    def row(self) -> Row:
        return self.after or self.before or {}


@dataclass(frozen=True)
class Rebased:
    case: Case
    applied: Sequence[Edit]  # as they apply to the newer case. One that it has already is not here.
    conflicts: Sequence[Edit]  # the newer case has changed the same thing, and stands


def change(table: str, row: Row, **values: Any) -> Edit:
    return Edit(table, row, row | values)


def addition(table: Table, **values: Any) -> Edit:
    return Edit(table.name, None, table.blank_row | values)


def setting(case: Case, name: str, value: Any) -> Edit:
    return Edit(SETTINGS.name, {name: case.settings[name]}, {name: value})


def with_tables(case: Case, **tables: pl.DataFrame) -> Case:
    return replace(case, tables={**case.tables, **tables})


def with_settings(case: Case, **settings: Any) -> Case:
    return replace(case, settings={**case.settings, **settings})


def with_rows(frame: pl.DataFrame, rows: Iterable[Row]) -> pl.DataFrame:
    return pl.concat([frame, pl.DataFrame(list(rows), schema=frame.schema)])


def edited(case: Case, edits: Iterable[Edit]) -> Case:
    """Every `before` is a row of the case. Several edits of one row each set their own columns."""
    by_table = defaultdict(list)
    for edit in edits:
        by_table[edit.table].append(edit)
    settings = {name: value for edit in by_table.pop(SETTINGS.name, ()) for name, value in edit.values.items()}
    tables = {name: _edited(case.tables[name], own) for name, own in by_table.items()}
    return with_settings(with_tables(case, **tables), **settings)


def _edited(frame: pl.DataFrame, edits: Sequence[Edit]) -> pl.DataFrame:
    if all(edit.before is None for edit in edits):
        return with_rows(frame, (edit.row for edit in edits))
    rows: dict[int, Row] = dict(enumerate(frame.to_dicts()))
    places, touched = defaultdict(list), defaultdict[int, set[str]](set)
    for place, values in enumerate(frame.iter_rows()):
        places[values].append(place)
    for edit in (edit for edit in edits if edit.before):
        columns = set(frame.columns if edit.after is None else edit.values)
        alike = places[tuple((edit.before or {})[name] for name in frame.columns)]
        # Two rows may be the same, and then each takes one edit.
        place = next((each for each in alike if touched[each].isdisjoint(columns)), alike[0])
        touched[place] |= columns
        if edit.after is None:
            rows.pop(place, None)
        elif place in rows:
            rows[place] |= edit.values
    return with_rows(frame.clear(), [*rows.values(), *(edit.row for edit in edits if edit.before is None)])


def between(old: Case, new: Case, tables: Iterable[Table]) -> list[Edit]:
    """The edits that turn one case into the other."""
    edits = [setting(old, name, value) for name, value in new.settings.items() if old.settings[name] != value]
    for table in (table for table in tables if old.tables[table.name] is not new.tables[table.name]):
        was, now = old.tables[table.name], new.tables[table.name]
        gone = {(_key(table, row), None if table.key else at): row for at, row in enumerate(_beyond(table, was, now))}
        edits += [Edit(table.name, gone.pop((_key(table, row), None), None), row) for row in _beyond(table, now, was)]
        edits += [Edit(table.name, row, None) for row in gone.values()]
    return counted(old, edits)


def counted(case: Case, edits: Iterable[Edit]) -> list[Edit]:
    """A second shipment may be just like the first. It must not pass for the export having taken the edit over."""
    found, added = [], Counter[tuple[Any, ...]]()
    for edit in edits:
        if edit.before is None:
            named = (edit.table, *edit.row.values())
            edit = replace(edit, alike=_copies(case, edit) + added[named])
            added[named] += 1
        found.append(edit)
    return found


def _copies(case: Case, edit: Edit) -> int:
    return (
        case.tables[edit.table]
        .filter(pl.col(name).eq_missing(pl.lit(value)) for name, value in edit.row.items())
        .height
    )


def _beyond(table: Table, frame: pl.DataFrame, other: pl.DataFrame) -> list[Row]:
    copy = pl.lit(0) if table.key else pl.int_range(pl.len()).over(frame.columns)
    ours, theirs = (each.with_columns(_copy=copy) for each in (frame, other))
    return ours.join(theirs, on=ours.columns, how="anti", nulls_equal=True, maintain_order="left")[:, :-1].to_dicts()


def joined(edits: Iterable[Edit], tables: Mapping[str, Table]) -> list[Edit]:
    """Edits that were made one after another, with those of one row made one."""
    kept: dict[tuple[Any, ...], Edit] = {}
    for number, edit in enumerate(edits):
        table = tables.get(edit.table)
        named = (edit.table, _key(table, edit.before or edit.row))
        first = kept.get(named)
        # Without a key, a row that is added or removed twice is two rows.
        if first and ((first.after and edit.before) or (table and table.key)):
            del kept[named]
            after = first.after | edit.values if first.after and edit.before and edit.after else edit.after
            edit = Edit(edit.table, first.before, after, first.alike)
        if edit.before != edit.after:
            named = (edit.table, _key(table, edit.row))
            kept[(*named, number) if named in kept else named] = edit
    return list(kept.values())


def rebased(case: Case, edits: Iterable[Edit], tables: Mapping[str, Table]) -> Rebased:
    """A merge of three: the case that was edited, the edits, and the newer case."""
    applied, conflicts, indexes = [], [], dict[str, dict[tuple[Any, ...], Row]]()
    for edit in edits:
        table = tables.get(edit.table)
        if table and table.name not in indexes:
            indexes[table.name] = {_key(table, row): row for row in case.tables[table.name].iter_rows(named=True)}
        rows = indexes.get(edit.table) if table else {_key(None, edit.row): {n: case.settings[n] for n in edit.row}}
        old, new = ((rows or {}).get(_key(table, row)) if row else None for row in (edit.before, edit.after))
        if edit.alike and table and not table.key and _copies(case, edit) <= edit.alike:
            new = None
        if (merged := _merged(edit, old, new)) is None:
            conflicts.append(edit)
        elif merged.before != merged.after:
            applied.append(merged)
    return Rebased(edited(case, applied), applied, conflicts)


def _merged(edit: Edit, old: Row | None, new: Row | None) -> Edit | None:
    """`old` and `new` are the newer case's rows with the key of `before` and of `after`."""
    if edit.before is None:
        has_it = new and all(new[name] in (value, None) for name, value in edit.values.items())
        return edit if new is None else change(edit.table, new, **edit.values) if has_it else None
    if edit.after is None:
        # An order that was left out had been pinned or partly made, which its row in the export does not show.
        return Edit(edit.table, old, None) if old in (edit.before, None) or edit.table == "orders" else None
    if (row := old or new) and all(row[name] in (edit.before[name], value) for name, value in edit.values.items()):
        return change(edit.table, row, **edit.values)
    return None


def _key(table: Table | None, row: Row) -> tuple[Any, ...]:
    """A setting goes by its name, and a row of a table with no key by all its values."""
    return tuple(row) if table is None else tuple(row[name] for name in table.key or table.schema)


def with_pins(case: Case, pins: Mapping[str, Row]) -> Case:
    """Sets values of orders, by id. The same case if they have them already."""
    orders = case.tables["orders"]
    rows = [order | pins.get(order["order_id"], {}) for order in orders.iter_rows(named=True)]
    return case if rows == orders.to_dicts() else with_tables(case, orders=with_rows(orders.clear(), rows))
