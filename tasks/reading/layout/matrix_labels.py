"""Finds the columns on the left of a matrix, which give each row its names, its measure and its unit."""

import re

from phosplan.tasks.reading.layout.matrix_words import FIGURE, MatrixWords
from phosplan.tasks.reading.layout.unit_columns import holds_units
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure

_TO_BEFORE_FROM = (
    r"(?i)^\W*(to|vers|next|after|après|material)\b(?!\W*[→>])(.*\b(from|de|previous|before|avant|product)\b|\W*$)"
)
_FROM_WORDS = r"(?i)\b(from|previous|before|précédent|precedent|avant|sortant|von)\b|^de\b"
_TO_WORDS = r"(?i)\b(to|next|after|vers|suivant|après|entrant|nach)\b"


def name_label_columns(
    table: TableStructure, words: MatrixWords, across: str, width: int
) -> tuple[TableStructure, str]:
    """Give each axis that has no column the one on the left that holds its names. Return the axis of the header too."""
    for axis in reversed([each for each in words.names if each != across]):
        if table.column_index(table.spec.headings[axis]) is not None:
            continue
        # The corner may hold the name of the measure, such as hours, over the names of the rows.
        is_corner = width == 1 or not table.body[f"text_{width - 1}"].str.contains(FIGURE).any()
        free = [
            at
            for at in range(width)
            if at not in table.columns or (at in table.figures and at == width - 1 and is_corner)
        ]
        free = [at for at in free if table.header[at] not in words.names[axis]]
        found = {at: table.body[f"text_{at}"].is_in(list(words.names[axis])).sum() for at in reversed(free)}
        if not any(found.values()):
            continue
        index, named = max(found, key=lambda at: found[at]), axis
        if words.names[axis] == words.names[across] and _has_to_down_the_side(table, index):
            named, across = across, axis
        table = table.with_heading(index, table.spec.headings[named])
    return table, across


def _has_to_down_the_side(table: TableStructure, index: int) -> bool:
    """Return whether the corner, the words left of the names or those above the others say that the rows are "to"."""
    if re.search(_TO_BEFORE_FROM, table.header[index]):
        return True
    above = table.titles.select(TEXTS).row(-1)[index + 1 :] if table.titles.height else ()
    top = " ".join(filter(None, (*above, *table.header[index + 1 :])))
    left = (table.body[f"text_{at}"].drop_nulls().first() for at in range(index) if not table.header[at])
    side = " ".join(map(str, filter(None, left)))
    return any(
        re.search(present, text) and not re.search(absent, text)
        for text, present, absent in ((top, _FROM_WORDS, _TO_WORDS), (side, _TO_WORDS, _FROM_WORDS))
    )


def find_measure_column(table: TableStructure, words: MatrixWords, width: int) -> int | None:
    """Return the index of a column that says which measure each row holds, such as hours or cost."""
    for index in (at for at in range(width) if at not in table.columns):
        cells = table.body[f"text_{index}"].drop_nulls().unique()
        if (
            len(cells)
            and not holds_units(table.header[index], cells)
            and all(words.find_measure([cell]) for cell in cells)
        ):
            return index
    return None


def find_unit_column(table: TableStructure, words: MatrixWords, measure_column: int | None) -> int | None:
    """Return the index of a column that gives each row's unit."""
    for index in (at for at in table.unread if at != measure_column and table.names[at] not in table.ignored):
        cells = table.body[f"text_{index}"]
        if holds_units(table.header[index], cells) and any(map(words.suits_a_measure, cells.drop_nulls().unique())):
            return index
    return None
