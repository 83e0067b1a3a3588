"""Decides whether a year of two digits comes first or last: 27/01/08 is in 2027 or in 2008."""

from collections.abc import Sequence
from datetime import date
from math import inf
from typing import cast

import polars as pl

from phosplan.tasks.problems import match_name
from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.conventions import DATE_ORDER

col = pl.col

YEAR_FIRST = "year_first"
# In days from the start of the horizon. A table's dates are near on average, but far if any of them is.
_NEAR, _FAR, _CLEARLY_NEARER = 366, 730, 150


def resolve_short_years(columns: Sequence[ColumnCells], horizon: ColumnCells | None, setting: str | None) -> None:
    """Put the year first in the tables whose `date_order` says so, or whose dates only then are near the horizon.

    `horizon` is the setting horizon_start. If its own year is short, the whole case is judged together.
    """
    short = [cells for cells in columns if cells.interpretations["short_year"].any()]
    together = any(cells is horizon for cells in short)
    groups: dict[tuple[str, str | None], list[ColumnCells]] = {}
    for cells in short:
        stated = match_name(cells.raw.conventions.get("date_order") or setting or "", (*DATE_ORDER.choices, YEAR_FIRST))
        groups.setdefault(("" if together else cells.table, stated), []).append(cells)
    starts = horizon.interpretations.row(0, named=True) if horizon else {}
    for (_, stated), group in groups.items():
        if stated == YEAR_FIRST:
            _put_year_first(group)
        elif start := starts.get("first") or starts.get("second"):
            _judge_by_horizon(group, {name: starts[name] or start for name in ("first", "second", YEAR_FIRST)}, stated)


def _judge_by_horizon(group: Sequence[ColumnCells], starts: dict[str, date], stated: str | None) -> None:
    """Put the year first if nothing else is plausible, and warn where that order suits the horizon best."""
    dates = pl.concat(cells.interpretations.filter("short_year").select(*starts) for cells in group)
    distances = {
        name: (dates[name] - start).dt.total_days().abs()
        for name, start in starts.items()
        if not dates[name].has_nulls()
    }
    means = {name: cast(float, days.mean()) for name, days in distances.items()}
    year_first = means.pop(YEAR_FIRST, inf)
    if year_first > _NEAR or min(means.values(), default=inf) < year_first + _CLEARLY_NEARER:
        return
    differs = col("short_year") & col(YEAR_FIRST).ne_missing(col("first"))
    cells = next((each for each in group if each.where(differs).any()), group[0])
    where = cells.where(differs)
    example = str(cells.interpretations[YEAR_FIRST].filter(where).first())
    is_far = all((distances[name] > _FAR).any() for name in means)
    if stated is None and is_far:
        _put_year_first(group)
        message = "The year was taken to come first, since otherwise these dates are years from the horizon."
        cells.warn(where, message, "To confirm or change that, set date_order to year_first, day_first or month_first.")
    elif stated is None or is_far:
        message = f"The year was taken to come last. If it comes first, this is {example}, which is nearer the horizon."
        cells.warn(where, message, "If it does, set date_order to year_first. A year of four digits leaves no doubt.")


def _put_year_first(group: Sequence[ColumnCells]) -> None:
    for cells in group:
        cells.interpretations = cells.interpretations.with_columns(
            pl.when("short_year").then(YEAR_FIRST).otherwise(name).alias(name) for name in ("first", "second")
        )
