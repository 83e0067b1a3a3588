"""Opens an HTML page or an MHTML archive of pages as a workbook. Many ERPs export these under the name xls."""

import email
import html
import re
from email.message import Message
from functools import partial
from pathlib import PurePosixPath

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.encodings import decode_markup
from phosplan.tasks.reading.spreadsheets.html_tables import read_html_sheet
from phosplan.tasks.reading.spreadsheets.sheets import Workbook

_ONLY_SHEET = "Sheet1"
# How Excel lists the pages that hold a workbook's sheets.
_LISTED_SHEET = re.compile(r'<x:Name>([^<]*)</x:Name>\s*<x:WorksheetSource\s+HRef="?([^">]*?)"?\s*/>', re.IGNORECASE)


def open_html(text: str) -> Workbook:
    """Open a page as a workbook of one sheet."""
    if _LISTED_SHEET.search(text):
        raise UnreadableError(
            "This page holds no data. It only lists sheets that are in other files.",
            "Open it in a spreadsheet, and save it as .xlsx.",
        )
    return Workbook({_ONLY_SHEET: partial(read_html_sheet, text)})


def open_mhtml(data: bytes) -> Workbook:
    """Open an archive of pages. Unless it lists them as sheets, they make one sheet together."""
    message = email.message_from_bytes(data)
    parts = [(part.get_content_type(), _file_name(part.get("Content-Location", "")), part) for part in message.walk()]
    pages = [(name, _decode_part(part)) for kind, name, part in parts if kind == "text/html"]
    style_sheet = "".join(_decode_part(part) for kind, _, part in parts if kind == "text/css")
    listed = _LISTED_SHEET.findall(pages[0][1])
    texts = {html.unescape(title): dict(pages)[_file_name(address)] for title, address in listed}
    texts = texts or {_ONLY_SHEET: "".join(text for _, text in pages)}
    return Workbook({title: partial(read_html_sheet, text, style_sheet) for title, text in texts.items()})


def _file_name(address: str) -> str:
    return PurePosixPath(address.strip().replace("\\", "/")).name


def _decode_part(part: Message) -> str:
    content = part.get_payload(decode=True)
    return decode_markup(content, part.get_content_charset())[0] if isinstance(content, bytes) else ""
