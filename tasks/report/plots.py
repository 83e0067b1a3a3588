"""Opens the charts that Matplotlib draws, and turns a `Drawing` into a PNG image.

Matplotlib is slow to import, and most runs do not need it. So what every run imports must not import this module.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from threading import Lock
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from phosplan.tasks.report.drawing import (
    AXIS_COLOUR,
    GRID_COLOUR,
    PLOT_LEFT,
    PLOT_WIDTH,
    WIDTH,
    Box,
    Dot,
    Drawing,
    Lines,
    Point,
    Shape,
    Style,
    Text,
)

ImageFormat = Literal["svg", "png"]

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "text.parse_math": False,  # a $ in a name is a dollar
    "axes.edgecolor": AXIS_COLOUR,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": GRID_COLOUR,
    "legend.frameon": False,
}
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {"Software": None}}
# Matplotlib's style is global.
_STYLE_LOCK = Lock()


@contextmanager
def open_chart(height: float, image: io.BytesIO, file_format: ImageFormat) -> Iterator[Axes]:
    """Yield the axes of a new chart, `height` inches high, and save it into `image` when the block ends."""
    whole = height + 0.55
    with _open_figure(whole, image, file_format) as figure:
        yield figure.add_axes((PLOT_LEFT / WIDTH, 0.45 / whole, PLOT_WIDTH / WIDTH, height / whole))


def to_png(drawing: Drawing) -> bytes:
    """Return the content of a PNG file that shows a drawing."""
    image = io.BytesIO()
    with _open_figure(drawing.height, image, "png") as figure:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(drawing.height, 0))
        axes.set_axis_off()
        for hatch, run in groupby(drawing.shapes, key=lambda each: each.style.hatch if isinstance(each, Box) else None):
            shapes = list(run)
            if hatch is not None:
                # Boxes that follow each other are drawn at once, which is much quicker.
                _paint(axes, [(_corners(box), box.style) for box in shapes if isinstance(box, Box)], closed=True)
            for shape in shapes:
                _draw_unless_box(axes, shape)
    return image.getvalue()


@contextmanager
def _open_figure(height: float, image: io.BytesIO, file_format: ImageFormat) -> Iterator[Figure]:
    with _STYLE_LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(WIDTH, height))
        yield figure
        figure.savefig(image, format=file_format, dpi=110, metadata=_NO_METADATA[file_format])


def _draw_unless_box(axes: Axes, shape: Shape) -> None:
    match shape:
        case Lines(lines, style) if lines:
            _paint(axes, [(list(line), style) for line in lines], closed=False)
        case Dot(x, y, colour, radius):
            axes.add_artist(Circle((x, y), radius, facecolor=colour))
        case Text(x, y, text, align, size, colour):
            axes.text(x, y, text, ha=align, va="center_baseline", fontsize=size, color=colour)


def _paint(axes: Axes, outlines: list[tuple[list[Point], Style]], *, closed: bool) -> None:
    """Draw outlines that have the same hatch."""
    styles = [style for _, style in outlines]
    collection = PolyCollection(
        [points for points, _ in outlines],
        closed=closed,
        facecolor=[style.fill for style in styles],
        edgecolor=[style.stroke for style in styles],
        linewidth=[style.width for style in styles],
        linestyle=[(0, style.dashes or None) for style in styles],
        hatch=5 * styles[0].hatch,
    )
    axes.add_collection(collection, autolim=False)


def _corners(box: Box) -> list[Point]:
    return [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]
