"""Settles what can be read in two ways, like 1,250 and 04/01/2027: by a setting, by the case, or not at all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from phosplan.tasks.values.cells import ColumnCells

col = pl.col

_INTERPRETATIONS = ("first", "second")
_IS_AMBIGUOUS = col("first") != col("second")

Evidence = dict[int, str]  # for each side that some cell proves, where that cell is


@dataclass(frozen=True)
class Convention:
    setting: str
    choices: tuple[str, str]
    ambiguity_message: str
    # Numbers: 2.5 has one meaning whatever the setting, and plain CSV says nothing about a localised file.
    is_for_numbers: bool = False


DECIMAL_MARK = Convention("decimal_mark", ("point", "comma"), "The mark here could be for decimals or thousands.", True)
DATE_ORDER = Convention("date_order", ("day_first", "month_first"), "The day or the month could come first here.")


def resolve_convention(convention: Convention, columns: Sequence[ColumnCells], setting: str | None) -> None:
    """Gives each column's readings a `value`.

    Beside `first` and `second` they have `usual`, where the first is customary for the way the cell is written, and
    `telling`, where a cell that has only one reading is evidence for the others.
    """
    tables: dict[str, list[ColumnCells]] = defaultdict(list)
    for cells in columns:
        tables[cells.table].append(cells)
    evidence = {name: _collect_evidence(table_columns) for name, table_columns in tables.items()}
    shared_evidence: dict[bool, Evidence] = defaultdict(dict)
    for name, table_columns in tables.items():
        shared_evidence[convention.is_for_numbers and table_columns[0].raw.localised] |= evidence[name]
    for name, table_columns in tables.items():
        stated = table_columns[0].raw.conventions.get(convention.setting) or setting
        if stated in convention.choices:
            _apply_setting(convention, table_columns, convention.choices.index(stated), evidence[name])
        else:
            _apply_evidence(
                convention,
                table_columns,
                evidence[name],
                shared_evidence[convention.is_for_numbers and table_columns[0].raw.localised],
            )


def _fits_only(choice_index: int) -> pl.Expr:
    return col(_INTERPRETATIONS[choice_index]).is_not_null() & col(_INTERPRETATIONS[1 - choice_index]).is_null()


def _collect_evidence(columns: Sequence[ColumnCells]) -> Evidence:
    found = {}
    for cells in columns:
        for choice_index in (0, 1):
            proofs = cells.text.filter(cells.where(_fits_only(choice_index) & col("is_evidence")))
            if len(proofs) and choice_index not in found:
                found[choice_index] = f"{cells.raw.file} has {proofs[0]}"
    return found


def _apply_setting(
    convention: Convention, columns: Sequence[ColumnCells], choice_index: int, table_evidence: Evidence
) -> None:
    if convention.is_for_numbers and set(table_evidence) == {0} and not columns[0].raw.localised:
        choice_index = 0  # plain CSV beside localised exports
    harmless = convention.is_for_numbers and not any(cells.where(_IS_AMBIGUOUS).any() for cells in columns)
    for cells in columns:
        _choose_interpretation(cells, choice_index)
        if not harmless:
            cells.refuse(
                cells.where(_fits_only(1 - choice_index)),
                f"This does not fit {convention.setting}, which is {convention.choices[choice_index]}.",
                f"Correct one of the two. A mapping file can give this table its own {convention.setting}.",
            )


def _apply_evidence(
    convention: Convention, columns: Sequence[ColumnCells], table_evidence: Evidence, shared_evidence: Evidence
) -> None:
    evidence = table_evidence or shared_evidence
    choice_index = next(iter(evidence)) if len(evidence) == 1 else None
    advice = f"Set {convention.setting} to {' or '.join(convention.choices)}."
    conflict = f" The case has both: {', and '.join(evidence.values())}." if len(evidence) == 2 else ""
    for cells in columns:
        _choose_interpretation(cells, choice_index or 0)
        # Custom holds until the file itself, or another of its kind, speaks against it.
        resolved = col("first_is_customary") & (1 not in evidence)
        if choice_index is not None:
            resolved |= ~col("first_is_customary") | (bool(table_evidence) and convention.is_for_numbers)
        unresolved = cells.where(_IS_AMBIGUOUS & ~resolved)
        cells.refuse(unresolved, convention.ambiguity_message + conflict, advice)
        cells.interpretations = cells.interpretations.with_columns(pl.when(~unresolved).then("value"))
    inferred_columns = (cells for cells in columns if cells.where(_IS_AMBIGUOUS & ~col("first_is_customary")).any())
    if choice_index is not None and not table_evidence and (first := next(inferred_columns, None)):
        choice = convention.choices[choice_index]
        message = f"This file was read with {convention.setting} {choice}, because {evidence[choice_index]}."
        first.warn(
            first.where(_IS_AMBIGUOUS & ~col("first_is_customary")),
            message,
            f"To confirm it, set {convention.setting}.",
        )


def _choose_interpretation(cells: ColumnCells, choice_index: int) -> None:
    cells.interpretations = cells.interpretations.with_columns(
        value=pl.coalesce(_INTERPRETATIONS[choice_index], _INTERPRETATIONS[1 - choice_index])
    )
