"""Reads the words around a matrix: the names in its header, and what its titles say about its cells."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from phosplan.models.core.tables import Column
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.layout.units import find_units_in_titles, interpret_unit
from phosplan.tasks.reading.table_spec import TableSpec, is_number, split_unit
from phosplan.tasks.values.units import conversion_factor

FIGURE = r"^[^\w\s]{0,2} ?\d+([.,' \xa0\u202f]\d{3})*([.,:]\d+)?(:\d\d)?([eE][-+]?\d+)?\s?[^\d\s]{0,7}$"
_TIME_WORDS = {
    "time",
    "times",
    "duration",
    "durations",
    "temps",
    "duree",
    "durees",
    "hour",
    "hours",
    "heures",
    "minutes",
}
_OTHER_WORDS = {
    "cost": {"costs", "cout", "couts", "price", "prix"},
    "tonnes": {"rate", "rates", "debit", "debits", "cadence", "cadences"},
    "min": {"minimum", "mini"},
    "max": {"maximum", "maxi"},
    "target": {"cible"},
}


def _fold(name: str) -> str:
    """Return a name in lower case and with plain digits, so that P₂O₅ is P2O5."""
    return unicodedata.normalize("NFKC", name).casefold()


@dataclass(frozen=True)
class MatrixHeading:
    """What a heading such as "Cd max (ppm)" says about the cells under it."""

    name: str
    measure: str | None = None  # the declared column that they hold
    unit: str | None = None


@dataclass(frozen=True)
class MatrixWords:
    """Recognises the names of a table's axes and of its measures, which are its columns of numbers."""

    spec: TableSpec
    names: Mapping[str, set[str]]  # the names that the case has for each axis

    @cached_property
    def measures(self) -> dict[str, Column]:
        """Return the columns of numbers that the mapping does not set to a constant, by name."""
        return {
            each.name: each for each in self.spec.table.columns if is_number(each) and each.name in self.spec.headings
        }

    @cached_property
    def _spellings(self) -> dict[str, dict[str, str]]:
        return {axis: {_fold(name): name for name in sorted(names)} for axis, names in self.names.items()}

    def find_name(self, axis: str, cell: str | None) -> str | None:
        """Return the name on an axis that a cell holds. As in any heading, letter case does not matter."""
        return cell if cell in self.names[axis] else self._spellings[axis].get(_fold(cell or ""))

    def read_heading(self, axis: str, cell: str) -> MatrixHeading:
        """Split a heading into a name, which may be unknown, and the measure and the unit that go with it."""
        if name := self.find_name(axis, cell):
            return MatrixHeading(name)
        rest, unit = split_unit(cell.removeprefix("%").strip() + " %" * cell.startswith("%"))
        if not self.suits_a_measure(unit) or unit in self.measures:
            rest, unit = cell, ""
        measure = None
        for pattern in (r"(?P<name>.+)[\s_]+(?P<word>[^\s_]+)", r"(?P<word>[^\s_]+)[\s_]+(?P<name>.+)"):
            found = None if self.find_name(axis, rest) else re.fullmatch(pattern, rest)
            if found and (self.find_measure([found["word"]]) or found["word"].lower() in ("to", "vers", "from", "de")):
                rest, measure = found["name"], self.find_measure([found["word"]])
        measure = measure or self.find_measure([f"({unit})"])
        return MatrixHeading(self.find_name(axis, rest) or rest, measure, unit or None)

    def suits_a_measure(self, unit: str) -> bool:
        """Return whether a text is a unit of any of the measures."""
        return bool(unit) and any(interpret_unit(unit, column) is not None for column in self.measures.values())

    def find_measure(self, texts: Iterable[str | None]) -> str | None:
        """Return the one measure that some texts name, or else the one whose unit they give, or None."""
        texts = [text for text in texts if text]
        written = {normalise_name(word) for text in texts for word in (text, *re.split(r"[\W_]+", text or ""))}
        named = [name for name, column in self.measures.items() if written & self._words_for(column)]
        by_unit = [name for name in self.measures if self.find_unit(name, texts) is not None]
        return found[0] if len(found := named or by_unit) == 1 else None

    def find_unit(self, measure: str, texts: Iterable[str | None]) -> str | None:
        """Return the unit of a measure that some texts give, as in "Changeovers (min)" or "Rates in kg/h"."""
        units = find_units_in_titles(texts)
        return next((unit for unit in units if interpret_unit(unit, self.measures[measure]) is not None), None)

    def find_block_name(self, axis: str, texts: Iterable[str | None]) -> str | None:
        """Return the one name on an axis that some titles hold, as "Line type T1" does."""
        titles = "\n".join(filter(None, texts))
        found = [name for name in self.names[axis] if re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", titles)]
        # A number in a title may be that of a week, unless it stands alone or after the name of the axis.
        word = axis.split("_")[0]
        found = [name for name in found if not name.isdigit() or re.search(rf"(?im)(^|{word}\w*\W+){name}\b", titles)]
        longest = [name for name in found if not any(name != other and name in other for other in found)]
        return longest[0] if len(longest) == 1 else None

    def _words_for(self, column: Column) -> set[str]:
        first = column.name.split("_")[0]
        words = {normalise_name(self.spec.headings[column.name]), first, *_OTHER_WORDS.get(first, ())}
        return words | _TIME_WORDS if conversion_factor("h", column) else words
