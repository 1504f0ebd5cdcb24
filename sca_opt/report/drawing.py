"""Draw a design: each corridor a bar, as thick as it is wide and coloured by its blocking."""

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from sca_opt.report.layout import grid_positions
from sca_opt.results import numbers, wording
from sca_opt.results.outcomes import Result

# The drawing is laid out in inches, so that labels keep their size however large the network is.
_PAGE = 10.6
_LABEL_ROOM = 0.34
_LETTER = 0.066
_LONGEST_LABEL = 22
_METRES_A_UNIT = 0.7  # how wide a gate or an escalator is drawn
_INK, _LINK, _OVER = "#1d2733", "#98a4b0", "#c2183a"
_FAILURES = dict(zip(wording.STATES, ("#f6c445", "#ee7b30", _OVER, "#c5b3e0"), strict=True))


@dataclass(frozen=True)
class Bar:
    x: float
    y: float
    thickness: float
    strip: int


class Drawing:
    """A network too long for the page continues on further strips below."""

    def __init__(self, result: Result) -> None:
        self._result, cells = result, grid_positions(result.network)
        longest = min(max(len(row.name) for row in result.corridors), _LONGEST_LABEL)
        columns = max(column for column, _ in cells) + 1
        self._length = max(0.52, _LETTER * longest, min(1.5, 5 / columns))
        self._pitch = self._length + (0.3 if columns > 8 else 0.5)
        per_strip = math.ceil(columns / math.ceil(columns / int(_PAGE / self._pitch)))
        widths = [row.width or _METRES_A_UNIT * (row.units or 0) for row in result.corridors]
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
        self.height = top + 0.7

    def draw(self, axes: Axes) -> None:
        axes.set(xlim=(0, self.width), ylim=(self.height, 0))
        axes.set_axis_off()
        axes.hlines(self._rules[:-1], 0.1, self.width - 0.1, colors="#dde2e7", linewidth=0.8)
        colours = ScalarMappable(LogNorm(1e-3, 1), colormaps["GnBu"])
        self._draw_links(axes)
        simulation = self._result.simulation
        rows = simulation.corridors if simulation else self._result.corridors
        shapes, shares, fills = [], [], []
        states = wording.states(
            replace(self._result, corridors=rows, method="simulate") if simulation else self._result
        )
        for corridor, row, bar in zip(self._result.network, rows, self._bars, strict=True):
            top = bar.y - bar.thickness / 2
            shapes.append(Rectangle((bar.x, top), self._length, bar.thickness))
            shares.append(max((row.blocking or 0) / (row.epsilon or 1), 1e-3))
            shade = colours.to_rgba(np.array(shares[-1:]))[0]
            fills.append(_FAILURES[states[row.name]] if row.name in states else shade)
            name = row.name if len(row.name) <= _LONGEST_LABEL else row.name[:20] + "\u2026"
            middle, size = bar.x + self._length / 2, numbers.size(corridor, row)
            _label(axes, middle, top - 0.02, name, "bottom", _OVER if shares[-1] > 1 else _INK)
            _label(axes, middle, top + bar.thickness + 0.03, size, "top", "#55626f")
        bars = PatchCollection(shapes, facecolors=fills, zorder=2)
        bars.set(edgecolor=_INK, linewidth=0.4)
        axes.add_collection(bars)
        self._draw_key(axes, colours, has_failures=bool(states))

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
                if is_new:
                    _tag(axes, target.x - 0.03, target.y, str(number), "right")
            if leaving:
                _tag(axes, end + 0.03, bar.y, ",".join(leaving), "left")
        axes.add_collection(
            PatchCollection(links, facecolor="none", edgecolor=_LINK, linewidth=0.8)
        )
        for points, marker in ((arrivals, ">"), (exits, "s")):
            if points:
                axes.plot(*zip(*points, strict=True), marker, color=_INK, markersize=4, zorder=3)

    def _draw_key(self, axes: Axes, colours: ScalarMappable, has_failures: bool) -> None:
        y = self.height - 0.55
        scale = axes.inset_axes((0.4, y, 2.4, 0.1), transform=axes.transData)
        bar = axes.figure.colorbar(colours, cax=scale, orientation="horizontal")
        bar.set_ticks([1e-3, 1e-2, 0.1, 1], labels=["0.1%", "1%", "10%", "100%"], fontsize=8)
        bar.minorticks_off()
        source = "simulated" if self._result.simulation else "GEM"
        bar.set_label(f"{source} blocking, as a share of the threshold", fontsize=8, labelpad=1)
        metres = 10 ** math.floor(math.log10(0.45 / self._inch_per_metre))
        height = metres * self._inch_per_metre
        axes.add_patch(Rectangle((3.3, y + 0.15 - height / 2), 0.25, height, color=_LINK, lw=0))
        keys = ((3.6, f"{metres:g} m wide"), (4.55, "\u25b6 entrance"), (5.4, "\u25a0 exit"))
        for x, text in keys:
            axes.text(x, y + 0.15, text, fontsize=8, va="center", color=_INK)
        for number, (words, colour) in enumerate(_FAILURES.items() if has_failures else ()):
            x = 3.1 + 0.85 * number
            axes.add_patch(Rectangle((x, y + 0.38), 0.12, 0.1, color=colour, lw=0))
            axes.text(x + 0.16, y + 0.43, words, fontsize=8, va="center", color=_INK)


def _label(axes: Axes, x: float, y: float, text: str, side: str, colour: str) -> None:
    label = axes.text(x, y, text, fontsize=8, ha="center", va=side, color=colour, parse_math=False)
    label.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0})


def _tag(axes: Axes, x: float, y: float, text: str, side: str) -> None:
    tag = axes.text(x, y, text, fontsize=6.5, ha=side, va="center", color="white", zorder=2.5)
    tag.set_bbox({"boxstyle": "round,pad=0.2", "facecolor": "#6b7886", "linewidth": 0})


def _curve(x0: float, y0: float, x1: float, y1: float) -> PathPatch:
    middle = (x0 + x1) / 2
    points = [(x0, y0), (middle, y0), (middle, y1), (x1, y1)]
    return PathPatch(Path(points, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]))
