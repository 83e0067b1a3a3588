"""Holds a chart as a list of plain shapes, and writes it as SVG.

The charts over time are made this way, since a report may have fifty of them, and Matplotlib is slow to draw each.
Positions are in inches from the top left corner. The sizes of text and the widths of lines are in points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from secrets import token_hex
from typing import Literal, NamedTuple

# In inches. All charts share these, so their time axes line up.
WIDTH, PLOT_LEFT, PLOT_RIGHT = 12.0, 1.65, 10.35
PLOT_WIDTH = PLOT_RIGHT - PLOT_LEFT
POINTS_PER_INCH = 72
# The colours of text, of secondary text and lines, and of what needs attention.
INK, GREY, RED = "#1f2933", "#52606d", "#d7191c"
BLUE, AXIS_COLOUR, GRID_COLOUR = "#2f6db5", "#c5ccd3", "#e4e8ec"
# A line's dashes and gaps, in multiples of its width.
DASHED, DOTTED = (3.7, 1.6), (1.0, 1.65)

Point = tuple[float, float]
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


class Style(NamedTuple):
    """How a shape is filled and outlined."""

    fill: str = "none"
    stroke: str = "none"
    width: float = 0.7
    dashes: tuple[float, ...] = ()
    hatch: Literal["", "/", "|"] = ""  # stripes in the colour of the stroke


class Box(NamedTuple):
    """A rectangle. In SVG, its note is shown under the pointer."""

    left: float
    top: float
    right: float
    bottom: float
    style: Style
    note: str = ""


class Lines(NamedTuple):
    """Separate lines of one style, each through its points. With a fill, they are the outlines of areas."""

    lines: Sequence[Sequence[Point]]
    style: Style


class Dot(NamedTuple):
    """A small disc."""

    x: float
    y: float
    colour: str
    radius: float = 0.025


class Text(NamedTuple):
    """One line of text, whose middle is at the height `y`."""

    x: float
    y: float
    text: str
    align: Literal["left", "center", "right"] = "left"
    size: float = 9
    colour: str = "black"


Shape = Box | Lines | Dot | Text


@dataclass
class Drawing:
    """A chart that is `WIDTH` inches wide. Later shapes cover earlier ones."""

    height: float
    shapes: list[Shape] = field(default_factory=list)

    def to_svg(self) -> str:
        """Return an svg element, with all text escaped."""
        return _SvgWriter().write(self)


def shorten_name(name: str, max_length: int = 24) -> str:
    """Return a name cut to `max_length` characters, which must be 4 or more, with an ellipsis for its middle."""
    return name if len(name) <= max_length else f"{name[: max_length // 2]}…{name[-(max_length // 2 - 1) :]}"


class _SvgWriter:
    """Writes one drawing, in points."""

    def __init__(self) -> None:
        self._attributes: dict[Style, str] = {}
        self._patterns: list[str] = []

    def write(self, drawing: Drawing) -> str:
        body = "\n".join(map(self._element, drawing.shapes))
        width, height = _points(WIDTH), _points(drawing.height)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
            f'viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Arial, sans-serif" stroke-linejoin="round">'
            f"<defs>{''.join(self._patterns)}</defs>\n{body}</svg>"
        )

    def _element(self, shape: Shape) -> str:
        match shape:
            case Box(left, top, right, bottom, style, note):
                place = f'x="{_points(left)}" y="{_points(top)}"'
                size = f'width="{_points(right - left)}" height="{_points(bottom - top)}"'
                end = f"><title>{escape(note)}</title></rect>" if note else "/>"
                return f"<rect {place} {size} {self._paint(style)}{end}"
            case Lines(lines, style):
                path = "".join("M" + " ".join(f"{_points(x)},{_points(y)}" for x, y in line) for line in lines)
                return f'<path d="{path}" {self._paint(style)}/>'
            case Dot(x, y, colour, radius):
                return f'<circle cx="{_points(x)}" cy="{_points(y)}" r="{_points(radius)}" fill="{colour}"/>'
            case Text(x, y, text, align, points, colour):
                baseline = _points(y + 0.35 * points / POINTS_PER_INCH)
                look = f'font-size="{points}" text-anchor="{_ANCHORS[align]}" fill="{colour}"'
                return f'<text x="{_points(x)}" y="{baseline}" {look}>{escape(text)}</text>'

    def _paint(self, style: Style) -> str:
        """Return the attributes of a style."""
        if style not in self._attributes:
            attributes = f'fill="{self._add_pattern(style) if style.hatch else style.fill}"'
            if style.stroke != "none":
                attributes += f' stroke="{style.stroke}" stroke-width="{style.width:g}"'
            if style.dashes:
                attributes += f' stroke-dasharray="{" ".join(f"{each * style.width:g}" for each in style.dashes)}"'
            self._attributes[style] = attributes
        return self._attributes[style]

    def _add_pattern(self, style: Style) -> str:
        """Define the stripes of a hatched style, and return the fill that refers to them."""
        # The charts of a page share its ids, and a pattern in a chart that is folded away cannot be used by another.
        name, angle = f"hatch-{token_hex(4)}", 45 if style.hatch == "/" else 0
        self._patterns.append(
            f'<pattern id="{name}" width="3" height="3" patternUnits="userSpaceOnUse" '
            f'patternTransform="rotate({angle})"><rect width="3" height="3" fill="{style.fill}"/>'
            f'<rect width="1" height="3" fill="{style.stroke}"/></pattern>'
        )
        return f"url(#{name})"


def _points(inches: float) -> str:
    return f"{inches * POINTS_PER_INCH:.2f}"
