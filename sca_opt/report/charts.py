"""Plots of designs, bounds, comparisons, simulations and sweeps."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sca_opt.errors import InputError
from sca_opt.network.network import is_plan
from sca_opt.report.axes import BLUE, ORANGE, RED, NotebookFigure, figure_of, styled_axes
from sca_opt.report.colourings import ByScenario, Colouring, shortened, usual_colouring
from sca_opt.report.drawing import Drawing
from sca_opt.report.plans.division import sheets_of
from sca_opt.report.plans.drawing import PlanDrawing
from sca_opt.results.comparison import Comparison
from sca_opt.results.names import names_of
from sca_opt.results.result import Result
from sca_opt.results.sweep import Sweep

_MOST_ROWS = 30
_MOST_IN_LEGEND = 12


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    shown = [shortened(name, 31) for name in names]
    ax.set_yticks(range(len(names)), shown, parse_math=False, fontsize=9)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)


def _legend_on_top(ax: Axes) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)


def _plot_design(result: Result, colours: Callable[[Result], Colouring], ax: Axes | None) -> Figure:
    if not result.capacity:
        raise InputError(f"the result has no design to draw; its status is {result.status}")
    if not is_plan(result.network):
        return figure_with(Drawing(result, colours(result)), ax)
    sheets = sheets_of(result.network, frozenset(result.unused))
    return figure_with(PlanDrawing(result, colours(result), sheets), ax)


def figure_with(drawing: Drawing | PlanDrawing, ax: Axes | None = None) -> Figure:
    ax = ax or NotebookFigure((drawing.width, drawing.height)).add_axes((0, 0, 1, 1))
    drawing.draw(ax)
    return figure_of(ax)


def plot_network(result: Result, ax: Axes | None = None) -> Figure:
    """The network or plan, with widths to scale, and blocking or a crowd's waits in colour."""
    return _plot_design(result, usual_colouring, ax)


def plot_scenarios(result: Result, ax: Axes | None = None) -> Figure:
    """The network or plan, with each part in the colour of the scenario that governs it."""
    if not result.scenarios:
        raise InputError("the result has no scenarios")
    return _plot_design(result, ByScenario, ax)


def plot_bounds(result: Result, ax: Axes | None = None) -> Figure:
    """The best design's objective and the bound on it, against time."""
    ax = styled_axes(ax, 3)
    for key, label, colour in (("objective", "best design", BLUE), ("bound", "bound", ORANGE)):
        points = [(row.seconds, getattr(row, key)) for row in result.rounds]
        if points := [point for point in points if point[1] is not None]:
            seconds, values = zip(*points, strict=True)
            ax.step(seconds, values, ".-", where="post", color=colour, label=label)
    ax.set(xlabel="seconds", ylabel="cost, or your objective")
    ax.ticklabel_format(axis="y", useOffset=False)
    if ax.lines:
        _legend_on_top(ax)
    return figure_of(ax)


def plot_comparison(comparison: Comparison, ax: Axes | None = None) -> Figure:
    """Where the exact design has more or fewer places than coordinate search's."""
    extra = {name: ours - theirs for name, (ours, theirs) in comparison.differences.items()}
    names = sorted(
        sorted(extra, key=lambda name: -abs(extra[name]))[:_MOST_ROWS], key=extra.__getitem__
    )
    ax = styled_axes(ax, 1.1 + 0.22 * len(names))
    values = [extra[name] for name in names]
    ax.barh(range(len(names)), values, color=[BLUE if v < 0 else ORANGE for v in values])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _name_rows(ax, names)
    some = (
        f" (the {len(names)} largest of {len(extra)} differences)"
        if len(names) < len(extra)
        else ""
    )
    ax.set_xlabel(f"places: exact less coordinate search{some}")
    return figure_of(ax)


def plot_simulation(result: Result, ax: Axes | None = None) -> Figure:
    """GEM's blocking against the simulated one, with its interval and the threshold."""
    if result.simulation is None:
        raise InputError("the result has no simulation; get one from `simulate` or `safe=True`")
    every = result.simulation.corridors
    worst = sorted(
        every, key=lambda c: -max(c.blocking or 0, c.gem_blocking or 0) / (c.epsilon or 1)
    )
    shown = {corridor.name for corridor in worst[:_MOST_ROWS]}
    rows = [corridor for corridor in every if corridor.name in shown]
    ax, places = styled_axes(ax, 1.4 + 0.22 * len(rows)), range(len(rows))
    limits = [row.epsilon or 1 for row in rows]
    low, high = zip(*(row.blocking_interval or (0, 1) for row in rows), strict=True)
    ax.set_xscale("symlog", linthresh=min(limits) / 100, linscale=0.5)
    ax.hlines(places, low, high, color=ORANGE, alpha=0.35, linewidth=4)
    ax.plot(
        [r.blocking or 0 for r in rows],
        places,
        "o",
        color=ORANGE,
        label="simulated, with interval",
    )
    ax.plot([r.gem_blocking or 0 for r in rows], places, "x", color=BLUE, label="GEM")
    ax.plot(limits, places, "|", color=RED, markersize=14, label="threshold")
    ax.set_xlim(
        -min(limits) / 1000, min(1.2, 2 * max(*high, *limits, *(r.gem_blocking or 0 for r in rows)))
    )
    _name_rows(ax, [names_of(result.network).parts.distinct(row.name) for row in rows])
    some = f" (the {len(rows)} highest of {len(every)} corridors)" if len(rows) < len(every) else ""
    ax.set_xlabel(f"blocking probability{some}")
    _legend_on_top(ax)
    return figure_of(ax)


def plot_sweep(sweep: Sweep, ax: Axes | None = None) -> Figure:
    """Cost against the first swept setting among stall risk, threshold, demand and costs."""
    ax = styled_axes(ax, 4.2)
    names = [
        "limit on the stall risk",
        "threshold",
        "demand \u00d7",
        *(f"cost of {name} \u00d7" for name in sweep.cost_patterns),
    ]
    settings = [
        (p.max_stall_risk or 0.0, p.epsilon, p.demand, *p.costs.values()) for p in sweep.points
    ]
    varied = [i for i, values in enumerate(zip(*settings, strict=True)) if len(set(values)) > 1]
    along, *others = varied or [0 if sweep.has_risk_axis else 1]
    lines: dict[str, list[tuple[float, float]]] = {}
    for point, values in zip(sweep.points, settings, strict=True):
        if point.status in ("optimal", "feasible") and point.objective is not None:
            label = ", ".join(f"{names[i]} {values[i]:g}" for i in others)
            lines.setdefault(label, []).append((values[along], point.objective))
    for number, (label, points) in enumerate(lines.items()):
        marker = "os^Dv"[number // 10 % 5]
        ax.plot(*zip(*sorted(points), strict=True), marker=marker, markersize=4, label=label)
    ax.set(xscale="log" if along <= 1 and lines else "linear", ylabel="cost")
    ax.set_xlabel(names[along], parse_math=False)
    if others and 0 < len(lines) <= _MOST_IN_LEGEND:
        legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)
    elif len(lines) > _MOST_IN_LEGEND:
        ax.set_title(f"{len(lines)} lines, one for each setting in the table", fontsize=10)
    return figure_of(ax)
