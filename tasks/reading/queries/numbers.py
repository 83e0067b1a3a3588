"""Parses the numbers that a query calculates with, by the decimal mark of the file that each one came from.

DuckDB hands over only a cell's text. Most numbers have one meaning anyway. Those with two, like 1.250, are looked up in
the files.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from phosplan.tasks.reading.queries.files import CellError, FileTable
from phosplan.tasks.values.cells import NULL_WORDS
from phosplan.tasks.values.conventions import DECIMAL_MARK
from phosplan.tasks.values.numbers import interpret_numbers, normalise_digits

_POINT, _COMMA = DECIMAL_MARK.choices
_AMBIGUOUS = r"^\D*?([1-9]\d{0,2}[.,]\d{3})\D*$"  # its group has the digits, without any sign or unit
_NO_NUMBER = ["", *NULL_WORDS]
_MARK_ADVICE = f"Set decimal_mark to {_POINT} or {_COMMA}, and do not replace the marks in the query."


@dataclass
class NumberParser:
    """Parses text that comes from `tables` as numbers."""

    tables: Sequence[FileTable]
    stated_mark: str | None  # the decimal mark by the mapping or the settings
    replaces_marks: bool  # whether the query may have turned 1,250 into 1.250

    def parse(self, texts: pl.Series) -> pl.Series:
        """Return the numbers. Raise `CellError` for the first text that is none, or that could be two."""
        texts = texts.str.strip_chars().str.strip_prefix("'").replace(_NO_NUMBER, None)
        settled, has_point = self.settle(texts)
        both = interpret_numbers(settled, has_point, localised=True)
        numbers = both["first"].fill_null(both["second"])
        for text in texts.filter(texts.is_not_null() & numbers.is_null())[:1]:
            message = f"The query takes '{text}' as a number, and it is not one."
            raise CellError(text, message, "Correct it, or leave its row out with WHERE.")
        return numbers

    def settle(self, texts: pl.Series) -> tuple[pl.Series, pl.Series]:
        """Rewrite each number like 1.250 or 1,250 as 1250 or 1.250. Return the texts, and a mask of those rewritten."""
        digits = _ambiguous_digits(texts)
        if not digits.count():
            return texts, digits.is_not_null()
        # Text with a point that is in no file was made by the query.
        made = pl.select(pl.when(digits.str.contains(".", literal=True)).then(pl.lit(_POINT))).to_series()
        marks = digits.replace_strict(self._marks, default=made, return_dtype=pl.String)
        for text in texts.filter(digits.is_not_null() & marks.is_null())[:1]:
            raise CellError(text, f"The mark in '{text}' could be for decimals or thousands.", _MARK_ADVICE)
        is_decimal = digits.str.contains(".", literal=True) == (marks == _POINT)
        decimal, whole = (
            normalise_digits(texts).str.replace(r"(\d)[.,](\d)", f"${{1}}{mark}${{2}}") for mark in (".", "")
        )
        settled = pl.when(digits.is_null()).then(texts).when(is_decimal).then(decimal).otherwise(whole)
        return pl.select(settled).to_series(), digits.is_not_null()

    @cached_property
    def _marks(self) -> dict[str, str | None]:
        """Return the decimal mark of each number like 1.250 in the files, or None where it is not certain."""
        found: dict[bool, dict[str, str | None]] = {False: {}, True: {}}
        for table in self.tables:
            for heading in table.texts.columns:
                marks = found[heading in table.figures]
                for digits, mark in self._find_marks(table, heading):
                    marks[digits] = mark if marks.get(digits, mark) == mark else None
        marks = found[False] | found[True]
        swapped = {digits.translate(str.maketrans(".,", ",.")) for digits in marks} if self.replaces_marks else ()
        return {digits: None if digits in swapped else mark for digits, mark in marks.items()}

    def _find_marks(self, table: FileTable, heading: str) -> Iterator[tuple[str, str | None]]:
        """Yield each number like 1.250 in a column, with its decimal mark if that is certain."""
        digits, native = _ambiguous_digits(table.texts[heading]), table.is_native(heading)
        yield from ((each, _POINT) for each in digits.filter(native).drop_nulls().unique())
        if len(written := digits.filter(~native).drop_nulls().unique()):
            evidence = _collect_evidence(table, [heading]) or _collect_evidence(table, table.figures)
            yield from ((each, self._choose_mark(each, evidence, table.grid.localised)) for each in written)

    def _choose_mark(self, digits: str, evidence: set[str], localised: bool) -> str | None:
        """Return the decimal mark of a number, by the rules for a file that is read without a query."""
        if evidence == {_POINT} and not localised:
            return _POINT
        if candidates := evidence | ({self.stated_mark} if self.stated_mark else set()):
            return candidates.pop() if len(candidates) == 1 else None
        return _POINT if "." in digits and not localised else None


def _ambiguous_digits(texts: pl.Series) -> pl.Series:
    return normalise_digits(texts).str.extract(_AMBIGUOUS)


def _collect_evidence(table: FileTable, headings: Collection[str]) -> set[str]:
    """Return the decimal marks that some number in these columns proves, as 2,5 proves the comma."""
    evidence = set()
    for heading in headings:
        both = interpret_numbers(table.texts[heading], table.is_native(heading), localised=True)
        fits_point, fits_comma = both["first"].is_not_null(), both["second"].is_not_null()
        evidence |= {_POINT} if (fits_point & ~fits_comma).any() else set()
        evidence |= {_COMMA} if (fits_comma & ~fits_point).any() else set()
    return evidence
