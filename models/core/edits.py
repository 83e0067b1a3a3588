"""Describes changes to the rows and the settings of a case, and applies them.

`change_row`, `add_row` and `change_setting` only describe a change, as an `Edit`. `apply_edits` and the functions named
`with_...` return a changed copy, and leave the original as it is.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Case, Row, Table


@dataclass(frozen=True)
class Edit:
    """A change to one row of a table, held as the whole row before and after.

    With no `before` it adds a row, and with no `after` it removes one. An edit of a setting has the table `settings`,
    and rows that hold only that setting.
    """

    table: str
    before: Row | None
    after: Row | None
    # For an added row: how many equal rows the table had already. See `with_duplicate_counts`.
    duplicates: int = field(default=0, compare=False)

    @property
    def values(self) -> Row:
        """The columns that the edit changes, with their new values."""
        return {name: value for name, value in (self.after or {}).items() if (self.before or {}).get(name) != value}

    @property
    def row(self) -> Row:
        """The row after the edit, or the row before it if the edit removes it."""
        return self.after or self.before or {}


def change_row(table: str, row: Row, **values: Any) -> Edit:
    """Return the edit that sets these values in a row."""
    return Edit(table, row, row | values)


def add_row(table: Table, **values: Any) -> Edit:
    """Return the edit that adds a row with these values, and with the defaults in its other columns."""
    return Edit(table.name, None, table.blank_row | values)


def change_setting(case: Case, name: str, value: Any) -> Edit:
    """Return the edit that gives a setting a new value."""
    return Edit(SETTINGS_TABLE.name, {name: case.settings[name]}, {name: value})


def with_tables(case: Case, **tables: pl.DataFrame) -> Case:
    """Return the case with these tables replaced."""
    return replace(case, tables={**case.tables, **tables})


def with_settings(case: Case, **settings: Any) -> Case:
    """Return the case with these settings replaced."""
    return replace(case, settings={**case.settings, **settings})


def with_rows(frame: pl.DataFrame, rows: Iterable[Row]) -> pl.DataFrame:
    """Return the frame with these rows added at its end."""
    return pl.concat([frame, pl.DataFrame(list(rows), schema=frame.schema)])


def with_order_values(case: Case, values_by_order: Mapping[str, Row]) -> Case:
    """Set values in orders, given by order id. The same case object is returned if nothing changes."""
    orders = case.tables["orders"]
    rows = [order | values_by_order.get(order["order_id"], {}) for order in orders.iter_rows(named=True)]
    return case if rows == orders.to_dicts() else with_tables(case, orders=with_rows(orders.clear(), rows))


def apply_edits(case: Case, edits: Iterable[Edit]) -> Case:
    """Apply edits whose `before` rows are all in the case. Several edits of one row each set their own columns."""
    by_table = defaultdict(list)
    for edit in edits:
        by_table[edit.table].append(edit)
    settings = {name: value for edit in by_table.pop(SETTINGS_TABLE.name, ()) for name, value in edit.values.items()}
    tables = {name: _apply_to_table(case.tables[name], own) for name, own in by_table.items()}
    return with_settings(with_tables(case, **tables), **settings)


def _apply_to_table(frame: pl.DataFrame, edits: Sequence[Edit]) -> pl.DataFrame:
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


def diff_cases(old: Case, new: Case, tables: Iterable[Table]) -> list[Edit]:
    """Return the edits that turn one case into the other, in the settings and in these tables."""
    edits = [change_setting(old, name, value) for name, value in new.settings.items() if old.settings[name] != value]
    for table in (table for table in tables if old.tables[table.name] is not new.tables[table.name]):
        was, now = old.tables[table.name], new.tables[table.name]
        gone, come = _rows_not_in(table, was, now), _rows_not_in(table, now, was)
        if table.key:
            by_key = {row_key(table, row): row for row in gone}
            edits += [Edit(table.name, by_key.pop(row_key(table, row), None), row) for row in come]
            edits += [Edit(table.name, row, None) for row in by_key.values()]
        else:
            edits += [Edit(table.name, None, row) for row in come]
            edits += [Edit(table.name, row, None) for row in gone]
    return with_duplicate_counts(old, edits)


def with_duplicate_counts(case: Case, edits: Iterable[Edit]) -> list[Edit]:
    """Note in each edit that adds a row how many equal rows the case has already.

    Say a user adds a second shipment that is just like the first. Without the count, a merge would find the first one
    in the next export, and conclude that the export has the new one.
    """
    found, added = [], Counter[tuple[Any, ...]]()
    for edit in edits:
        if edit.before is None:
            named = (edit.table, *edit.row.values())
            edit = replace(edit, duplicates=count_equal_rows(case, edit) + added[named])
            added[named] += 1
        found.append(edit)
    return found


def count_equal_rows(case: Case, edit: Edit) -> int:
    """Return how many rows of the case are the same as the edit's row."""
    same = (pl.col(name).eq_missing(pl.lit(value)) for name, value in edit.row.items())
    return case.tables[edit.table].filter(same).height


def _rows_not_in(table: Table, frame: pl.DataFrame, other: pl.DataFrame) -> list[Row]:
    """Return the rows of a frame that the other lacks. Equal rows are numbered, so that a second copy counts."""
    copy = pl.lit(0) if table.key else pl.int_range(pl.len()).over(frame.columns)
    ours, theirs = (each.with_columns(_copy=copy) for each in (frame, other))
    return ours.join(theirs, on=ours.columns, how="anti", nulls_equal=True, maintain_order="left")[:, :-1].to_dicts()


def row_key(table: Table | None, row: Row) -> tuple[Any, ...]:
    """Return the values that identify a row: those of its table's key, or all of them if the table has none.

    If `table` is None the row is a setting, and is identified by its name.
    """
    return tuple(row) if table is None else tuple(row[name] for name in table.key or table.schema)
