"""The plot of each method's best cost against time."""

from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca_opt.report.axes import figure_of, styled_axes
from sca_opt.results.comparison import Comparison
from sca_opt.results.result import Result

_SOONEST = 1e-3  # seconds; the axis is logarithmic


def _progress(result: Result) -> list[tuple[float, float]]:
    """Its better and better designs, and then the one that it returned, if that passes."""
    points = [(row.seconds, row.objective) for row in result.rounds if row.objective is not None]
    if not result.feasible or result.objective is None:
        return []
    return [(max(at, _SOONEST), cost) for at, cost in (*points, (result.seconds, result.objective))]


def plot_cost_against_time(comparison: Comparison, ax: Axes | None = None) -> Figure:
    """A line for each method that found a design, ending in a mark at the one that it returned."""
    ax, ends, lines, names = styled_axes(ax, 3.2), [], [], []
    for (name, result), mark in zip(comparison.results.items(), cycle("osD^v<>p")):
        if name != "safe" and (points := _progress(result)):
            seconds, costs = zip(*points, strict=True)
            lines += ax.step(seconds, costs, where="post", marker=mark, markevery=[-1])
            names.append(name)
            ends.append(costs[-1])
    if (bound := comparison.exact.bound) is not None:
        lines.append(ax.axhline(bound, color="black", linewidth=0.8, linestyle="--"))
        names.append("proven optimum" if comparison.exact.status == "optimal" else "bound")
        # First designs can be far dearer, and would flatten what matters.
        reach = max(3 * max((abs(end - bound) for end in ends), default=0), 0.02 * abs(bound)) or 1
        reach *= -1 if comparison.maximised else 1
        ax.set_ylim(*sorted((bound - reach / 15, bound + reach)))
    ax.set(xscale="log", xlabel="seconds", ylabel="objective of the best design")
    if lines:
        legend = ax.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure_of(ax)
