"""Hold the forecast of stalls against simulation, and rewrite the figures of docs/stall-risk.md.

Usage: python -m benchmarks.stalls [FIRST_SEED]. Takes about 9 minutes.
"""

import math
import statistics
import sys
from itertools import product
from typing import Any, NamedTuple

from matplotlib.figure import Figure

import sca_opt
from benchmarks.families import CURVES, SHAPES, published, varied
from benchmarks.pages import ROOT, hardware, publish, table
from benchmarks.splitting import fill_rates
from sca_opt.network.network import with_limit
from sca_opt.queueing.stalls import chance_within
from sca_opt.queueing.station import Station
from sca_opt.results.folding import any_of

# Seeds under this were used while the forecast was developed.
FIRST_SEED, NETWORKS, RUNS, PERIOD = 2000, 144, 1000, 3600.0
LIMITS = (0.3, 0.1, 0.03)
LEAST_FORECAST = 0.02  # Under this, the runs would hold too few stalls to tell anything.


class Trial(NamedTuple):
    shape: str
    curve: str
    forecast: float
    plain_sum: float  # the forecast if no two corridors shared a burst
    simulated: float
    interval: tuple[float, float]


def trial(seed: int) -> Trial:
    """The cheapest design under a limit, narrowed inside if it has too little risk to see."""
    shape, curve, network = varied(seed)
    result = sca_opt.solve(
        with_limit(network, "max_stall_risk", LIMITS[seed // 36 % 3]), gap=0.01, time_limit=20
    )
    inner = {name for corridor in network for name in corridor.to}
    while (result.stall_risk or 0) < LEAST_FORECAST:
        narrower = {n: max(1, c - (n in inner)) for n, c in result.capacity.items()}
        result = sca_opt.evaluate(network, narrower)
    return simulated(shape, curve, result, seed)


def simulated(
    shape: str, curve: str, result: sca_opt.Result, seed: int, count: int = RUNS
) -> Trial:
    runs = sca_opt.simulate(
        result.network, result, horizon=PERIOD, burn_in=0, replications=count, seed=seed
    ).simulation
    assert runs and runs.stall_risk is not None and runs.stall_risk_interval
    print(shape, curve, result.stall_risk, runs.stall_risk, file=sys.stderr)
    forecasts = result.stall_risk or 0, any_of(row.stall_risk for row in result.corridors)
    return Trial(shape, curve, *forecasts, runs.stall_risk, runs.stall_risk_interval)


def summary(title: str, trials: list[Trial]) -> list[object]:
    ratios = sorted(t.forecast / t.simulated if t.simulated else math.inf for t in trials)
    below = sum(t.forecast < t.interval[0] for t in trials)
    return [
        title,
        len(trials),
        below,
        *(
            f"{r:.2f}" if r < math.inf else "no stall seen"
            for r in (ratios[0], statistics.median(ratios), ratios[-1])
        ),
    ]


def long_series() -> list[list[object]]:
    """Where bursts overlap most, and on kinds of part that the seeded networks lack."""
    walk, door = {"length": 8}, {"kind": "door", "min_width": 0.35}
    stair, room = {"kind": "stair", "length": 8, "min_width": 0.35}, {"kind": "room", "length": 10}
    cases: dict[str, list[Any]] = {
        "200 equal corridors": [walk] * 200,
        "40 corridors, of 3 m and 25 m in turn": [{"length": 3}, {"length": 25}] * 20,
        "20 doors": [door] * 20,
        "a stair, a door and a room, 10 times": [stair, door, room] * 10,
    }
    rows: list[list[object]] = []
    for title, parts in cases.items():
        feeder = {"length": 1, "width": 20, "arrival_rate": 0.7}  # It turns nobody away.
        corridors = [
            keys | {"name": str(j), "to": str(j + 1) if j < len(parts) else None}
            for j, keys in enumerate([feeder, *parts])
        ]
        network = with_limit(sca_opt.Network(corridors), "max_stall_risk", 0.2)
        rows.append(overlap_row(title, network, RUNS))
    return rows


def towers() -> list[list[object]]:
    """The least margin: large stairs, low risks, and floors too wide to turn a burst away."""
    rows = []
    for rate, limit, count in ((0.5, 0.02, 10_000), (0.25, 0.02, 10_000), (0.25, 0.002, 50_000)):
        tower = sca_opt.generate("tower", 10, rate)
        corridors = [c.replace(min_width=1.2) if c.arrival_rate else c for c in tower]
        network = with_limit(tower.replace(corridors=corridors), "max_stall_risk", limit)
        rows.append(overlap_row(f"10 floors at {rate} persons/s each", network, count))
    return rows


def overlap_row(title: str, network: sca_opt.Network, count: int) -> list[object]:
    found = simulated("", title, sca_opt.solve(network, gap=0.01), FIRST_SEED, count)
    figures = (found.forecast, found.plain_sum, found.simulated, *found.interval)
    forecast, plain_sum, seen, low, high = (f"{100 * figure:.3g}%" for figure in figures)
    return [title, forecast, plain_sum, f"{seen} ({low} to {high})"]


def single_corridors() -> list[tuple[float, float, float]]:
    """The risk aimed at, the forecast, and the estimate by splitting."""
    found = []
    for curve, (rate, length), aim in product(
        CURVES.values(), ((0.2, 4), (1, 8), (2, 15)), (1e-1, 1e-3, 1e-5)
    ):
        corridor = sca_opt.Corridor(name="a", length=length, congestion=curve)
        risks = (
            (c, chance_within(Station(corridor).fill_rate(rate, c), PERIOD)) for c in range(1, 999)
        )
        capacity, forecast = next(pair for pair in risks if pair[1] <= aim)
        estimate = statistics.fmean(fill_rates(corridor, rate, capacity, repeats=6))
        found.append((aim, forecast, chance_within(estimate, PERIOD)))
    return found


def plot(trials: list[Trial], singles: list[tuple[float, float, float]]) -> None:
    figure = Figure((7.5, 5.5), layout="constrained")
    axes, ends = figure.add_subplot(), [1e-7, 1.0]
    axes.plot(ends, ends, color="black", linewidth=0.8, label="forecast = simulation")
    axes.plot(
        [end / 2 for end in ends],
        ends,
        "--",
        color="grey",
        linewidth=0.8,
        label="twice the simulation",
    )
    for shape in SHAPES:
        own = [t for t in trials if t.shape == shape and t.simulated]
        axes.plot(
            [t.simulated for t in own],
            [t.forecast for t in own],
            "o",
            markersize=3.5,
            alpha=0.8,
            label=shape,
        )
    axes.plot(
        [s[2] for s in singles], [s[1] for s in singles], "k+", label="one corridor, by splitting"
    )
    axes.set(xscale="log", yscale="log", xlim=(3e-7, 1), ylim=(1e-6, 1))
    axes.set(xlabel="simulated chance of a stall in an hour", ylabel="forecast")
    axes.grid(color="#e6eaee")
    axes.legend(frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "stall-forecast.png", dpi=100)


def proof_times() -> list[list[object]]:
    def seconds(network: sca_opt.Network) -> float:
        results = [sca_opt.solve(network) for _ in range(3 if len(network) > 50 else 5)]
        assert all(result.confirmed for result in results)
        return statistics.median(result.seconds for result in results)

    rows: list[list[object]] = []
    for title, networks in (
        ("the 21 published", published()),
        ("tower-100", [sca_opt.read(ROOT / "instances" / "scale" / "tower-100.json")]),
    ):
        plain = list(map(seconds, networks))
        for limit in (0.02, 0.01, 0.001):
            ruled = [seconds(with_limit(network, "max_stall_risk", limit)) for network in networks]
            worst = max(
                with_rule / without for with_rule, without in zip(ruled, plain, strict=True)
            )
            rows.append([title, limit, f"{sum(plain):.2f}", f"{sum(ruled):.2f}", f"{worst:.1f}"])
    return rows


def main(first_seed: int = FIRST_SEED) -> None:
    times, singles = proof_times(), single_corridors()
    trials = [trial(seed) for seed in range(first_seed, first_seed + NETWORKS)]
    plot(trials, singles)
    groups = [summary("all", trials)]
    groups += [summary(shape, [t for t in trials if t.shape == shape]) for shape in SHAPES]
    groups += [
        summary(f"{curve} curves", [t for t in trials if t.curve == curve])
        for curve in (*CURVES, "mixed")
    ]
    sums = [t._replace(forecast=t.plain_sum) for t in trials]
    groups.append(summary("all, had the rates just been added up", sums))
    headers = ["networks", "below the interval", "least ratio", "median ratio", "largest ratio"]
    levels = []
    for aim in dict.fromkeys(aim for aim, _, _ in singles):
        ratios = sorted(forecast / estimate for own, forecast, estimate in singles if own == aim)
        levels.append(
            [
                f"{aim:g}",
                len(ratios),
                *(f"{r:.2f}" for r in (ratios[0], statistics.median(ratios), ratios[-1])),
            ]
        )
    publish(
        "stall-risk.md",
        hardware=hardware(),
        networks=table(["group", *headers], groups),
        series=table(
            ["network", "forecast", "rates added up", "simulated"], long_series() + towers()
        ),
        splitting=table(["risk at most", "corridors", *headers[2:]], levels),
        times=table(
            ["networks", "limit", "without the rule, s", "with it, s", "largest ratio"], times
        ),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
