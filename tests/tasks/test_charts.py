"""Tests where the report's charts put their ticks, bars and curves."""

import io
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from matplotlib.image import imread

from phosplan.models.core.views import Bar, BarKind, Curve, CurveChart, Gantt, StockChart
from phosplan.tasks.report.drawing import PLOT_LEFT, PLOT_RIGHT, PLOT_WIDTH, RED, Box, Dot, Lines, Text
from phosplan.tasks.report.gantt import draw_gantt
from phosplan.tasks.report.plots import to_png
from phosplan.tasks.report.stocks import draw_curves, draw_stocks

START = datetime(2027, 10, 30, 23, tzinfo=UTC)


def empty_gantt(hours):
    return Gantt(START, START + timedelta(hours=hours), ["L1"], [], {}, ZoneInfo("Europe/Paris"))


def test_the_axis_follows_the_clocks_when_they_go_back():
    svg = draw_gantt(empty_gantt(9)).to_svg()

    assert re.findall(r">(\d\d):00<", svg)[:4] == ["01", "02", "02", "03"]


def test_a_long_curve_is_downsampled_but_keeps_a_shortage_of_one_period():
    values = np.random.default_rng(0).uniform(1, 100, 50_000)
    values[31_234] = -5
    times = [START + timedelta(hours=hour) for hour in range(len(values))]
    curves = [Curve("acid", values.tolist())]
    svg = draw_curves(CurveChart("Stocks", "t", times, curves), curves, empty_gantt(len(values))).to_svg()

    assert len(svg) < 200_000
    assert re.search(f'<path [^>]*fill="{RED}"', svg)


def at(*hours):
    return [START + timedelta(hours=hour) for hour in hours]


def hours_of(positions):
    """Return the hours at these positions of a chart of ten hours."""
    return [round(10 * (x - PLOT_LEFT) / PLOT_WIDTH, 6) for x in positions]


@pytest.mark.parametrize(("stepped", "spans"), [(False, [(1, 3), (5, 7)]), (True, [(0, 2), (4, 6)])])
def test_a_curve_is_red_only_while_it_is_below_zero_or_above_its_limit(stepped, spans):
    curves = [Curve("acid", [5, -5, 5, 15, 5], limit=[10] * 5)]
    drawing = draw_curves(CurveChart("", "t", at(0, 2, 4, 6, 8), curves, stepped), curves, empty_gantt(10))
    (red,) = (shape for shape in drawing.shapes if isinstance(shape, Lines) and shape.style.fill == RED)
    areas = [hours_of(x for x, _ in area) for area in red.lines]

    assert [(min(hours), max(hours)) for hours in areas] == spans


def test_bars_are_cut_to_the_plot():
    bars = [Bar(0, *at(*span), BarKind.WORK, note="A") for span in ((-5, -1), (-2, 3), (8, 14), (11, 12))]
    shapes = draw_gantt(replace(empty_gantt(10), bars=bars)).shapes

    assert [hours_of((box.left, box.right)) for box in shapes if isinstance(box, Box)] == [[0, 3], [8, 10]]


def test_the_dot_at_the_end_of_work_is_left_out_beyond_the_plot():
    bars = [Bar(0, *at(1, 2), BarKind.DUE, mark=mark) for mark in at(-1, 4, 10, 11)]
    shapes = draw_gantt(replace(empty_gantt(10), bars=bars)).shapes

    assert hours_of(dot.x for dot in shapes if isinstance(dot, Dot)) == [4, 10]


def test_a_name_is_text_wherever_a_chart_shows_it():
    name = '<b>&"'
    bar = Bar(0, *at(0, 9), BarKind.WORK, colour=name, label=name, note=name)
    svg = draw_gantt(replace(empty_gantt(10), rows=[name], bars=[bar], key=[name])).to_svg()

    assert [*ElementTree.fromstring(svg).itertext()].count(name) == 4


def test_stacked_stocks_are_cut_to_the_plot_and_reach_their_sum_on_the_scale():
    chart = StockChart("", "t", at(-10, 20), {"rich": [0, 300], "poor": [200, 200]}, None, None)
    shapes = draw_stocks(chart, empty_gantt(10)).shapes
    scale = {shape.text: shape.y for shape in shapes if isinstance(shape, Text)}
    _, (upper,) = (shape.lines for shape in shapes if isinstance(shape, Lines) and shape.style.fill != "none")
    corners = [(PLOT_LEFT, "300 t"), (PLOT_RIGHT, "400 t"), (PLOT_RIGHT, "200 t"), (PLOT_LEFT, "100 t")]

    assert upper == [pytest.approx((x, scale[label])) for x, label in corners]


def test_the_png_shows_a_bar_where_the_drawing_has_it():
    drawing = draw_gantt(replace(empty_gantt(10), bars=[Bar(0, *at(2, 4), BarKind.CHANGEOVER)]))
    (box,) = (shape for shape in drawing.shapes if isinstance(shape, Box))
    pixels = imread(io.BytesIO(to_png(drawing)))
    row, column = (round(len(pixels) / drawing.height * x / 2) for x in (box.top + box.bottom, box.left + box.right))

    assert "#" + bytes(round(255 * channel) for channel in pixels[row, column, :3]).hex() == box.style.fill
