"""Measure the simulator and the safe designs, and rewrite the figures of docs/results.md.

Usage: python -m benchmarks.simulation. Takes about 10 minutes.
"""

import json
import statistics
import sys
import time
from typing import Any, NamedTuple

import sca_opt
from benchmarks.ciw_peer import ciw_simulation
from benchmarks.families import published, station, varied
from benchmarks.measuring import in_worker
from benchmarks.pages import ROOT, hardware, publish, table

INSTANCES = ROOT / "instances"
PUBLISHED = json.loads((INSTANCES / "published.json").read_text())
TOWER = "tower-10-rate-1"
# The search for a safe design never draws the seeds that `simulate` does.
AUDIT: dict[str, Any] = {"replications": 400, "seed": 2003}

# Seeds under this, of networks and of searches, were used while the safe design was developed.
FIRST_SEED, SEARCHES = 2000, 3


class Audited(NamedTuple):
    cost: float
    gem: float
    simulated: float


def audited(network: sca_opt.Network, design: Any) -> Audited:
    gem, simulated = sca_opt.evaluate(network, design), sca_opt.simulate(network, design, **AUDIT)
    return Audited(gem.objective or 0, gem.max_blocking or 0, simulated.max_blocking or 0)


def safe_design(network: sca_opt.Network, seed: int) -> sca_opt.Result:
    return sca_opt.solve(network, safe=sca_opt.SimulationSettings(seed=seed))


def other_seed(seed: int) -> list[object]:
    """The safe designs of all the published networks from one more search each."""
    results = [safe_design(network, seed) for network in published()]
    premiums = [r.safety.premium or 0 for r in results if r.safety]
    failed = sum(audited(r.network, r).simulated > 0.001 for r in results)
    return [seed, f"{100 * statistics.fmean(premiums):.2f}%", f"{failed} of {len(results)}"]


def paper_blocking(name: str) -> float:
    facts = PUBLISHED[name]
    if "published_simulation" in facts:
        return float(facts["published_simulation"]["max_blocking"])
    return float(max(facts["published_gem"][0]["simulated_blocking"]))


def design_sections() -> dict[str, str]:
    costs, blocking, designs = [], [], {}
    for name, facts in PUBLISHED.items():
        network = sca_opt.read(INSTANCES / f"{name}.toml")
        safe = safe_design(network, FIRST_SEED)
        others = (
            facts["published_design"],
            sca_opt.solve(network, method="coordinate"),
            sca_opt.solve(network),
        )
        four = designs[name] = [audited(network, design) for design in (*others, safe)]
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
    premiums = [safe.cost / exact.cost - 1 for _, _, exact, safe in designs.values()]
    costs.append(["mean", *[""] * 4, f"{100 * statistics.fmean(premiums):.2f}%", ""])
    return {
        "costs": table(["network", *methods, "safe over exact", "`--safe`, s"], costs),
        "blocking": table(["network", "paper's simulation", *methods], blocking),
    }


def unseen_rows() -> list[list[object]]:
    """Networks and seeds that played no part in developing the safe design."""
    networks = [station(60, seed) for seed in range(FIRST_SEED, FIRST_SEED + 3)]
    networks += [varied(seed)[2] for seed in range(FIRST_SEED, FIRST_SEED + 84, 7)]
    rows: list[list[object]] = []
    for seed, network in enumerate(networks, start=FIRST_SEED):
        safe = safe_design(network, seed)
        assert safe.safety and safe.safety.premium is not None
        attempts = sum(row.step == "confirm" for row in safe.rounds)
        figures = (
            f"{safe.objective:g}",
            f"{100 * safe.safety.premium:.1f}%",
            attempts,
            f"{safe.seconds:.1f}",
        )
        rows.append(
            [network.name, len(network), *figures, f"{audited(network, safe).simulated:.5f}"]
        )
        print(*rows[-1], file=sys.stderr)
    return rows


def times_ciw() -> float:
    """Simulated seconds for each second of one core, ours over Ciw's."""
    series = sca_opt.generate("series")
    network = series.replace(corridors=[c.replace(congestion="constant") for c in series])
    capacity, started = [10, 9, 8], time.monotonic()
    ciw_simulation(network, capacity, seed=1).simulate_until_max_time(22_000)
    theirs = time.monotonic() - started
    return theirs / (sca_opt.simulate(network, capacity, replications=300, workers=1).seconds / 300)


def speed_rows() -> list[list[str]]:
    path = INSTANCES / f"{TOWER}.toml"
    tower, design = sca_opt.read(path), PUBLISHED[TOWER]["published_design"]
    sca_opt.simulate(tower, design, replications=1)  # Compiles or loads the kernel.
    single = sca_opt.simulate(tower, design, workers=1)
    assert single.simulation is not None
    rate, ratio = single.simulation.events / single.seconds / 1e6, times_ciw()
    paper = sca_opt.simulate(tower, design, horizon=42_000).seconds
    short, long = (in_worker("simulate", path, horizon)["megabytes"] for horizon in (22e3, 22e5))
    return [
        ["Events a second on one core, tower at rate 1", f"{rate:.1f} million"],
        ["Times as fast as Ciw, three constant-speed corridors", f"{ratio:.0f}"],
        ["The paper's seven-hour experiment: 30 runs of 42,000 s", f"{paper:.1f} s"],
        ["Peak memory, and at 100 times the horizon", f"{short:.0f} MB, then {long:.0f} MB"],
    ]


def main() -> None:
    speed = table(["what", "measured"], speed_rows())
    publish("results.md", hardware=hardware(), speed=speed, **design_sections())
    headers = ["network", "parts", "safe cost", "over GEM", "confirmations", "seconds", "audit"]
    publish("results.md", unseen=table(headers, unseen_rows()))
    seeds = map(other_seed, range(FIRST_SEED + 1, FIRST_SEED + SEARCHES))
    publish("results.md", seeds=table(["seed", "mean over exact", "audits failed"], list(seeds)))


if __name__ == "__main__":
    main()
