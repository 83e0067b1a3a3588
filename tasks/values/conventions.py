"""Resolves ambiguous values, like 1,250 and 04/01/2027, by a setting or by the case's other cells, or refuses them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from phosplan.tasks.values.cells import ColumnCells

col = pl.col

_INTERPRETATIONS = ("first", "second")
_IS_AMBIGUOUS = col("first") != col("second")

Evidence = dict[int, str]  # for each choice (0 or 1) that some cell proves, that cell's file and text


@dataclass(frozen=True)
class Convention:
    """A choice between two ways to write values, such as the decimal mark or the order of day and month."""

    setting: str  # the name of the setting that states the choice
    choices: tuple[str, str]  # its values, for the first and the second interpretation
    ambiguity_message: str
    # Numbers differ from dates in two ways: 2.5 has one meaning whatever the setting, and plain CSV is no evidence
    # for a localised file.
    is_for_numbers: bool = False


DECIMAL_MARK = Convention("decimal_mark", ("point", "comma"), "The mark here could be for decimals or thousands.", True)
DATE_ORDER = Convention("date_order", ("day_first", "month_first"), "The day or the month could come first here.")


def resolve_convention(convention: Convention, columns: Sequence[ColumnCells], setting: str | None) -> None:
    """Choose between the two interpretations of every cell, and add the result to `interpretations` as `value`.

    A table's entry in the mapping file decides first, and then `setting`, the case's value for this convention. Without
    either, the unambiguous cells of the same table decide, and then those of other tables.

    Besides `first` and `second`, the interpretations must have two flags. `first_is_customary` is true where a cell
    written like this normally means the first. `is_evidence` is true where a cell with only one valid interpretation
    shows how the others are written.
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
            shared = shared_evidence[convention.is_for_numbers and table_columns[0].raw.localised]
            _apply_evidence(convention, table_columns, evidence[name], shared)


def _fits_only(choice: int) -> pl.Expr:
    """Return whether a cell is valid under this choice (0 or 1) and not under the other."""
    return col(_INTERPRETATIONS[choice]).is_not_null() & col(_INTERPRETATIONS[1 - choice]).is_null()


def _collect_evidence(columns: Sequence[ColumnCells]) -> Evidence:
    """Return an example cell for each choice that some cell of these columns proves."""
    found = {}
    for cells in columns:
        for choice in (0, 1):
            proofs = cells.text.filter(cells.where(_fits_only(choice) & col("is_evidence")))
            if len(proofs) and choice not in found:
                found[choice] = f"{cells.raw.file} has {proofs[0]}"
    return found


def _apply_setting(
    convention: Convention, columns: Sequence[ColumnCells], choice: int, table_evidence: Evidence
) -> None:
    """Interpret one table's columns under the stated choice, and refuse the cells that contradict it."""
    if convention.is_for_numbers and set(table_evidence) == {0} and not columns[0].raw.localised:
        choice = 0  # the setting is for the localised exports, and this is plain CSV with points
    harmless = convention.is_for_numbers and not any(cells.where(_IS_AMBIGUOUS).any() for cells in columns)
    for cells in columns:
        _choose_interpretation(cells, choice)
        if not harmless:
            cells.refuse(
                cells.where(_fits_only(1 - choice)),
                f"This does not fit {convention.setting}, which is {convention.choices[choice]}.",
                f"Correct one of the two. A mapping file can give this table its own {convention.setting}.",
            )


def _apply_evidence(
    convention: Convention, columns: Sequence[ColumnCells], table_evidence: Evidence, shared_evidence: Evidence
) -> None:
    """Interpret one table's columns by its own evidence, or else by that of other tables, with a warning.

    The cells that stay ambiguous are refused.
    """
    evidence = table_evidence or shared_evidence
    choice = next(iter(evidence)) if len(evidence) == 1 else None
    advice = f"Set {convention.setting} to {' or '.join(convention.choices)}."
    conflict = f" The case has both: {', and '.join(evidence.values())}." if len(evidence) == 2 else ""
    for cells in columns:
        _choose_interpretation(cells, choice or 0)
        # The customary interpretation holds unless there is evidence for the second choice.
        resolved = col("first_is_customary") & (1 not in evidence)
        if choice is not None:
            resolved |= ~col("first_is_customary") | (bool(table_evidence) and convention.is_for_numbers)
        unresolved = cells.where(_IS_AMBIGUOUS & ~resolved)
        cells.refuse(unresolved, convention.ambiguity_message + conflict, advice)
        cells.interpretations = cells.interpretations.with_columns(pl.when(~unresolved).then("value"))
    inferred_columns = (cells for cells in columns if cells.where(_IS_AMBIGUOUS & ~col("first_is_customary")).any())
    if choice is not None and not table_evidence and (first := next(inferred_columns, None)):
        choice_name = convention.choices[choice]
        message = f"This file was read with {convention.setting} {choice_name}, because {evidence[choice]}."
        first.warn(
            first.where(_IS_AMBIGUOUS & ~col("first_is_customary")),
            message,
            f"To confirm it, set {convention.setting}.",
        )


def _choose_interpretation(cells: ColumnCells, choice: int) -> None:
    """Set `value` to the chosen interpretation, or to the other one where only that is valid."""
    cells.interpretations = cells.interpretations.with_columns(
        value=pl.coalesce(_INTERPRETATIONS[choice], _INTERPRETATIONS[1 - choice])
    )
