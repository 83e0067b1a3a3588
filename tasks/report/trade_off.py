"""Draws the plans of a trade-off between two objectives (a Pareto front)."""

import io

from matplotlib.ticker import StrMethodFormatter

from phosplan.models.core.views import TradeOffChart
from phosplan.tasks.report.drawing import BLUE, GREY, INK, RED
from phosplan.tasks.report.plots import ImageFormat, open_chart

_MAX_LABELS = 40


def draw_trade_off(trade_off: TradeOffChart, file_format: ImageFormat) -> bytes:
    """Plot each plan as a numbered point, with the published one in red, and return the image file's content."""
    image, (across, up) = io.BytesIO(), zip(*trade_off.points, strict=True)
    with open_chart(3.4, image, file_format) as axes:
        axes.step(across, up, where="post", color=GREY, linewidth=0.7)
        axes.scatter(across, up, 22, BLUE, zorder=3, label="A plan")
        axes.scatter(*trade_off.points[trade_off.chosen - 1], 70, RED, zorder=4, label="Published")
        label_step = -(-len(across) // _MAX_LABELS)
        for number, point in enumerate(trade_off.points, 1):
            if (number - 1) % label_step == 0 or number == trade_off.chosen:
                axes.annotate(str(number), point, (4, 4), textcoords="offset points", color=INK, fontsize=8)
        axes.set(xlabel=trade_off.across, ylabel=trade_off.up)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return image.getvalue()
