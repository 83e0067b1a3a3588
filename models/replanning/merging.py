"""Combines edits with each other, and merges them into a newer export or a newer plan."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from phosplan.models.core.edits import Edit, apply_edits, change_row, count_equal_rows, row_key
from phosplan.models.core.tables import Case, Row, Table


@dataclass(frozen=True)
class MergeResult:
    """A newer case with edits merged into it."""

    case: Case
    applied: Sequence[Edit]  # the edits as they apply to the newer case, without those that it has already
    conflicts: Sequence[Edit]  # the edits that were left out, since the newer case has changed the same thing


def squash_edits(edits: Iterable[Edit], tables: Mapping[str, Table]) -> list[Edit]:
    """Combine the edits that were made to the same row one after another, and drop those that cancel out."""
    kept: dict[tuple[Any, ...], Edit] = {}
    for number, edit in enumerate(edits):
        table = tables.get(edit.table)
        named = (edit.table, row_key(table, edit.before or edit.row))
        first = kept.get(named)
        # Without a key, a row that is added or removed twice is two rows.
        if first and ((first.after and edit.before) or (table and table.key)):
            del kept[named]
            after = first.after | edit.values if first.after and edit.before and edit.after else edit.after
            edit = Edit(edit.table, first.before, after, first.duplicates)
        if edit.before != edit.after:
            named = (edit.table, row_key(table, edit.row))
            kept[(*named, number) if named in kept else named] = edit
    return list(kept.values())


def merge_edits(case: Case, edits: Iterable[Edit], tables: Mapping[str, Table]) -> MergeResult:
    """Apply edits that were made to an older case to this newer one, as a three-way merge.

    An edit conflicts if the newer case has changed the same cell to something else. The newer case then stands.
    """

    @cache
    def rows_by_key(name: str) -> dict[tuple[Any, ...], Row]:
        return {row_key(tables[name], row): row for row in case.tables[name].iter_rows(named=True)}

    def counterpart(name: str, row: Row | None) -> Row | None:
        if not row:
            return None
        if name not in tables:
            return {setting: case.settings[setting] for setting in row}
        return rows_by_key(name).get(row_key(tables[name], row))

    applied, conflicts = [], []
    for edit in edits:
        old, new = counterpart(edit.table, edit.before), counterpart(edit.table, edit.after)
        if edit.duplicates and not tables[edit.table].key and count_equal_rows(case, edit) <= edit.duplicates:
            new = None  # the rows that are like it were there before it
        if (merged := _merge_edit(edit, old, new)) is None:
            conflicts.append(edit)
        elif merged.before != merged.after:
            applied.append(merged)
    return MergeResult(apply_edits(case, applied), applied, conflicts)


def _merge_edit(edit: Edit, old: Row | None, new: Row | None) -> Edit | None:
    """Return an edit as it applies to the newer case, or None if it conflicts.

    `old` and `new` are the newer case's rows that have the key of the edit's `before` and of its `after`.
    """
    if edit.before is None:
        if new is None:
            return edit
        agrees = all(new[name] in (value, None) for name, value in edit.values.items())
        return change_row(edit.table, new, **edit.values) if agrees else None
    if edit.after is None:
        # An order that was left out had been pinned or partly made, which its row in the export does not show.
        return Edit(edit.table, old, None) if old in (edit.before, None) or edit.table == "orders" else None
    if (row := old or new) and all(row[name] in (edit.before[name], value) for name, value in edit.values.items()):
        return change_row(edit.table, row, **edit.values)
    return None
