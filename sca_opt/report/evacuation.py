"""The report's sections on an evacuation."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from matplotlib.figure import Figure

from sca_opt.errors import in_scenarios
from sca_opt.report import timelines
from sca_opt.report.axes import new_axes
from sca_opt.report.section import Section, image_of, in_full
from sca_opt.results import evacuation_tables as tables
from sca_opt.results.names import names_of
from sca_opt.results.parts import Evacuation
from sca_opt.results.result import Result

_ON_A_PHONE = 3.9, 3.9  # inches
_EARLIER_MODEL = (
    "An earlier version saved this result, and its model differed from the one stated below: it "
    "served queues in order of arrival, and split a two-way part into lanes. Evacuate it again."
)


def _plotted(
    title: str, text: str, plot: Callable[..., Figure], result: Result, shown: Evacuation
) -> Section:
    run = "the first run" if shown.replications > 1 else "the run"
    text = f"The plot shows {run}{in_scenarios([shown.scenario])}. {text}"
    wide, narrow = (
        image_of(plot(result, ax, scenario=shown.scenario)) for ax in (None, new_axes(*_ON_A_PHONE))
    )
    return Section(title, text, wide, narrow_image=narrow)


def _key_to_figures(result: Result, evacuation: Evacuation) -> str:
    lines = [
        "The most that a part can pass is a property of its size, not a flow that occurred. "
        "Queues and waits are of those who are to enter the part."
    ]
    if evacuation.loads:
        lines.append(
            "Times count from a load's arrival. The time to clear is a mean over all loads, beside "
            "the time that 95% of them keep. People are those of the whole period."
        )
    elif evacuation.replications > 1:
        lines.append(
            "The time to clear is a mean over runs, beside the time that 95% of them keep."
        )
    if evacuation.replications > 1 and evacuation.groups:
        lines.append("95% of runs stay within the peak density and the longest wait.")
    if len(tables.evacuations_of(result)) > 1 and evacuation.groups:
        lines.append("Density and wait are the highest in any scenario.")
    return " ".join(lines if evacuation.groups else [*lines, _EARLIER_MODEL])


def _loads_section(result: Result, shown: Evacuation) -> Section:
    names = names_of(result.network)
    text = "Each point is one load, from its arrival until its last person is out."
    if shown.growing_queue:
        where = names.parts.with_id(shown.growing_queue)
        text += f" The times rise because the queue for {where} grows."
    is_limited = any(rule.kind == "max_clearing_time" for rule in result.network.rules)
    if is_limited and not timelines.time_limit(result, shown):
        text += " No limit is drawn, since none in force is on the whole way out."
    return replace(
        _plotted("Loads", text, timelines.plot_loads, result, shown),
        tables=[in_full(tables.loads_table(result, names))],
        details=[in_full(tables.each_load_table(shown, names))],
    )


def _crowding(evacuation: Evacuation) -> list[float]:
    """A sort key: the peaks of its densities, the highest first."""
    return sorted(map(max, evacuation.timeline.densities.values()), reverse=True)


def evacuation_sections(result: Result) -> Iterator[Section]:
    if not (slowest := result.evacuation):
        return
    names = names_of(result.network)
    every, key = tables.evacuations_of(result), _key_to_figures(result, slowest)
    whole = _plotted("Evacuation", key, timelines.plot_evacuation, result, slowest)
    yield replace(whole, tables=[in_full(tables.parts_table(result, names))])
    if repeated := [each for each in every if each.loads]:
        yield _loads_section(result, max(repeated, key=lambda each: each.clearing_time_95))
    if (rooms := tables.rooms_table(result, names)).rows:
        yield Section("Rooms", "The most crowded come first.", tables=[in_full(rooms)])
    if (groups := tables.groups_table(result, names)).rows:
        text = (
            "A group is the occupants of a part or a room, or those of a trip. The slowest come "
            "first. The time is until the last of them is out, on average"
            f"{'; for a repeated trip, from the arrival of a load' * bool(repeated)}."
        )
        yield Section("Groups", text, tables=[in_full(groups)])
    if _crowding(crowded := max(every, key=_crowding)):
        text = "These floors get most crowded. A density is the mean over the whole clear floor."
        if any(rule.kind == "max_crowding" for rule in result.network.rules):
            text += " Where a limit is drawn, faint lines are floors that it does not cover."
        yield _plotted("Density", text, timelines.plot_density, result, crowded)
    if slowest.timeline.queues:
        text = "These are its longest queues. People wait in the part or room before the one named."
        yield _plotted("Queues", text, timelines.plot_queues, result, slowest)
