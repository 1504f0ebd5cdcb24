"""Measure the simulator and the safe designs, and rewrite the figures of docs/results.md.

Usage: python -m benchmarks.simulation. Takes about 8 minutes.
"""

import json
import statistics
import sys
import time
from typing import Any, NamedTuple

import sca_opt
from benchmarks.ciw_peer import ciw_simulation
from benchmarks.measuring import in_worker
from benchmarks.pages import ROOT, hardware, publish, table, verdict

INSTANCES = ROOT / "instances"
PUBLISHED = json.loads((INSTANCES / "published.json").read_text())
TOWER = "tower-10-rate-1"
# The search for a safe design never draws the seeds that `simulate` does.
AUDIT: dict[str, Any] = {"replications": 400, "seed": 2003}


class Audited(NamedTuple):
    cost: float
    gem: float
    simulated: float


def audited(network: sca_opt.Network, design: Any) -> Audited:
    gem, simulated = sca_opt.evaluate(network, design), sca_opt.simulate(network, design, **AUDIT)
    return Audited(gem.objective or 0, gem.max_blocking or 0, simulated.max_blocking or 0)


def paper_blocking(name: str) -> float:
    facts = PUBLISHED[name]
    if "published_simulation" in facts:
        return float(facts["published_simulation"]["max_blocking"])
    return float(max(facts["published_gem"][0]["simulated_blocking"]))


def design_sections() -> tuple[dict[str, str], list[list[str]]]:
    costs, blocking, designs, seconds = [], [], {}, {}
    for name, facts in PUBLISHED.items():
        network = sca_opt.read(INSTANCES / f"{name}.toml")
        safe = sca_opt.solve(network, safe=True)
        others = (
            facts["published_design"],
            sca_opt.solve(network, method="coordinate"),
            sca_opt.solve(network),
        )
        four = designs[name] = [audited(network, design) for design in (*others, safe)]
        seconds[name] = safe.seconds
        premium = f"{100 * (four[3].cost / four[2].cost - 1):.1f}%"
        costs.append([name, *(f"{d.cost:g}" for d in four), premium, f"{safe.seconds:.1f}"])
        blocking.append(
            [
                name,
                f"{paper_blocking(name):.4f}",
                *(f"{d.gem:.5f} / {d.simulated:.5f}" for d in four),
            ]
        )
        print(*costs[-1], four[3].simulated, file=sys.stderr)
    methods = ["published", "coordinate", "exact", "safe"]
    broken = [sum(four[i].simulated > 0.001 for four in designs.values()) for i in range(4)]
    blocking.append(["over 0.001 in simulation", "", *(f"{count} of 21" for count in broken)])
    sections = {
        "costs": table(["network", *methods, "safe over exact", "`--safe`, s"], costs),
        "blocking": table(["network", "paper's simulation", *methods], blocking),
    }
    return sections, safety_targets(designs, seconds)


def safety_targets(designs: dict[str, list[Audited]], seconds: dict[str, float]) -> list[list[str]]:
    premiums = [100 * (safe.cost / exact.cost - 1) for _, _, exact, safe in designs.values()]
    towers = [name for name in designs if name.startswith("tower")]
    holding = sum(four[3].simulated <= 0.001 for four in designs.values())
    cheaper = sum(designs[name][3].cost < designs[name][0].cost for name in towers)
    small = max(value for name, value in seconds.items() if name not in towers)
    tall, mean = max(seconds[name] for name in towers), statistics.fmean(premiums)
    return [
        [
            "Safe designs that meet 0.001 in 400 unused runs",
            "21",
            str(holding),
            verdict(holding == 21),
        ],
        [
            "Largest cost over the GEM optimum",
            "10%",
            f"{max(premiums):.1f}%",
            verdict(max(premiums) <= 10),
        ],
        ["Mean cost over the GEM optimum", "4.5%", f"{mean:.2f}%", verdict(mean <= 4.5)],
        ["Safe towers cheaper than the published ones", "3", str(cheaper), verdict(cheaper == 3)],
        ["`--safe`, slowest small network", "15 s", f"{small:.1f} s", verdict(small <= 15)],
        ["`--safe`, slowest tower", "90 s", f"{tall:.1f} s", verdict(tall <= 90)],
    ]


def times_ciw() -> float:
    """Simulated seconds for each second of one core, ours over Ciw's."""
    series = sca_opt.generate("series")
    network = series.replace(corridors=[c.replace(congestion="constant") for c in series])
    capacity, started = [10, 9, 8], time.monotonic()
    ciw_simulation(network, capacity, seed=1).simulate_until_max_time(22_000)
    theirs = time.monotonic() - started
    return theirs / (sca_opt.simulate(network, capacity, replications=300, workers=1).seconds / 300)


def speed_targets() -> list[list[str]]:
    path = INSTANCES / f"{TOWER}.toml"
    tower, design = sca_opt.read(path), PUBLISHED[TOWER]["published_design"]
    sca_opt.simulate(tower, design, replications=1)  # Compiles or loads the kernel.
    single = sca_opt.simulate(tower, design, workers=1)
    assert single.simulation is not None
    rate, ratio = single.simulation.events / single.seconds / 1e6, times_ciw()
    paper = sca_opt.simulate(tower, design, horizon=42_000).seconds
    short, long = (in_worker("simulate", path, horizon)["megabytes"] for horizon in (22e3, 22e5))
    return [
        [
            "Events a second on one core, tower at rate 1",
            "10 million",
            f"{rate:.1f} million",
            verdict(rate >= 10),
        ],
        [
            "Times as fast as Ciw, three constant-speed corridors",
            "100",
            f"{ratio:.0f}",
            verdict(ratio >= 100),
        ],
        [
            "The paper's seven-hour experiment: 30 runs of 42,000 s",
            "10 s",
            f"{paper:.1f} s",
            verdict(paper <= 10),
        ],
        [
            "Peak memory at 100 times the horizon",
            "no growth",
            f"{short:.0f} MB, then {long:.0f} MB",
            verdict(long <= 1.02 * short),
        ],
    ]


def main() -> None:
    speed = speed_targets()
    sections, safety = design_sections()
    targets = table(["what", "target", "measured", ""], safety + speed)
    publish("results.md", hardware=hardware(), targets=targets, **sections)


if __name__ == "__main__":
    main()
