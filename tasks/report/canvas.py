"""Provides the figure, style and colours of all charts. They share a width and margins, so their time axes line up."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

ImageFormat = Literal["svg", "png"]

# In inches.
_WIDTH, _LEFT_MARGIN, _RIGHT_MARGIN = 12.0, 1.65, 1.65
PLOT_WIDTH = _WIDTH - _LEFT_MARGIN - _RIGHT_MARGIN
# The colours of text, of secondary text and lines, and of what needs attention.
INK, GREY, RED = "#1f2933", "#52606d", "#d7191c"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "text.parse_math": False,  # a $ in a name is a dollar
    "axes.edgecolor": "#c5ccd3",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
}
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {"Software": None}}
# Matplotlib's style is global.
_STYLE_LOCK = Lock()


@contextmanager
def open_chart(height: float, image: io.BytesIO, file_format: ImageFormat) -> Iterator[Axes]:
    """Yield the axes of a new chart, `height` inches high, and save it into `image` when the block ends."""
    with _STYLE_LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure_height = height + 0.55
        figure = Figure(figsize=(_WIDTH, figure_height))
        axes = figure.add_axes(
            (_LEFT_MARGIN / _WIDTH, 0.45 / figure_height, PLOT_WIDTH / _WIDTH, height / figure_height)
        )
        yield axes
        figure.savefig(image, format=file_format, dpi=110, metadata=_NO_METADATA[file_format])


def shorten_name(name: str, max_length: int = 24) -> str:
    """Return a name cut to `max_length` characters, which must be 4 or more, with an ellipsis for its middle."""
    return name if len(name) <= max_length else f"{name[: max_length // 2]}…{name[-(max_length // 2 - 1) :]}"


def label_rows(axes: Axes, names: Iterable[tuple[float, str]]) -> None:
    """Write names to the left of a chart, each at its given y position, in place of the y axis's ticks.

    They are plain text, since a tick takes several times as long to draw.
    """
    axes.set_yticks([])
    style = {"ha": "right", "va": "center_baseline", "transform": axes.get_yaxis_transform()}
    for height, name in names:
        axes.text(-0.006, height, shorten_name(name), style)
