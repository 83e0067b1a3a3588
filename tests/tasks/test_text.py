"""Tests that whatever a name holds, it stays plain text in all that is published."""

from html.parser import HTMLParser

import openpyxl
import polars as pl
import pytest

import phosplan
from phosplan.models.core.tables import ColumnKind
from phosplan.models.registry import get_planner
from phosplan.tasks.stored_runs import StoredRun
from tests.support import mine, network, plant, yard

ODD = "=1+1'); DROP TABLE orders; --{} <b id=odd>$\\x$ ../[a](b) فوسفات "


class ParsedHtml(HTMLParser):
    """Collects a page's attributes in `found`, and its text in `text`."""

    def __init__(self, html):
        super().__init__()
        self.found, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, _, attributes):
        self.found += attributes

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("planner", "cases", "settings"),
    [("blending", mine, {}), ("lines", plant, {}), ("mixers", yard, {"work_limit": 500}), ("campaigns", network, {})],
)
def test_names_stay_text(planner, cases, settings, tmp_path):
    frames = cases.frames()
    for table in (table for table in get_planner(planner).inputs if table.name in frames):
        names = [each.name for each in table.columns if each.kind is ColumnKind.TEXT and not each.choices]
        present = [name for name in names if name in frames[table.name].columns]
        frames[table.name] = frames[table.name].with_columns((ODD + pl.col(name)).alias(name) for name in present)
    result = phosplan.plan(planner, frames, settings=settings, solver="highs", out=tmp_path / "out")
    report = ParsedHtml((result.folder / "report.html").read_text(encoding="utf-8"))
    cells = [cell for sheet in openpyxl.load_workbook(result.folder / "plan.xlsx") for row in sheet for cell in row]

    assert result.objective == phosplan.plan(planner, cases.frames(), settings=settings, solver="highs").objective
    assert StoredRun(result.folder).case.tables["orders"][0, 0].startswith(ODD)
    assert ODD in report.text
    assert ("id", "odd") not in report.found
    assert {cell.data_type for cell in cells if str(cell.value).startswith(ODD)} == {"s"}
    assert all(path.name.isascii() for path in tmp_path.rglob("*"))


def test_a_control_character_is_refused_and_never_printed():
    (problem, *_) = phosplan.validate("lines", plant.frames(orders=f"{plant.ORDERS} | a\x1b[2J,A,40,,"))

    assert str(problem).startswith(r"orders, row 1, column order_id, value 'a\x1b[2J': This holds a control character.")
