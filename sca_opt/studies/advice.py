"""Notes on where the model is a poor guide to a design. None of them makes it unacceptable."""

from collections.abc import Iterator, Sequence
from itertools import islice

from sca_opt.errors import in_scenarios, listed
from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.network import Network
from sca_opt.network.network import thresholds_of
from sca_opt.queueing.gem import Flows
from sca_opt.queueing.oracle import Oracle
from sca_opt.queueing.stalls import unreached_gridlocks
from sca_opt.queueing.station import Station
from sca_opt.results.narrow import NARROWEST, is_narrow, narrow_directions
from sca_opt.results.numbers import duration, percent
from sca_opt.search.heuristics.start import fitting_size
from sca_opt.studies.judged_view import JudgedView

# A corridor is too short if one of length `_LONG` could carry its flow in this share of its width.
_LONG, _SHARE_WHEN_LONG = 40.0, 0.7
# The effect comes from random variation among few people, so only small corridors are checked.
_MOST_METRES, _MOST_PLACES = 6.0, 60


def advice(
    network: Network, widths: Sequence[float], views: Sequence[JudgedView], unused: Sequence[str]
) -> Iterator[str]:
    if unused:
        yield f"No route uses {listed(unused, 8)}."
    pairs = zip(network, widths, strict=True)
    thin = (c.name for c, width in pairs if c.has_width and is_narrow(width))
    if narrow := [name for name in thin if name not in unused]:
        yield (
            f"Under {NARROWEST} m wide, too narrow for a person: {listed(narrow, 4)}. The model "
            "counts floor area only, so give a `min_width`."
        )
    shared = dict.fromkeys(name for judged in views for name in _with_narrow_lanes(network, judged))
    if tight := [name for name in shared if name not in narrow]:
        yield (
            f"A lane is under {NARROWEST} m wide, too narrow for a person, in {listed(tight, 4)}. "
            "Those who walk that way take room from the other direction."
        )
    if short := list(dict.fromkeys(name for judged in views for name in _short_parts(judged))):
        yield (
            f"So short that the length, not the flow, sets the width: {listed(short, 4)}. Join "
            'such a part to its neighbours, or give a doorway the kind "door".'
        )
    yield from islice(filter(None, map(_gridlock_note, views)), 1)


def _with_narrow_lanes(network: Network, judged: JudgedView) -> Iterator[str]:
    view = judged.view
    for name, lanes in view.lanes_of.items():
        if narrow_directions(network[name], ((view.lanes[j].end, judged.widths[j]) for j in lanes)):
            yield name


def _short_parts(judged: JudgedView) -> Iterator[str]:
    network = judged.view.network
    for j, threshold in enumerate(thresholds_of(network)):
        if _is_too_short(network, judged.oracle, judged.flows, j, threshold):
            yield judged.view.lanes[j].part


def _gridlock_note(judged: JudgedView) -> str | None:
    """A note if GEM's blocking comes from a gridlock that the period is too short to reach."""
    view, network = judged.view, judged.view.network
    found = unreached_gridlocks(
        judged.oracle, judged.flows.sizes, thresholds_of(network), network.period
    )
    if not found:
        return None
    gloomy, worst = list(dict.fromkeys(view.lanes[each.corridor].part for each in found)), found[0]
    return (
        f"GEM is too gloomy at {listed(gloomy, 4)}{in_scenarios([view.name])}: "
        f"{percent(worst.blocking)} blocking at {gloomy[0]} is the steady state of a gridlock that "
        f"takes {duration(worst.seconds_to_fill)} to set in, on average, and the period is "
        f"{duration(network.period)}. `simulate` shows what a real period sees, and "
        "`hold_peak` in `congestion` removes the gridlock."
    )


def _is_too_short(network: Network, oracle: Oracle, flows: Flows, j: int, threshold: float) -> bool:
    """Whether the part is near its least width, and a longer one could be much narrower."""
    part, places, demand = network.corridors[j], flows.sizes[j], oracle.topology.demand[j]
    if not part.has_floor or places > _MOST_PLACES or part.length > _MOST_METRES:
        return False
    if oracle.stations[j].split(demand, max(1, int(_SHARE_WHEN_LONG * places)))[0] <= threshold:
        return False
    needed = min(
        places, fitting_size(oracle.stations[j], AllowedSizes(), demand, threshold, places)
    )
    when_long = min(int(_SHARE_WHEN_LONG * needed * _LONG / part.length), part.largest_size)
    long = Station(part.model_copy(update={"length": _LONG}))
    return part.width_of(needed) >= NARROWEST and long.split(demand, when_long)[0] <= threshold
