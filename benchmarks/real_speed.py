"""Time the problems of `real_buildings`, and rewrite those tables of docs/performance.md.

Usage: python -m benchmarks.real_speed [FEED[:UNIT] ...]. Takes about 5 minutes.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean

import sca_opt
from benchmarks import real_buildings as real
from benchmarks.hard_cases import mesh
from benchmarks.measuring import family_row
from benchmarks.pages import FIRST_SEED, publish, table
from sca_opt.io.gtfs.feed import read_feed
from sca_opt.io.gtfs.station import StationPlan

_VARIANTS = {
    "a `max_travel_time` that cannot bind": real.with_slack_rule,
    "one door": real.with_one_door,
    "one scenario": real.with_one_scenario,
}


def _seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def variants() -> str:
    ratios: dict[str, list[float]] = {name: [] for name in _VARIANTS}
    for plain in (mesh(100, seed) for seed in _seeds(8)):
        seconds = sca_opt.solve(plain).seconds
        for name, vary in _VARIANTS.items():
            ratios[name].append(sca_opt.solve(vary(plain), time_limit=20).seconds / seconds)
    rows = [[name, f"{geometric_mean(own):.2f}", f"{max(own):.2f}"] for name, own in ratios.items()]
    return table(["a mesh of 100 with", "mean ratio to the plain time", "the most"], rows)


def _imported(argument: str) -> Iterator[sca_opt.Network]:
    """The feed's stations that have 60 to 150 corridors as networks of shares, at 4 persons/s."""
    path, _, unit = argument.partition(":")
    feed = read_feed(Path(path))
    for name in feed.stations:
        try:
            network = real.as_shares(StationPlan(feed, name, 4, unit or "m", None).network)
        except sca_opt.InputError as error:
            print(error, file=sys.stderr)
            continue
        if 60 <= len(network) <= 150:
            yield network


def families(feeds: Sequence[str]) -> str:
    rows = [
        family_row("office plan of 60 parts", [*map(real.office, _seeds(8))], 5),
        family_row("the same in 10 scenarios", [real.office(s, True) for s in _seeds(3)], 20),
        family_row("and with a stall limit", [real.office(s, True, 0.01) for s in _seeds(3)], 20),
        family_row("generated station, as shares", [*map(real.station_of_shares, _seeds(8))], 5),
        family_row("8 to 60 mixed parts", [*map(real.mixed_network, _seeds(100))], 5),
    ]
    if stations := [network for feed in feeds for network in _imported(feed)]:
        rows.append(family_row("real station, as shares", stations, 5))
    return table(["family", "limit, s", "proven", "median, s", "the worst"], rows)


def main(feeds: Sequence[str]) -> None:
    warnings.simplefilter("ignore", sca_opt.InputWarning)
    sca_opt.solve(mesh(20, 0))  # Imports are paid for before any clock starts.
    publish("performance.md", variants=variants(), real=families(feeds))


if __name__ == "__main__":
    main(sys.argv[1:])
