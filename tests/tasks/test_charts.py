"""Tests the time axis of the report's charts, and how long curves are drawn."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from phosplan.models.core.views import Curve, CurveChart, Gantt
from phosplan.tasks.report.canvas import RED
from phosplan.tasks.report.gantt import draw_gantt
from phosplan.tasks.report.stocks import draw_curves

START = datetime(2027, 10, 30, 23, tzinfo=UTC)


def empty_gantt(hours):
    return Gantt(START, START + timedelta(hours=hours), ["L1"], [], {}, ZoneInfo("Europe/Paris"))


def test_the_axis_follows_the_clocks_when_they_go_back():
    svg = draw_gantt(empty_gantt(9), "svg").decode()

    assert re.findall(r">(\d\d):00<", svg)[:4] == ["01", "02", "02", "03"]


def test_a_long_curve_is_downsampled_but_keeps_a_shortage_of_one_period():
    values = np.random.default_rng(0).uniform(1, 100, 50_000)
    values[31_234] = -5
    times = [START + timedelta(hours=hour) for hour in range(len(values))]
    curves = [Curve("acid", values.tolist())]
    svg = draw_curves(CurveChart("Stocks", "t", times, curves), curves, empty_gantt(len(values)), "svg").decode()

    assert len(svg) < 200_000
    assert re.search(f"<(path|use) [^>]*fill: {RED}", svg)
