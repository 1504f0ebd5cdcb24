"""Plots of an evacuation against time. Each shows the first run of one scenario."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sca_opt.errors import InputError, listed
from sca_opt.report.axes import BLUE, ORANGE, RED, figure_of, styled_axes
from sca_opt.report.colourings import shortened
from sca_opt.results.evacuation_tables import evacuations_of, limits_in, loads_by_name
from sca_opt.results.names import names_of
from sca_opt.results.parts import Evacuation
from sca_opt.results.result import Result

# Red is kept for limits.
_COLOURS = (BLUE, ORANGE, "#1b7f4b", "#7b4fb0", "#17a2b8", "#8a6d3b")
_GREY = "#98a4b0"
_LONGEST_LABEL = 44
_INCHES_A_LETTER, _INCHES_A_HANDLE = 0.07, 0.5


def _evacuation(result: Result, scenario: str | None) -> Evacuation:
    if result.evacuation is None:
        raise InputError("the result has no evacuation; get one from `evacuate`")
    if scenario is None:
        return result.evacuation
    found = {each.scenario: each for each in evacuations_of(result) if each.scenario}
    if scenario not in found:
        known = f"it has {listed(list(found), 5)}" if found else "it has no scenarios"
        raise InputError(f"the result has no evacuation in a scenario '{scenario}'; {known}")
    return found[scenario]


def time_limit(result: Result, evacuation: Evacuation) -> float | None:
    """The tightest limit on the whole way out. One on some parts alone is about an earlier time."""
    own = next(each for each in evacuations_of(result) if each.scenario == evacuation.scenario)
    used = {row.name for row in own.corridors if row.cleared_at}
    limits = limits_in(result, evacuation, "max_clearing_time")
    return min((limit for limit, covered in limits if used <= covered), default=None)


def _finished(ax: Axes, across: str, up: str) -> Figure:
    """Label the axes, and put the legend above them in as many columns as fit."""
    ax.set(xlabel=across, ylabel=up, xlim=(0, 1.02 * ax.get_xlim()[1]), ylim=(0, None))
    # Labels are passed on, since Matplotlib would skip a name that starts with an underscore.
    labels = [shortened(str(line.get_label()), _LONGEST_LABEL) for line in ax.lines]
    if labels:
        inches = ax.get_position().width * figure_of(ax).get_figwidth()
        each = _INCHES_A_HANDLE + _INCHES_A_LETTER * max(map(len, labels))
        legend = ax.legend(
            list(ax.lines),
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=int(inches / each) or 1,
            columnspacing=1,
            fontsize=9,
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure_of(ax)


def _people_axes(ax: Axes | None) -> Axes:
    ax = styled_axes(ax, 3.2)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def plot_evacuation(
    result: Result, ax: Axes | None = None, *, scenario: str | None = None
) -> Figure:
    """People out against time. With repeated loads, those who have arrived and are not yet out."""
    evacuation = _evacuation(result, scenario)
    ax, timeline = _people_axes(ax), evacuation.timeline
    if evacuation.loads:
        arrivals = [load.arrival for load in evacuation.loads]
        arrived = np.cumsum([0, *(load.people for load in evacuation.loads)])
        inside = arrived[np.searchsorted(arrivals, timeline.seconds, "right")] - timeline.people_out
        ax.plot(timeline.seconds, inside, color=BLUE, label="arrived in a load, and not yet out")
        return _finished(ax, "seconds", "people")
    ax.plot(timeline.seconds, timeline.people_out, color=BLUE, label="people out")
    ax.axvline(evacuation.least_time, color=ORANGE, linestyle=":", label="least possible time")
    if limit := time_limit(result, evacuation):
        ax.axvline(limit, color=RED, linestyle="--", label="limit")
    return _finished(ax, "seconds", "people out")


def plot_loads(result: Result, ax: Axes | None = None, *, scenario: str | None = None) -> Figure:
    """The time that each repeated load takes to get out, against its arrival."""
    evacuation = _evacuation(result, scenario)
    if not evacuation.loads:
        raise InputError("the evacuation has no repeated loads; a trip repeats with `every`")
    ax = styled_axes(ax, 3.6)
    trips = sorted(
        loads_by_name(evacuation, names_of(result.network)).items(),
        key=lambda trip: -max(load.clearing_time for load in trip[1]),
    )
    series = [(*trip, colour, "o-") for trip, colour in zip(trips, _COLOURS, strict=False)]
    if others := [load for _, loads in trips[len(_COLOURS) :] for load in loads]:
        series.append(("other trips", others, _GREY, "."))
    for name, loads, colour, style in series:
        points = zip(*((load.arrival, load.clearing_time) for load in loads), strict=True)
        ax.plot(*points, style, color=colour, markersize=4, lw=0.8, clip_on=False, label=name)
    if limit := time_limit(result, evacuation):
        ax.axhline(limit, color=RED, linestyle="--", label="limit")
    ax.set_ylim(0, 1.08 * max(limit or 0, *(load.clearing_time for load in evacuation.loads)))
    return _finished(ax, "arrival, in seconds", "seconds until out")


def plot_density(result: Result, ax: Axes | None = None, *, scenario: str | None = None) -> Figure:
    """The density of the most crowded floors and rooms against time, with the limits on them."""
    evacuation = _evacuation(result, scenario)
    ax, timeline = styled_axes(ax, 3.6), evacuation.timeline
    limits = sorted(limits_in(result, evacuation, "max_crowding"), key=lambda each: each[0])
    label = names_of(result.network).parts.distinct
    limited = {name for _, covered in limits for name in covered & timeline.densities.keys()}
    for (name, densities), colour in zip(timeline.densities.items(), cycle(_COLOURS)):
        # A line that no limit is about is faint, so that it does not seem to break one.
        alpha, width = (0.5, 0.8) if limited and name not in limited else (1.0, 1.5)
        ax.plot(timeline.seconds, densities, color=colour, alpha=alpha, lw=width, label=label(name))
    for (limit, covered), style in zip(limits, cycle(["--", "-.", ":"])):
        if names := [label(name) for name in timeline.densities if name in covered]:
            some = f" for {listed(names, 2)}" * (len(names) < len(timeline.densities))
            ax.axhline(limit, color=RED, linestyle=style, label=f"limit{some}")
    return _finished(ax, "seconds", "persons/m\u00b2")


def plot_queues(result: Result, ax: Axes | None = None, *, scenario: str | None = None) -> Figure:
    """The longest queues against time."""
    timeline, ax = _evacuation(result, scenario).timeline, _people_axes(ax)
    for (name, waiting), colour in zip(timeline.queues.items(), cycle(_COLOURS)):
        label = names_of(result.network).parts.distinct(name)
        ax.plot(timeline.seconds, waiting, color=colour, linewidth=1.1, label=label)
    return _finished(ax, "seconds", "people waiting to enter")
