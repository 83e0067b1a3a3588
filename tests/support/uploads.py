"""Gives the tests of the board a small export of the lines, and uploads files as a user."""

import csv
import io

from xlsxwriter import Workbook

from tests.support import boards

FILES = {f"{name}.csv": frame.write_csv() for name, frame in boards.CASES["lines"].items()}
GERMAN_ORDERS = """\
Auftrag;Material;Menge;ME;GLTRP;GLUZP
a;A;30000;KG;04.01.2027;18:00:00
b;B;40000;KG;04.01.2027;12:00:00
"""


def as_workbook(files):
    """Return the content of a workbook that has a sheet for each of these CSV files."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "strings_to_numbers": True}) as workbook:
        for name, text in files.items():
            sheet = workbook.add_worksheet(name.removesuffix(".csv"))
            for number, cells in enumerate(csv.reader(io.StringIO(text))):
                sheet.write_row(number, 0, cells)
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
