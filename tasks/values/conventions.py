"""Settles what can be read in two ways, like 1,250 and 04/01/2027: by a setting, by the case, or not at all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from phosplan.tasks.values.findings import Cells

col = pl.col

_SIDES = ("first", "second")
_DOUBTFUL = col("first") != col("second")

Evidence = dict[int, str]  # for each side that some cell proves, where that cell is


@dataclass(frozen=True)
class Convention:
    setting: str
    choices: tuple[str, str]
    doubt: str
    # Numbers: 2.5 has one meaning whatever the setting, and plain CSV says nothing about a localised file.
    is_for_numbers: bool = False


DECIMAL_MARK = Convention("decimal_mark", ("point", "comma"), "The mark here could be for decimals or thousands.", True)
DATE_ORDER = Convention("date_order", ("day_first", "month_first"), "The day or the month could come first here.")


def settle(convention: Convention, columns: Sequence[Cells], setting: str | None) -> None:
    """Gives each column's readings a `value`.

    Beside `first` and `second` they have `usual`, where the first is customary for the way the cell is written, and
    `telling`, where a cell that has only one reading is evidence for the others.
    """
    tables: dict[str, list[Cells]] = defaultdict(list)
    for cells in columns:
        tables[cells.table].append(cells)
    evidence = {name: _evidence(own) for name, own in tables.items()}
    kin: dict[bool, Evidence] = defaultdict(dict)
    for name, own in tables.items():
        kin[convention.is_for_numbers and own[0].raw.localised] |= evidence[name]
    for name, own in tables.items():
        told = own[0].raw.conventions.get(convention.setting) or setting
        if told in convention.choices:
            _as_told(convention, own, convention.choices.index(told), evidence[name])
        else:
            _by_evidence(convention, own, evidence[name], kin[convention.is_for_numbers and own[0].raw.localised])


def _only(side: int) -> pl.Expr:
    return col(_SIDES[side]).is_not_null() & col(_SIDES[1 - side]).is_null()


def _evidence(columns: Sequence[Cells]) -> Evidence:
    found = {}
    for cells in columns:
        for side in (0, 1):
            proofs = cells.text.filter(cells.where(_only(side) & col("telling")))
            if len(proofs) and side not in found:
                found[side] = f"{cells.raw.file} has {proofs[0]}"
    return found


def _as_told(convention: Convention, columns: Sequence[Cells], side: int, own: Evidence) -> None:
    if convention.is_for_numbers and set(own) == {0} and not columns[0].raw.localised:
        side = 0  # plain CSV beside localised exports
    harmless = convention.is_for_numbers and not any(cells.where(_DOUBTFUL).any() for cells in columns)
    for cells in columns:
        _choose(cells, side)
        if not harmless:
            cells.refuse(
                cells.where(_only(1 - side)),
                f"This does not fit {convention.setting}, which is {convention.choices[side]}.",
                f"Correct one of the two. A mapping file can give this table its own {convention.setting}.",
            )


def _by_evidence(convention: Convention, columns: Sequence[Cells], own: Evidence, others: Evidence) -> None:
    evidence = own or others
    side = next(iter(evidence)) if len(evidence) == 1 else None
    advice = f"Set {convention.setting} to {' or '.join(convention.choices)}."
    conflict = f" The case has both: {', and '.join(evidence.values())}." if len(evidence) == 2 else ""
    for cells in columns:
        _choose(cells, side or 0)
        # Custom holds until the file itself, or another of its kind, speaks against it.
        settled = col("usual") & (1 not in evidence)
        if side is not None:
            settled |= ~col("usual") | (bool(own) and convention.is_for_numbers)
        unsettled = cells.where(_DOUBTFUL & ~settled)
        cells.refuse(unsettled, convention.doubt + conflict, advice)
        cells.readings = cells.readings.with_columns(pl.when(~unsettled).then("value"))
    borrowers = (cells for cells in columns if cells.where(_DOUBTFUL & ~col("usual")).any())
    if side is not None and not own and (first := next(borrowers, None)):
        choice = convention.choices[side]
        message = f"This file was read with {convention.setting} {choice}, because {evidence[side]}."
        first.warn(first.where(_DOUBTFUL & ~col("usual")), message, f"To confirm it, set {convention.setting}.")


def _choose(cells: Cells, side: int) -> None:
    cells.readings = cells.readings.with_columns(value=pl.coalesce(_SIDES[side], _SIDES[1 - side]))
