"""Writes the same sheets in every format of workbook, as far as the format can show them."""

import io
import struct
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from email.message import EmailMessage
from html import escape
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter
import xlwt

EPOCHS = {"1900": datetime(1899, 12, 30), "1904": datetime(1904, 1, 1)}
DATE, MOMENT, CLOCK, DURATION = "dd/mm/yyyy", "dd/mm/yyyy hh:mm:ss", "hh:mm", "[h]:mm"
PERCENT, KILOGRAMS, EUROS, PADDED = "0.0%", '#,##0 "kg"', '#,##0.00 "€"', "00000"
_FORMATS_BY_TYPE = {date: DATE, datetime: MOMENT, time: CLOCK, timedelta: DURATION}


@dataclass(frozen=True)
class Cell:
    value: object = None  # with a formula, its stored result
    format: str = "General"
    bold: bool = False
    struck: bool = False
    formula: str | None = None  # without its =

    @property
    def is_error(self):
        return self.value == "#N/A"


@dataclass
class Sheet:
    rows: list  # of cells or plain values; or a dict of such by row index and column index
    hidden: bool = False
    hidden_rows: tuple = ()  # indexes
    filtered: bool = False  # whether a filter is what hides them
    merged: list = field(default_factory=list)  # the top, left, bottom and right index of each range

    def cells(self, epoch):
        """Return the cells by row index and column index. A date or a time becomes its serial number."""
        places = self.rows
        if not isinstance(places, dict):
            places = {(y, x): value for y, row in enumerate(self.rows) for x, value in enumerate(row)}
        cells = {place: each if isinstance(each, Cell) else Cell(each) for place, each in sorted(places.items())}
        return {
            place: _as_stored(cell, epoch) for place, cell in cells.items() if cell.formula or cell.value is not None
        }

    def lines(self, epoch):
        """Return the cells by row index, and within that by column index."""
        lines = {}
        for (y, x), cell in self.cells(epoch).items():
            lines.setdefault(y, {})[x] = cell
        return lines

    def span(self, y, x):
        """Return the height and width of the cell here."""
        return next(((b - t + 1, r - left + 1) for t, left, b, r in self.merged if (t, left) == (y, x)), (1, 1))

    def is_covered(self, y, x):
        return any(t <= y <= b and left <= x <= r and (y, x) != (t, left) for t, left, b, r in self.merged)


def _as_stored(cell, epoch):
    value = cell.value
    if type(value) not in _FORMATS_BY_TYPE:
        return cell
    code = _FORMATS_BY_TYPE[type(value)] if cell.format == "General" else cell.format
    value = datetime.combine(value, time()) if type(value) is date else value
    value = datetime.combine(EPOCHS[epoch], value) if type(value) is time else value
    elapsed = value if type(value) is timedelta else value - EPOCHS[epoch]
    return replace(cell, value=elapsed / timedelta(days=1), format=code)


def _styles(sheets, epoch):
    """Number the different appearances of the cells, with the plain one first."""
    looks = (_look(cell) for sheet in sheets.values() for cell in sheet.cells(epoch).values())
    return {look: at for at, look in enumerate(dict.fromkeys([_look(Cell()), *looks]))}


def _look(cell):
    return cell.format, cell.bold, cell.struck


def zipped(parts):
    data = io.BytesIO()
    with ZipFile(data, "w", ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def rewrite(data, change):
    """Return a zipped workbook whose parts' text went through `change`."""
    with ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: change(archive.read(name).decode()) for name in archive.namelist()})


def xlsx(sheets, epoch="1900"):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "date_1904": epoch == "1904"}) as book:
        formats = {
            look: book.add_format(dict(zip(("num_format", "bold", "font_strikeout"), look, strict=True)))
            for look in _styles(sheets, epoch)
        }
        for title, sheet in sheets.items():
            page = book.add_worksheet(title)
            for corners in sheet.merged:
                page.merge_range(*corners, None)
            for (y, x), cell in sheet.cells(epoch).items():
                if cell.formula or cell.is_error:
                    page.write_formula(y, x, cell.formula or "NA()", formats[_look(cell)], cell.value or 0)
                else:
                    write = page.write_string if isinstance(cell.value, str) else page.write
                    write(y, x, cell.value, formats[_look(cell)])
            for y in sheet.hidden_rows:
                page.set_row(y, options={"hidden": True})
            if sheet.filtered:
                page.autofilter(0, 0, len(sheet.rows), 0)
                page.filter_column(0, "x != 8")
            page.hide() if sheet.hidden else page.activate()
    return data.getvalue()


