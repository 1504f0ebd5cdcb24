"""Draw a design: each corridor a bar, as thick as it is wide."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Self

from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from sca_opt.report.colourings import INK, LINK, OVER, QUIET, Colouring, shortened
from sca_opt.report.layout import grid_positions
from sca_opt.results.columns import CorridorResult, size_cell
from sca_opt.results.names import names_of
from sca_opt.results.result import Result

# The drawing is laid out in inches, so that labels keep their size however large the network is.
_PAGE = 10.6
_LABEL_ROOM = 0.34
_LETTER = 0.066
_LONGEST_LABEL = 22
_METRES_A_UNIT = 0.7  # how wide a gate or an escalator is drawn


@dataclass(frozen=True)
class Bar:
    x: float
    y: float
    thickness: float
    strip: int


class Drawing:
    """A network drawn from left to right. One too long for the page wraps onto strips below."""

    def __init__(self, result: Result, colouring: Colouring, page: float = _PAGE) -> None:
        self._colouring = colouring
        self._names = list(map(names_of(result.network).parts.label, result.network.names))
        self._result, cells = result, grid_positions(result.network)
        longest = min(max(map(len, self._names)), _LONGEST_LABEL)
        columns = max(column for column, _ in cells) + 1
        self._length = max(0.52, _LETTER * longest, min(1.5, 5 / columns))
        self._pitch = self._length + (0.3 if columns > 8 else 0.5)
        per_strip = math.ceil(columns / math.ceil(columns / int(page / self._pitch)))
        widths = list(map(drawn_width, result.corridors))
        rows = max(row for _, row in cells) * 2 + 1
        self._inch_per_metre = (0.6 if rows < 5 and columns == per_strip else 0.34) / (
            max(widths) or 1
        )
        self.width = max(per_strip * self._pitch + 0.4, 6.5)
        margin = (self.width - per_strip * self._pitch + self._pitch - self._length) / 2
        strips: dict[int, list[int]] = {}
        for j, (column, _) in enumerate(cells):
            strips.setdefault(column // per_strip, []).append(j)
        bars, top = {}, 0.1
        self._rules: list[float] = []
        for strip, members in sorted(strips.items()):
            thickest = max(widths[j] for j in members) * self._inch_per_metre
            step, first = thickest + _LABEL_ROOM, min(cells[j][1] for j in members)
            for j in members:
                x = margin + cells[j][0] % per_strip * self._pitch
                y = top + (cells[j][1] - first + 0.5) * step
                bars[j] = Bar(x, y, widths[j] * self._inch_per_metre, strip)
            top = max(bars[j].y for j in members) + step / 2 + 0.2
            self._rules.append(top - 0.1)
        self._bars = [bars[j] for j in range(len(cells))]
        self._top, self.height = 0.0, top + 0.15 + colouring.key_height
        self._key_at = top + 0.15

    def pages(self, tallest: float) -> Iterator[Self]:
        """The drawing in bands. One ends with a strip, or else overlaps the next by a whole bar."""
        top, overlap = 0.0, max(bar.thickness for bar in self._bars) + _LABEL_ROOM
        while top < self.height:
            bottom, after = top + tallest, top + tallest - overlap
            if bottom >= self.height:
                bottom = after = self.height
            elif rules := [y for y in self._rules[:-1] if top + tallest / 4 < y <= bottom]:
                bottom = after = rules[-1]
            elif bottom > self._key_at:  # The key stays whole.
                bottom = after = self.height
            band = copy(self)
            band._top, band.height = top, bottom - top
            yield band
            top = after

    def _shows(self, y: float, reach: float = 0.0) -> bool:
        return self._top <= y - reach and y + reach <= self._top + self.height

    def draw(self, axes: Axes) -> None:
        axes.set(xlim=(0, self.width), ylim=(self._top + self.height, self._top))
        axes.set_axis_off()
        axes.hlines(self._rules[:-1], 0.1, self.width - 0.1, colors="#dde2e7", linewidth=0.8)
        self._draw_links(axes)
        colouring, shapes = self._colouring, []
        for corridor, name, row, bar in zip(
            self._result.network, self._names, colouring.rows, self._bars, strict=True
        ):
            top, middle = bar.y - bar.thickness / 2, bar.x + self._length / 2
            shapes.append(Rectangle((bar.x, top), self._length, bar.thickness))
            if not self._shows(bar.y, (bar.thickness + _LABEL_ROOM) / 2 - 1e-6):
                continue
            name, size = shortened(name, _LONGEST_LABEL), size_cell(corridor, row)
            is_over = (row.blocking or 0) > (row.epsilon or 1)
            _label(axes, middle, top - 0.02, name, "bottom", OVER if is_over else INK)
            _label(
                axes,
                middle,
                top + bar.thickness + 0.03,
                size + colouring.caption(row),
                "top",
                QUIET,
            )
        fills = [colouring.fill(row, row.blocking) for row in colouring.rows]
        bars = PatchCollection(shapes, facecolors=fills, zorder=2)
        bars.set(edgecolor=INK, linewidth=0.4)
        axes.add_collection(bars)
        if self._shows(y := self._key_at):
            colouring.draw_key(axes, y)
            draw_scale(axes, y, self._inch_per_metre, "\u25b6 entrance", "\u25a0 exit")

    def _draw_links(self, axes: Axes) -> None:
        network, links, arrivals, exits = self._result.network, [], [], []
        tags: dict[Bar, int] = {}
        bar_of = dict(zip(network.names, self._bars, strict=True))
        for corridor, bar in zip(network, self._bars, strict=True):
            end, leaving = bar.x + self._length, []
            arrivals += [(bar.x - 0.07, bar.y)] * (corridor.arrival_rate > 0)
            exits += [(end + 0.07, bar.y)] * bool(corridor.leave or not corridor.to)
            for target in map(bar_of.__getitem__, corridor.to):
                if target.strip == bar.strip:
                    links.append(_curve(end, bar.y, target.x, target.y))
                    continue
                # Lines across strips would overlap, so a pair of tags with one number joins them.
                is_new = target not in tags
                number = tags.setdefault(target, len(tags) + 1)
                leaving.append(str(number))
                if is_new and self._shows(target.y):
                    _tag(axes, target.x - 0.03, target.y, str(number), "right")
            if leaving and self._shows(bar.y):
                _tag(axes, end + 0.03, bar.y, ",".join(leaving), "left")
        axes.add_collection(PatchCollection(links, facecolor="none", edgecolor=LINK, linewidth=0.8))
        for points, marker in ((arrivals, ">"), (exits, "s")):
            if points := [point for point in points if self._shows(point[1])]:
                axes.plot(*zip(*points, strict=True), marker, color=INK, markersize=4, zorder=3)


def drawn_width(row: CorridorResult) -> float:
    return row.width or _METRES_A_UNIT * (row.units or 0)


def draw_scale(axes: Axes, y: float, inch_per_metre: float | None, *marks: str) -> None:
    """A sample of width, unless the drawing has a ruler instead, and what its marks mean."""
    texts = list(zip((4.55, 5.4), marks, strict=True))
    if inch_per_metre:
        metres = 10 ** math.floor(math.log10(0.45 / inch_per_metre))
        height = metres * inch_per_metre
        axes.add_patch(Rectangle((3.3, y + 0.15 - height / 2), 0.25, height, color=LINK, lw=0))
        texts.append((3.6, f"{metres:g} m wide"))
    for x, text in texts:
        axes.text(x, y + 0.15, text, fontsize=8, va="center", color=INK)


def _label(axes: Axes, x: float, y: float, text: str, side: str, colour: str) -> None:
    words = axes.text(x, y, text, fontsize=8, ha="center", va=side, color=colour, parse_math=False)
    words.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0})


def _tag(axes: Axes, x: float, y: float, text: str, side: str) -> None:
    tag = axes.text(x, y, text, fontsize=6.5, ha=side, va="center", color="white", zorder=2.5)
    tag.set_bbox({"boxstyle": "round,pad=0.2", "facecolor": "#6b7886", "linewidth": 0})


def _curve(x0: float, y0: float, x1: float, y1: float) -> PathPatch:
    middle = (x0 + x1) / 2
    points = [(x0, y0), (middle, y0), (middle, y1), (x1, y1)]
    return PathPatch(Path(points, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]))
