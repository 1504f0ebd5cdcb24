"""Time measures, cost curves and the oracle, and rewrite those tables of docs/performance.md.

Usage: python -m benchmarks.modelling [ours|scip|oracle]...
"""

import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

import sca_opt
from benchmarks.families import published
from benchmarks.hard_cases import mesh
from benchmarks.measuring import outcome
from benchmarks.pages import FIRST_SEED, ROOT, publish, table
from benchmarks.scip_peer import Pricing, solve_directly

PRICINGS = {"time": Pricing(of_occupant=12), "power": Pricing(1.5), "root": Pricing(0.5)}
_MESHES, _SECONDS_FOR_SCIP = 6, 60


def model_of(network: sca_opt.Network, pricing: Pricing) -> Any:
    model = sca_opt.build_model(network)
    model.cost.set_value(sum(c.cost * model.capacity[c.name] ** pricing.power for c in network))
    if pricing.of_occupant:
        model.cost.expr += pricing.of_occupant * sum(sca_opt.measures(model).occupancy.values())
    return model


def _instance(name: str) -> sca_opt.Network:
    return sca_opt.read(ROOT / "instances" / f"{name}.toml")


def ours() -> str:
    rows, meshes = [], [mesh(50, FIRST_SEED + n) for n in range(_MESHES)]
    for name, pricing in PRICINGS.items():
        small = [sca_opt.solve(model_of(each, pricing), time_limit=20) for each in published()]
        near = [sca_opt.solve(model_of(each, pricing), time_limit=20, gap=0.005) for each in meshes]
        whole = [sca_opt.solve(model_of(each, pricing), time_limit=10) for each in meshes]
        rows.append(
            [
                name,
                f"{sum(bool(each.confirmed) for each in small)} of {len(small)}",
                f"{median(each.seconds for each in small):.2f}",
                f"{max(each.seconds for each in small):.2f}",
                outcome(max(near, key=lambda each: each.seconds)),
                f"{sum(bool(each.confirmed) for each in whole)} of {len(whole)}",
            ]
        )
    headers = ["objective", "published, proven", "median, s", "slowest, s"]
    return table([*headers, "mesh of 50 to 0.5%, the slowest", "proven in 10 s"], rows)


def scip() -> str:
    rows = []
    for network in map(_instance, ("merge-5-rate-2", "tower-10-rate-0.25")):
        for name, pricing in PRICINGS.items():
            result = sca_opt.solve(model_of(network, pricing))
            largest = [int(1.5 * places) for places in result.capacity.values()]
            listed = pricing._replace(largest=largest if pricing.of_occupant else ())
            peer = solve_directly(network, _SECONDS_FOR_SCIP, listed)
            cost = "none" if peer.cost is None else f"{peer.cost:.2f}"
            rows.append([network.name, name, f"{result.objective:.2f}", f"{result.seconds:.2f}"])
            rows[-1] += [cost, f"{max(peer.bound, 0):.2f}", f"{peer.seconds:.1f}"]
    headers = ["network", "objective", "optimum", "ours, s", "SCIP's cost", "its bound", "SCIP, s"]
    return table(headers, rows)


def _rate(judge: Callable[[Any], object], calls: Any, designs_in_each: int = 1) -> float:
    started = time.perf_counter()
    for each in calls:
        judge(each)
    return len(calls) * designs_in_each / (time.perf_counter() - started)


def oracle() -> str:
    tower, rng, rows = _instance("tower-10-rate-1"), np.random.default_rng(FIRST_SEED), []
    best = np.array([*sca_opt.solve(tower).capacity.values()])
    near = best + rng.integers(-5, 12, (6000, len(best)))
    cases = {
        "near the optimum": (tower, near),
        "20 to 500 places at random": (tower, rng.integers(20, 500, near.shape)),
        "near the optimum, a model with time": (model_of(tower, PRICINGS["time"]), near + 12),
    }
    for name, (problem, designs) in cases.items():
        slow = _rate(lambda design: sca_opt.evaluate(tower, design), designs[:300].tolist())
        judge = sca_opt.Oracle(problem)
        rates = _rate(judge, [designs[1000:]], 5000), _rate(judge, designs[:1000])
        rows.append([name, f"{slow:.0f}", *(f"{r:,.0f} ({r / slow:.0f} times)" for r in rates)])
    return table(["designs", "`evaluate` of the network", "a batch of 5,000", "singly"], rows)


def main() -> None:
    sca_opt.solve(model_of(sca_opt.generate("split"), PRICINGS["time"]))  # This pays for imports.
    for mark, make in {"modelled": ours, "modelled-scip": scip, "oracle": oracle}.items():
        if make.__name__ in (sys.argv[1:] or [make.__name__]):
            print(text := make(), flush=True)
            publish("performance.md", **{mark: text})


if __name__ == "__main__":
    main()