def strict_xlsx(sheets, epoch="1900"):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    return rewrite(
        xlsx(sheets, epoch),
        lambda xml: xml.replace(f"{usual}/spreadsheetml/2006", f"{strict}/spreadsheetml").replace(
            f"{usual}/officeDocument/2006", f"{strict}/officeDocument"
        ),
    )


def xls(sheets, epoch="1900"):
    """xlwt stores no result of a formula, and cannot write a filter."""
    book, data = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = epoch == "1904"
    styles = {
        look: xlwt.easyxf(f"font: bold {look[1]}, struck_out {look[2]}", num_format_str=look[0])
        for look in _styles(sheets, epoch)
    }
    for title, sheet in sheets.items():
        page = book.add_sheet(title, cell_overwrite_ok=True)
        page.visibility = int(sheet.hidden)
        page.merged_ranges.extend((top, bottom, left, right) for top, left, bottom, right in sheet.merged)
        for (y, x), cell in sheet.cells(epoch).items():
            if cell.is_error:
                page.row(y).set_cell_error(x, 42)
            else:
                page.write(y, x, xlwt.Formula(cell.formula) if cell.formula else cell.value, styles[_look(cell)])
        for y in sheet.hidden_rows:
            page.row(y).hidden = True
    book.save(data)
    return data.getvalue()


