"""Gives the tests of the board a small export of the lines, and uploads files as a user."""

import csv
import io
import re

from xlsxwriter import Workbook

from tests.support import boards

_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")  # but not an id like 007
FILES = {f"{name}.csv": frame.write_csv() for name, frame in boards.CASES["lines"].items()}
GERMAN_ORDERS = """\
Auftrag;Material;Menge;ME;GLTRP;GLUZP
a;A;30000;KG;04.01.2027;18:00:00
b;B;40000;KG;04.01.2027;12:00:00
"""


def as_workbook(files):
    """Return the content of a workbook that has a sheet for each of these CSV files."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        for name, text in files.items():
            sheet = workbook.add_worksheet(name.removesuffix(".csv"))
            for number, cells in enumerate(csv.reader(io.StringIO(text))):
                sheet.write_row(number, 0, [float(each) if _NUMBER.fullmatch(each) else each for each in cells])
    return content.getvalue()


def send(visitor, files, **query):
    """Upload files, given as their contents by name, and return the response."""
    parts = [(f"field{at % 2}", part) for at, part in enumerate(files.items())]
    path = f"/api/plans/{visitor.planner}/imports"
    return visitor.client.post(path, files=parts, params=query, headers=visitor.headers)


def upload(visitor, files, **query):
    """Upload files and return the answer. Raise `RefusedRequestError` if they are refused."""
    if (answer := send(visitor, files, **query)).is_error:
        raise boards.RefusedRequestError(f"{answer.status_code} {answer.json()['detail']}")
    return answer.json()


def choose_files(page, files):
    """Pick files, given as their bytes by name, on the page "Load an export"."""
    picked = [{"name": name, "mimeType": "application/octet-stream", "buffer": each} for name, each in files.items()]
    page.get_by_label("Choose files").set_input_files(picked)
