"""Draw a plan: junctions joined by parts, each as thick as it is wide and split into lanes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from sca_opt.report.colourings import INK, LINK, QUIET, Colouring, shortened
from sca_opt.report.drawing import draw_scale
from sca_opt.report.paper import FIGURE_WIDTH
from sca_opt.report.plans.labels import POINTS, Label, PlanLabels
from sca_opt.report.plans.lettering import FONT
from sca_opt.report.plans.levels import climbs
from sca_opt.report.plans.shapes import bars_of, half_sides, width_scale
from sca_opt.report.plans.sheet import Sheet
from sca_opt.results.columns import size_cell
from sca_opt.results.result import Result

_TITLE, _RULER = 0.3, 0.3  # inches of height
_LONGEST_TITLE, _LONGEST_LEVEL = 80, 30
_STYLES = {"bold": {"fontweight": "bold"}, "italic": {"fontstyle": "italic"}}


class PlanDrawing:
    """Some sheets, one under the other, and the key. Several have their titles over them."""

    def __init__(self, result: Result, colouring: Colouring, sheets: Sequence[Sheet]) -> None:
        self._result, self._colouring = result, colouring
        self.sheets = [SheetDrawing(result, colouring, sheet) for sheet in sheets]
        self._title = _TITLE * (len(sheets) > 1)
        heights = [self._title + each.height for each in self.sheets]
        self._tops = np.cumsum([0, *heights])
        self.width, self.height = FIGURE_WIDTH, float(self._tops[-1]) + colouring.key_height + 0.1

    def draw(self, axes: Axes) -> None:
        axes.set(xlim=(0, self.width), ylim=(self.height, 0))
        axes.set_axis_off()
        tops = [float(top) + self._title for top in self._tops]
        for room in self._result.network.rooms:
            for each, top in zip(self.sheets, tops, strict=False):
                each.draw_room(axes, top, room.name)
        for each, top in zip(self.sheets, tops, strict=False):
            each.draw(axes, top)
            if self._title:
                title = shortened(each.sheet.title, _LONGEST_TITLE)
                axes.text(0.1, top - 0.06, title, fontsize=9, fontweight="bold", parse_math=False)
        y = self.height - self._colouring.key_height
        self._colouring.draw_key(axes, y)
        is_diagram = any(each.sheet.inch_per_metre is None for each in self.sheets)
        scale = width_scale(self._result) if is_diagram else None
        draw_scale(axes, y, scale, "\u25cf junction", "\u25a0 exit")


class SheetDrawing:
    def __init__(self, result: Result, colouring: Colouring, sheet: Sheet) -> None:
        self._network, self._colouring, self.sheet = result.network, colouring, sheet
        self._bars = list(bars_of(result, {row.name: row for row in colouring.rows}, sheet))
        self._half_sides = half_sides(result, sheet)
        self.sizes = {
            bar.part.name: size_cell(bar.part, bar.row) + colouring.caption(bar.row)
            for bar in self._bars
        }
        self.words = PlanLabels(result, sheet, self._bars, self.sizes)
        self.height = float(sheet.size[1]) + _RULER * bool(
            sheet.inch_per_metre or sheet.usually_beyond
        )

    def _edges(self, axes: Axes, top: float) -> TransformedBbox:
        """A detail is cut off at them."""
        return TransformedBbox(Bbox.from_bounds(0, top, *self.sheet.size), axes.transData)

    def draw_room(self, axes: Axes, top: float, name: str) -> None:
        if half := self._half_sides.get(name):
            x, y = self.sheet.at[name] + [0, top] - half
            box = Rectangle((x, y), 2 * half, 2 * half, linewidth=0.8, edgecolor=INK)
            box.set(facecolor=self._colouring.room_fill(name))
            # A hall that is to scale lies under the smaller rooms that it reaches over.
            box.set(zorder=1 / (1 + half) if self.sheet.inch_per_metre else 4)
            axes.add_patch(box)
            box.set_clip_box(self._edges(axes, top))

    def draw(self, axes: Axes, top: float) -> None:
        used = [bar for bar in self._bars if bar.thickness]
        idle = [[bar.ends[0], *bar.tips, bar.ends[1]] for bar in self._bars if not bar.thickness]
        joints = [pair for bar in used for pair in zip(bar.ends, bar.tips, strict=True)]
        lanes = [(bar.row, *lane) for bar in used for lane in bar.lanes()]
        fills = [self._colouring.fill(row, (lane or row).blocking) for row, _, lane in lanes]
        treads = [line for bar in used if climbs(bar.part) for line in bar.treads()]
        outlines = [outline for _, outline, _ in lanes]
        frames = [
            np.array([a, (b[0], a[1]), b, (a[0], b[1]), a]) for a, b in self.sheet.details.values()
        ]
        for collection in (
            LineCollection(idle, colors="#b4bec8", linewidths=0.6, linestyles=":", zorder=1.5),
            LineCollection(joints, colors=LINK, linewidths=0.8, zorder=0),
            PolyCollection(outlines, facecolors=fills, edgecolors=INK, linewidths=0.4, zorder=3),
            LineCollection(treads, colors=INK, linewidths=0.3, zorder=3.5),
            LineCollection(frames, colors=QUIET, linewidths=0.8, linestyles="--", zorder=3.5),
        ):
            collection.set_transform(Affine2D().translate(0, top) + axes.transData)
            axes.add_collection(collection, autolim=False).set_clip_box(self._edges(axes, top))
        self._draw_junctions(axes, top, {end for bar in used for end in bar.part.directions[0]})
        for label in self.words.labels:
            self._write(axes, top, label)
        if level := self.sheet.usually_beyond:
            text = f"\u25c6 leads to {shortened(level, _LONGEST_LEVEL)}, unless it is marked"
            y = top + self.height - _RULER / 2
            axes.text(3.3, y, text, fontsize=8, va="center", color=INK, parse_math=False)
        if self.sheet.inch_per_metre:
            self._draw_ruler(axes, top, self.sheet.inch_per_metre)

    def _draw_junctions(self, axes: Axes, top: float, used: set[str]) -> None:
        sheet, groups = self.sheet, dict[tuple[str, str, bool], list[str]]()
        for name in (n for n in sheet.at if n not in self._half_sides and sheet.holds(sheet.at[n])):
            marker = "s" if name in self._network.exits else "D" if name in sheet.beyond else "o"
            style = marker, INK if name in used else LINK, name in sheet.guessed
            groups.setdefault(style, []).append(name)
        for (marker, colour, is_guessed), names in groups.items():
            x, y = np.array([sheet.at[name] for name in names]).T
            (dots,) = axes.plot(x, y + top, marker, color=colour, zorder=4, scalex=False)
            dots.set(markersize=5.5 if marker == "s" else 3, markeredgewidth=0.7)
            dots.set(markerfacecolor="white" if is_guessed else colour)

    def _write(self, axes: Axes, top: float, label: Label) -> None:
        (x, y), (across, down) = label.box.centre, label.box.along
        words = axes.text(x, y + top, label.text, ha="center", va="center", parse_math=False)
        words.set(fontsize=POINTS, fontfamily=[FONT, "sans-serif"], color=label.colour, zorder=6)
        words.set(rotation=-math.degrees(math.atan2(down, across)), linespacing=1.1)
        words.set(rotation_mode="anchor", **_STYLES.get(label.style, {}))
        is_tag = label.style == "tag"
        frame = {"edgecolor": label.colour, "boxstyle": "round,pad=0.15"} if is_tag else {"pad": 0}
        words.set_bbox(
            {"facecolor": "white", "linewidth": 0.4 * is_tag, "alpha": 1 if is_tag else 0.75}
            | frame
        )
        if label.leader is not None:
            xs, ys = label.leader.T
            axes.plot(xs, ys + top, color=QUIET, linewidth=0.4, zorder=3.8, scalex=False)

    def _draw_ruler(self, axes: Axes, top: float, inch_per_metre: float) -> None:
        width, height = self.sheet.size
        edges = (0.01, top + 0.01), width - 0.02, height - 0.02
        axes.add_patch(Rectangle(*edges, fill=False, edgecolor="#dde2e7", linewidth=0.8))
        power = 10 ** math.floor(math.log10(1.6 / inch_per_metre))
        metres = max(step * power for step in (1, 2, 5) if step * power * inch_per_metre <= 1.6)
        end, y = 0.4 + metres * inch_per_metre, top + height + _RULER / 2
        axes.plot([0.4, end], [y, y], "|-", color=INK, linewidth=1, scalex=False, gid="ruler")
        for x, text in ((end + 0.08, f"{metres:,g} m"), (2.6, "\u2191 north")):
            axes.text(x, y, text, fontsize=8, va="center", color=INK)
