"""Scans the XML of an xlsx sheet for what calamine does not tell of its rows and cells.

The scan is made of Polars' operations on text, since an XML parser in Python takes many times as long.
"""

import html
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.spreadsheets.sheets import CELL_SCHEMA, column_index

PREFIX = r"(?:[A-Za-z0-9_.-]+:)?"  # of an XML namespace

_CHUNK_BYTES = 4_000_000
_THREADS = min(pl.thread_pool_size(), 4)  # Polars runs a regular expression over one text on one core.
_ROW_START = re.compile(rf"<{PREFIX}row[\s>]".encode())
_ROW_OR_CELL = rf"(?s)<{PREFIX}(?:row(?:\s[^>]*)?>|c(?:\s[^>]*)?/>|c(?:\s[^>]*)?>.*?</{PREFIX}c\s*>)"
_PLACE = r"""\sr\s*=\s*["']([A-Za-z]*[0-9]+)["']"""
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
_CONTENT = pl.col("content")


class _Chunk(NamedTuple):
    """What was found in a piece of the XML."""

    rows: pl.DataFrame
    cells: pl.DataFrame


def scan_cells(xml: bytes) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cells that have a value or a formula, and the hidden rows with whether each is in a group.

    The cells have `CELL_SCHEMA`, and `string` for the index of their text in the workbook's list of texts.
    """
    starts = _find_chunk_starts(xml)
    chunks = [memoryview(xml)[start:end] for start, end in pairwise([*starts, len(xml)])]
    cells, hidden, last_row = [], [], 0
    with ThreadPoolExecutor(_THREADS) as pool:
        for chunk in pool.map(_scan_chunk, chunks):
            # Until a row states its number, the rows count on from the chunk before.
            row = pl.col("row") + pl.when("is_relative").then(last_row).otherwise(0)
            rows = chunk.rows.with_columns(row=row)
            cells.append(chunk.cells.with_columns(row=row).drop("is_relative"))
            hidden.append(rows.filter("is_hidden").select("row", "is_grouped"))
            last_row = rows["row"][-1] if rows.height else last_row
    read_limits.check_filled_cells(sum(each.height for each in cells))
    return pl.concat(cells), pl.concat(hidden)


def _find_chunk_starts(xml: bytes) -> list[int]:
    """Return where to cut the XML into pieces of whole rows, so that the scan needs little memory."""
    starts = [0]
    while next_row := _ROW_START.search(xml, starts[-1] + _CHUNK_BYTES):
        starts.append(next_row.start())
    return starts


def _scan_chunk(xml: memoryview) -> _Chunk:
    tags = _locate(_read_attributes(_split_tags(str(xml, "utf-8", "replace"))))
    return _Chunk(
        tags.filter("is_row").select("row", "is_relative", "is_hidden", "is_grouped"),
        _describe_cells(tags.filter(_CONTENT.str.contains(rf"<{PREFIX}(v|f|is)[\s>/]"))),
    )


def _split_tags(xml: str) -> pl.DataFrame:
    """Return, for each row and cell, its `place` (such as 7 or C7), the rest of its `tag`, and its `content`."""
    elements = pl.Series([xml]).str.extract_all(_ROW_OR_CELL).explode().drop_nulls()
    frame = elements.str.splitn(">", 2).struct.rename_fields(["tag", "content"]).struct.unnest()
    start, place, rest = frame["tag"].str.splitn('"', 3).struct.unnest()
    # Nearly every program writes the place first, and splitting is much faster than a regular expression.
    if start.is_in(["<c r=", "<row r="]).all():
        return frame.with_columns(place=place, tag=start + rest)
    return frame.with_columns(place=pl.col("tag").str.extract(_PLACE), tag=pl.col("tag").str.replace(_PLACE, ""))


def _read_attributes(tags: pl.DataFrame) -> pl.DataFrame:
    """Add the attributes of each tag. Without their places, few tags differ."""

    def attribute(name: str) -> pl.Expr:
        return pl.col("tag").str.extract(rf"""\s{name}\s*=\s*["']([^"']*)""")

    distinct = tags.select(pl.col("tag").unique()).with_columns(
        is_row=pl.col("tag").str.contains(rf"^<{PREFIX}row"),
        is_hidden=attribute("hidden").is_in(["1", "true"]) | (attribute("ht").cast(pl.Float64, strict=False) == 0),
        is_grouped=attribute("outlineLevel").fill_null("0") != "0",
        style=attribute("s").cast(pl.Int32, strict=False).fill_null(0),
        is_error=attribute("t").eq_missing("e"),
        is_shared=attribute("t").eq_missing("s"),
        is_number=attribute("t").fill_null("n") == "n",
        is_text=attribute("t").is_in(["s", "str", "inlineStr"]),
    )
    return tags.join(distinct, on="tag", how="left", maintain_order="left").drop("tag")


def _locate(tags: pl.DataFrame) -> pl.DataFrame:
    """Give each tag its row and column. One that does not state its place follows the one before it."""
    place, is_row = pl.col("place"), pl.col("is_row")
    tags = tags.with_columns(
        row=place.str.strip_chars_start(_LETTERS).cast(pl.Int32), letters=place.str.strip_chars_end("0123456789")
    )
    indexes = {letters: column_index(letters) for letters in tags["letters"].unique().drop_nulls()}
    stated = pl.col("letters").replace_strict(indexes, default=None, return_dtype=pl.Int32)
    rows, count = is_row.cum_sum().cast(pl.Int32), pl.int_range(pl.len(), dtype=pl.Int32)
    return tags.with_columns(
        row=(pl.col("row") - rows).forward_fill().fill_null(0) + rows,
        is_relative=pl.col("row").forward_fill().is_null(),
        column=(pl.when(is_row).then(-1).otherwise(stated) - count).forward_fill() + count,
    ).drop("place", "letters")


def _describe_cells(tags: pl.DataFrame) -> pl.DataFrame:
    """Return the frame of cells. It has the values that calamine changes or loses.

    Those are errors, empty results, whole numbers too long for a float, and numbers that it would take for dates.
    """
    value, formula = pl.col("value"), pl.col("formula")
    plain_value = _CONTENT.str.strip_prefix("<v>").str.strip_suffix("</v></c>")
    tags = tags.with_columns(value=plain_value).with_columns(rest=pl.when(value.str.contains("<")).then(_CONTENT))
    has_formula = pl.col("rest").str.contains(rf"<{PREFIX}f[\s>/]")
    tags = tags.with_columns(
        value=pl.when(pl.col("rest").is_null()).then(value).otherwise(_element_text(pl.col("rest"), "v")),
        formula=pl.when(has_formula).then("=" + _element_text(pl.when(has_formula).then("rest"), "f").fill_null("")),
    )
    is_long = pl.col("is_number") & value.str.contains("^[0-9]{16,}$")
    escaped = tags.select(formula.filter(formula.str.contains("&", literal=True)).unique()).to_series()
    cells = tags.select(
        "row",
        "column",
        "is_relative",
        "style",
        text=pl.when(pl.col("is_error") | is_long).then(value).when("is_text").then(pl.lit("")),
        number=pl.when("is_number").then(value.cast(pl.Float64, strict=False)),
        formula=formula.replace(escaped, [*map(html.unescape, escaped)]) if len(escaped) else formula,
        is_error="is_error",
        is_date=False,
        string=pl.when("is_shared").then(value.cast(pl.UInt32, strict=False)),
    )
    return cells.cast(CELL_SCHEMA)


def _element_text(xml: pl.Expr, name: str) -> pl.Expr:
    return xml.str.extract(rf"<{PREFIX}{name}(?:\s[^>]*)?>([^<]*)</")
