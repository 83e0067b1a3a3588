"""Holds what a user has corrected in an export, and applies it while the files are read. They stay as they are."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import polars as pl
from pydantic import BaseModel

from phosplan.tasks.reading.grids import Grid, clean_text
from phosplan.tasks.reading.mapping import SiteMapping
from phosplan.tasks.reading.table_spec import TableSource, TableSpec


class SheetCorrections(BaseModel):
    """The corrections to one file or sheet. A row has its number in the file, and a column its index from 0."""

    cells: dict[int, dict[int, str]] = {}  # the new texts, by row and then by column
    added: list[int] = []  # the numbers given to new rows, which follow the last one
    removed: list[int] = []

    @property
    def count(self) -> int:
        """How many corrections there are. A row that is added or removed is one, whatever its cells."""
        whole_rows = {*self.added, *self.removed}
        return len(whole_rows) + sum(len(texts) for row, texts in self.cells.items() if row not in whole_rows)


class Amendments:
    """A mapping and corrections for a case that has no mapping file. The corrections are by the label of a source.

    It is not a dataclass, so that Prefect does not walk through it when it is in a task's argument.
    """

    def __init__(self, mapping: SiteMapping, corrections: Mapping[str, SheetCorrections]) -> None:
        self.mapping, self.corrections = mapping, corrections

    def apply(self, source: TableSource) -> TableSource:
        """Return a source that is read with its corrections."""
        return replace(source, read=partial(self._read, source))

    def _read(self, source: TableSource, spec: TableSpec) -> Grid:
        grid = source.read(spec)
        return correct_grid(grid, self.corrections[source.label]) if source.label in self.corrections else grid


NO_AMENDMENTS = Amendments(SiteMapping(), {})


def correct_grid(grid: Grid, corrections: SheetCorrections) -> Grid:
    """Return a grid with the corrections made. A corrected cell counts as text that was typed into the file."""
    new_rows = pl.DataFrame({"_row": corrections.added}, schema={"_row": pl.Int64})
    new_rows = new_rows.with_columns(_width=pl.lit(grid.cells["_width"].max(), pl.Int64))
    cells = pl.concat([grid.cells, new_rows], how="diagonal", rechunk=True)
    for index in {index for texts in corrections.cells.values() for index in texts}:
        cells = _correct_column(cells, index, {row: at[index] for row, at in corrections.cells.items() if index in at})
    faults = {
        (row, index): fault
        for (row, index), fault in grid.faults.items()
        if index not in corrections.cells.get(row, ())
    }
    return replace(grid, cells=cells.filter(~pl.col("_row").is_in(corrections.removed)), faults=faults)


def _correct_column(cells: pl.DataFrame, index: int, texts: Mapping[int, str]) -> pl.DataFrame:
    text, native, is_corrected = f"text_{index}", f"native_{index}", pl.col("_row").is_in([*texts])
    typed = clean_text(pl.DataFrame({"text": [*texts.values()]}))["text"]
    new_text = pl.col("_row").replace_strict([*texts], typed, default=None, return_dtype=pl.String)
    corrected = cells.with_columns(
        pl.when(is_corrected).then(new_text).otherwise(text).alias(text),
        _width=pl.when(is_corrected).then(pl.max_horizontal("_width", index + 1)).otherwise("_width"),
    )
    return corrected.with_columns(pl.col(native) & ~is_corrected) if native in cells.columns else corrected