def _record(kind, *parts):
    """Return a record of an xlsb file."""

    def varying(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varying(number >> 7)

    return varying(kind) + varying(sum(map(len, parts))) + b"".join(parts)


def _wide(text):
    data = text.encode("utf-16-le")
    return struct.pack("<I", len(data) // 2) + data


def _listed(kind, records):
    return _record(kind, struct.pack("<I", len(records))) + b"".join(records) + _record(kind + 1)


def _xlsb_cell(x, cell, style, texts):
    start, formula = struct.pack("<II", x, style), struct.pack("<HIBHI", 0, 3, 0x1E, 0, 0)
    if cell.is_error:
        return _record(3, start, b"\x2a")
    if isinstance(cell.value, str):
        return _record(7, start, struct.pack("<I", texts.setdefault(cell.value, len(texts))))
    if cell.formula:
        return _record(9, start, struct.pack("<d", cell.value or 0), formula)
    if isinstance(cell.value, int) and abs(cell.value) < 2**29:
        return _record(2, start, struct.pack("<i", cell.value << 2 | 2))
    return _record(5, start, struct.pack("<d", cell.value))


def _xlsb_sheet(sheet, epoch, styles, texts):
    records = [_record(129), _record(148, bytes(16)), _record(145)]
    for y, cells in sheet.lines(epoch).items():
        records.append(_record(0, struct.pack("<IIHBBBI", y, 0, 300, 0, 16 * (y in sheet.hidden_rows), 0, 0)))
        records += [_xlsb_cell(x, cell, styles[_look(cell)], texts) for x, cell in cells.items()]
    records.append(_record(146))
    if sheet.filtered:
        records += [_record(161, struct.pack("<4I", 0, len(sheet.rows), 0, 0)), _record(163, bytes(6))]
        records += [_record(164), _record(162)]
    ranges = [_record(176, struct.pack("<4I", top, bottom, left, right)) for top, left, bottom, right in sheet.merged]
    return b"".join([*records, _listed(177, ranges), _record(130)])


def _relationships(targets):
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = (
        f'<Relationship Id="rId{at}" Type="{kinds}/{kind}" Target="{to}"/>' for at, (kind, to) in enumerate(targets)
    )
    namespace = "http://schemas.openxmlformats.org/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{"".join(listed)}</Relationships>'


def xlsb(sheets, epoch="1900"):
    styles, texts, names = _styles(sheets, epoch), {}, [f"worksheets/sheet{at}.bin" for at in range(len(sheets))]
    parts = {
        f"xl/{name}": _xlsb_sheet(sheet, epoch, styles, texts)
        for name, sheet in zip(names, sheets.values(), strict=True)
    }
    listed = (
        _record(156, struct.pack("<II", sheet.hidden, at + 1), _wide(f"rId{at}"), _wide(title))
        for at, (title, sheet) in enumerate(sheets.items())
    )
    properties = _record(153, struct.pack("<II", epoch == "1904", 0), _wide(""))
    formats = [_record(44, struct.pack("<H", 164 + at), _wide(look[0])) for look, at in styles.items()]
    fonts = [
        _record(43, struct.pack("<3H", 220, 8 * struck, 700 if bold else 400), bytes(15), _wide("Arial"))
        for _, bold, struck in styles
    ]
    named = [_record(47, b"\xff\xff", bytes(14))]
    used = [_record(47, struct.pack("<3H", 0, 164 + at, at), bytes(8), b"\x03\x00") for at in styles.values()]
    lists = (_listed(615, formats), _listed(611, fonts), _listed(626, named), _listed(617, used))
    shared = (_record(19, b"\0", _wide(text)) for text in texts)
    others = [("styles", "styles.bin"), ("sharedStrings", "sharedStrings.bin")]
    return zipped(
        {
            "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
            '<Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>',
            "_rels/.rels": _relationships([("officeDocument", "xl/workbook.bin")]),
            "xl/_rels/workbook.bin.rels": _relationships([*(("worksheet", name) for name in names), *others]),
            "xl/workbook.bin": b"".join([_record(131), properties, _record(143), *listed, _record(144), _record(132)]),
            "xl/styles.bin": b"".join([_record(278), *lists, _record(279)]),
            "xl/sharedStrings.bin": b"".join(
                [_record(159, struct.pack("<II", *[len(texts)] * 2)), *shared, _record(160)]
            ),
            **parts,
        }
    )


_ODS_DAY, _ODS_CLOCK = "<number:day/><number:month/><number:year/>", "<number:hours/><number:minutes/>"
_ODS_NUMBER = '<number:number number:decimal-places="0" number:min-integer-digits="{}"/>'
# For each format: the type of its values, and its style's tag, attributes and content.
_ODS_FORMATS = {
    "General": ("float", "number", "", _ODS_NUMBER.format(1)),
    DATE: ("date", "date", "", _ODS_DAY),
    MOMENT: ("date", "date", "", _ODS_DAY + _ODS_CLOCK),
    CLOCK: ("time", "time", "", _ODS_CLOCK),
    DURATION: ("time", "time", 'number:truncate-on-overflow="false"', _ODS_CLOCK),
    PERCENT: ("percentage", "percentage", "", _ODS_NUMBER.format(1) + "<number:text>%</number:text>"),
    KILOGRAMS: ("float", "number", "", _ODS_NUMBER.format(1) + "<number:text> kg</number:text>"),
    EUROS: ("currency", "currency", "", _ODS_NUMBER.format(1) + "<number:currency-symbol>€</number:currency-symbol>"),
    PADDED: ("float", "number", "", _ODS_NUMBER.format(5)),
}


def _ods_cell(cell, style, span, epoch):
    kind, value, shown = _ODS_FORMATS[cell.format][0], cell.value, ""
    if value is None:
        stored = ""
    elif isinstance(value, str):
        stored, shown = 'office:value-type="string"', "<text:p>" + escape(value).replace(" ", "<text:s/>") + "</text:p>"
    elif kind == "date":
        stored = f'office:value-type="date" office:date-value="{(EPOCHS[epoch] + timedelta(days=value)).isoformat()}"'
    elif kind == "time":
        minutes, seconds = divmod(round(value * 86_400), 60)
        stored = f'office:value-type="time" office:time-value="PT{minutes // 60}H{minutes % 60}M{seconds}S"'
    else:
        stored = f'office:value-type="{kind}" office:value="{value}"'
    formula = f'table:formula="of:={cell.formula or "NA()"}"' * bool(cell.formula or cell.is_error)
    spans = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format(*span)
    return f'<table:table-cell table:style-name="c{style}" {stored} {formula} {spans}>{shown}</table:table-cell>'


def _ods_table(title, sheet, epoch, styles):
    xml, next_y = [f'<table:table table:name="{title}" table:style-name="{"hidden" if sheet.hidden else "shown"}">'], 0
    for y, cells in sheet.lines(epoch).items():
        gap = f'<table:table-row table:number-rows-repeated="{y - next_y}"><table:table-cell/></table:table-row>'
        visibility = "visible" if y not in sheet.hidden_rows else "filter" if sheet.filtered else "collapse"
        xml += [gap * (y > next_y), f'<table:table-row table:visibility="{visibility}">']
        next_y, next_x = y + 1, 0
        for x, cell in cells.items():
            xml.append(f'<table:table-cell table:number-columns-repeated="{x - next_x}"/>' * (x > next_x))
            xml.append(_ods_cell(cell, styles[_look(cell)], sheet.span(y, x), epoch))
            next_x = x + 1
        xml.append("</table:table-row>")
    return "".join(xml) + "</table:table>"


def ods(sheets, epoch="1900"):
    styles, mime = _styles(sheets, epoch), "application/vnd.oasis.opendocument.spreadsheet"
    prefixes = {name: name for name in ("office", "table", "text", "style", "manifest")}
    prefixes |= {"number": "datastyle", "fo": "xsl-fo-compatible"}
    namespaces = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in prefixes.items())
    defined = '<style:style style:name="hidden" style:family="table">'
    defined += '<style:table-properties table:display="false"/></style:style>'
    for (code, bold, struck), at in styles.items():
        _, tag, attributes, content = _ODS_FORMATS[code]
        defined += (
            f'<number:{tag}-style style:name="n{at}" {attributes}>{content}</number:{tag}-style>'
            f'<style:style style:name="c{at}" style:family="table-cell" style:data-style-name="n{at}">'
            f'<style:text-properties fo:font-weight="{"bold" if bold else "normal"}" '
            f'style:text-line-through-style="{"solid" if struck else "none"}"/></style:style>'
        )
    start = f'<table:null-date table:date-value="{EPOCHS[epoch].date()}"/>'
    tables = "".join(_ods_table(title, sheet, epoch, styles) for title, sheet in sheets.items())
    content = (
        f"<office:document-content {namespaces}><office:automatic-styles>{defined}</office:automatic-styles>"
        f"<office:body><office:spreadsheet><table:calculation-settings>{start}</table:calculation-settings>{tables}"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {"mimetype": mime, "META-INF/manifest.xml": f"<manifest:manifest {namespaces}/>", "content.xml": content}
    )


def _xml_cell(x, cell, style, span, epoch):
    kind, value = "Error" if cell.is_error else "String" if isinstance(cell.value, str) else "Number", cell.value
    if cell.format in (DATE, MOMENT):
        kind, value = "DateTime", (EPOCHS[epoch] + timedelta(days=value)).isoformat()
    elif cell.format in (CLOCK, DURATION):
        kind, value = "DateTime", (EPOCHS[epoch] + timedelta(days=value + (epoch == "1900"))).isoformat()
    data = f'<Data ss:Type="{kind}">{escape(str(value))}</Data>' * (value is not None)
    formula = f'ss:Formula="={cell.formula}"' * bool(cell.formula)
    merged = f'ss:MergeDown="{span[0] - 1}" ss:MergeAcross="{span[1] - 1}"'
    return f'<Cell ss:Index="{x + 1}" ss:StyleID="s{style}" {formula} {merged}>{data}</Cell>'


def xml_2003(sheets, epoch="1900"):
    styles, office = _styles(sheets, epoch), "urn:schemas-microsoft-com:office"
    xml = f'<?xml version="1.0"?>\n<Workbook xmlns="{office}:spreadsheet" xmlns:ss="{office}:spreadsheet">'
    xml += f'<ExcelWorkbook xmlns="{office}:excel"><Date1904/></ExcelWorkbook>' * (epoch == "1904") + "<Styles>"
    for (code, bold, struck), at in styles.items():
        xml += f'<Style ss:ID="s{at}"><Font ss:Bold="{bold:d}" ss:StrikeThrough="{struck:d}"/>'
        xml += f'<NumberFormat ss:Format="{escape(code)}"/></Style>'
    xml += "</Styles>"
    for title, sheet in sheets.items():
        xml += f'<Worksheet ss:Name="{title}"><Table>'
        for y, cells in sheet.lines(epoch).items():
            content = (_xml_cell(x, cell, styles[_look(cell)], sheet.span(y, x), epoch) for x, cell in cells.items())
            xml += f'<Row ss:Index="{y + 1}" ss:Hidden="{y in sheet.hidden_rows:d}">{"".join(content)}</Row>'
        xml += "</Table>" + "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>" * sheet.hidden
        xml += "<AutoFilter><AutoFilterColumn/></AutoFilter>" * sheet.filtered + "</Worksheet>"
    return f"{xml}</Workbook>".encode()


def _html_page(sheet, epoch):
    """Return a page as Excel saves it. Of a number it shows only ###, beside the stored one."""
    styles, lines, css, body = _styles({"": sheet}, epoch), sheet.lines(epoch), "", ""
    for (code, bold, struck), at in styles.items():
        code = code.replace('"', "\\0022").replace("/", "\\/").replace(":", "\\:")
        font = "font-weight:700;" * bold + "text-decoration:line-through" * struck
        css += f'.xl{at} {{mso-number-format:"{code}";{font}}}\n'
    for y in range(max(lines, default=-1) + 1):
        body += "<tr style='display:none'>" if y in sheet.hidden_rows else "<tr>"
        for x in (x for x in range(max(lines.get(y, [-1])) + 1) if not sheet.is_covered(y, x)):
            cell = lines[y].get(x, Cell(""))
            shown = escape(cell.value) if isinstance(cell.value, str) else "###"
            stored = 'x:err="#N/A"' if cell.is_error else f'x:num="{cell.value}"' * (not isinstance(cell.value, str))
            stored += f' x:str="{shown}"' * ("  " in shown)
            spans = "rowspan={} colspan={}".format(*sheet.span(y, x))
            body += f"<td class=xl{styles[_look(cell)]} {stored} {spans}>{shown}</td>"
        body += "</tr>\n"
    options = "<!--[if gte mso 9]><xml><x:Date1904/></xml><![endif]-->" * (epoch == "1904")
    return f"<html><head><style>{css}</style>{options}</head><body><table>{body}</table></body></html>"


def html(sheets, epoch="1900"):
    (sheet,) = sheets.values()
    return _html_page(sheet, epoch).encode()


def mhtml(sheets, epoch="1900"):
    listed = "".join(
        f'<x:Name>{title}</x:Name>\n<x:WorksheetSource HRef="Book_files/sheet{at}.htm"/>'
        for at, title in enumerate(sheets)
    )
    pages = {f"Book_files/sheet{at}.htm": _html_page(sheet, epoch) for at, sheet in enumerate(sheets.values())}
    message = EmailMessage()
    message["MIME-Version"] = "1.0"
    for name, page in {"Book.htm": f"<html><xml>{listed}</xml></html>", **pages}.items():
        message.add_related(page, subtype="html", cte="quoted-printable", headers=[f"Content-Location: {name}"])
    return message.as_bytes()


# For each format, the function that gives a file's content from sheets by title, and the file's usual suffix.
FORMATS = {
    each.__name__: (each, suffix)
    for suffix, writers in (("xlsx", [xlsx, strict_xlsx]), ("xlsb", [xlsb]), ("ods", [ods]))
    for each in writers
} | {each.__name__: (each, "xls") for each in (xls, xml_2003, html, mhtml)}


def write(stem, form, sheets, epoch="1900"):
    """Write sheets, or plain lists of rows, by title to the path `stem` with the format's suffix. Return the path."""
    content, suffix = FORMATS[form]
    path = stem.with_name(f"{stem.name}.{suffix}")
    path.write_bytes(
        content({t: each if isinstance(each, Sheet) else Sheet(each) for t, each in sheets.items()}, epoch)
    )
    return path
