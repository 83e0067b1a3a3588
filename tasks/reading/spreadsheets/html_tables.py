"""Reads the tables of a web page as one sheet, one under another, as a spreadsheet does when it opens the page."""

import re
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.number_formats import NAMED_FORMATS, NumberFormat, parse_number_format
from phosplan.tasks.reading.spreadsheets.sheets import HIDDEN, CellCollector, Sheet, Style

_BOLD_TAGS, _STRUCK_TAGS = {"b", "strong"}, {"s", "strike", "del"}
_MAX_COLUMN_SPAN = 1000  # as in a browser
_CLASS_RULE = re.compile(r"\.([\w-]+)\s*\{([^{}]*)}")
_NUMBER_FORMAT = re.compile(r"""mso-number-format\s*:\s*("(?:\\.|[^"])*"|'[^']*'|(?:\\.|[^;])*)""")
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_SPACES = re.compile(r"[ \t\r\n]+")


@dataclass
class _OpenCell:
    """A cell whose end has not been reached."""

    row: int
    column: int
    attributes: dict[str, str | None]
    style: Style
    parts: list[str] = field(default_factory=list)


def read_html_sheet(text: str, style_sheet: str = "") -> Sheet:
    """Read a page's tables. `style_sheet` is any CSS that the page has in another file."""
    parser = _TableParser(style_sheet)
    parser.feed(text)
    parser.close()
    if parser.open_tables and not re.search(r"</(body|html)", text[-1000:], re.IGNORECASE):
        raise UnreadableError("A table in this page has no end, so the file may be cut off.", "Export it again.")
    parser.end_cell()
    epoch = "1904" if "<x:Date1904" in text else None
    return Sheet(parser.cells.to_frame(), list(parser.styles), parser.hidden_rows, parser.merged, epoch)


class _TableParser(HTMLParser):
    """Collects the cells of a page. As in a browser, a cell or a row also ends where the next one starts."""

    def __init__(self, style_sheet: str) -> None:
        super().__init__()
        self.cells, self.styles = CellCollector(), dict[Style, int]()
        self.hidden_rows, self.merged, self.open_tables = dict[int, str](), list[MergedRange](), 0
        self._classes = dict(_CLASS_RULE.findall(style_sheet))
        self._cell: _OpenCell | None = None
        self._row, self._column, self._row_css, self._is_row_open = 0, 0, "", False
        self._covered_until: dict[int, int] = {}  # by column, the last row that a cell above reaches into
        self._raw_tag: str | None = None  # "style" or "script", while within one

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("td", "th"):
            self._start_cell(dict(attrs))
        elif tag == "tr":
            self._start_row(self._css(dict(attrs)))
        elif tag == "table":
            self.open_tables += 1
        elif tag in ("style", "script"):
            self._raw_tag = tag
        elif self._cell and tag in ("br", "p", "div"):
            self._cell.parts.append(" ")
        elif self._cell and not "".join(self._cell.parts).strip():
            css = "font-weight:bold" if tag in _BOLD_TAGS else "line-through" if tag in _STRUCK_TAGS else ""
            self._cell.style = _apply_css(self._cell.style, css + self._css(dict(attrs)))

    def handle_endtag(self, tag: str) -> None:
        self._raw_tag = None
        if tag in ("td", "th", "tr", "table"):
            self.end_cell()
            self._is_row_open &= tag in ("td", "th")
        if tag == "table":
            self.open_tables = max(self.open_tables - 1, 0)
            self._covered_until.clear()

    def handle_data(self, data: str) -> None:
        if self._raw_tag == "style":
            self._classes |= dict(_CLASS_RULE.findall(data))
        elif self._cell and not self._raw_tag:
            self._cell.parts.append(data)

    def _css(self, attributes: dict[str, str | None]) -> str:
        """Return the CSS declarations of an element: its own, and then those of its classes."""
        if not attributes:
            return ""
        classes = (self._classes.get(name, "") for name in (attributes.get("class") or "").split())
        return ";".join([attributes.get("style") or "", *classes, "display:none" * ("hidden" in attributes)])

    def _start_row(self, css: str) -> None:
        self.end_cell()
        self._row, self._column, self._row_css, self._is_row_open = self._row + 1, 0, css, True
        if re.search(r"display\s*:\s*none", css):
            self.hidden_rows[self._row] = HIDDEN

    def _start_cell(self, attributes: dict[str, str | None]) -> None:
        self.end_cell()
        if not self._is_row_open:
            self._start_row("")
        while self._covered_until.get(self._column, 0) >= self._row:
            self._column += 1
        row, column = self._row, self._column
        height, width = _span(attributes.get("rowspan")), min(_span(attributes.get("colspan")), _MAX_COLUMN_SPAN)
        self._column += width
        if height > 1:
            self._covered_until |= dict.fromkeys(range(column, self._column), row + height - 1)
        # Excel spans a cell over the empty ones into which its text runs, and marks that so.
        if height * width > 1 and "mso-ignore:colspan" not in (attributes.get("style") or ""):
            self.merged.append(MergedRange(row, row + height - 1, column, self._column - 1))
        self._cell = _OpenCell(row, column, attributes, _apply_css(Style(), self._css(attributes) + self._row_css))

    def end_cell(self) -> None:
        """Add the open cell, if there is one and it is not empty."""
        cell, self._cell = self._cell, None
        if cell is None:
            return
        text = cell.attributes.get("x:str") or _SPACES.sub(" ", "".join(cell.parts)).strip()
        number, style = _stored_number(cell, text)
        if text or number is not None:
            index = self.styles.setdefault(style, len(self.styles))
            shown = text if number is None else None
            self.cells.add(cell.row, cell.column, index, text=shown, number=number, is_error="x:err" in cell.attributes)


def _span(text: str | None) -> int:
    return max(int(text), 1) if text and text.isdecimal() else 1


def _apply_css(style: Style, css: str) -> Style:
    """Return a style with what these CSS declarations add to it."""
    if not css:
        return style
    if found := _NUMBER_FORMAT.search(css):
        code = found[1].strip().strip("\"'")
        code = re.sub(r"\\(00[0-9A-F]{2}|20AC|.)", lambda m: chr(int(m[1], 16)) if m[1][1:] else m[1], code)
        style = replace(style, number_format=NAMED_FORMATS.get(code, code))
    is_bold = bool(re.search(r"font-weight\s*:\s*(bold|[6-9]00)", css))
    return replace(style, bold=style.bold or is_bold, struck=style.struck or "line-through" in css)


def _stored_number(cell: _OpenCell, text: str) -> tuple[float | None, Style]:
    """Return the number that Excel or LibreOffice wrote beside a cell's rounded text, if any, and the cell's style."""
    stored, style = cell.attributes.get("x:num") or cell.attributes.get("sdval"), cell.style
    if not stored or not _NUMBER.fullmatch(stored):
        return None, style
    if "sdnum" in cell.attributes:  # two languages, and then the format in the words of the second
        language, _, code = (cell.attributes["sdnum"] or "").partition(";")[2].partition(";")
        style = replace(style, number_format=code if language in ("0", "1033", "2057") else "General")
    # Without a format that explains them, letters or signs in the text may mean a date, a unit or a percentage.
    is_plain = re.fullmatch(r"[-+(]?(?!0\d)\d[\d\s',]*([.,]\d+)?(E[-+]\d+)?[-)]?|#+", text)
    is_explained = is_plain or parse_number_format(style.number_format) != NumberFormat()
    return float(stored) if is_explained else None, style
