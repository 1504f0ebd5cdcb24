"""One measurement in a process of its own, so that its peak memory is its own.

Usage: python -m benchmarks.worker METHOD INSTANCE SECONDS [GAP]. Prints one line of JSON.
"""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import sca_opt
from sca_opt.formulation.problem import Problem


def peak_megabytes() -> float:
    """Linux carries a parent's peak over to `ru_maxrss`, but not to VmHWM."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def nomad(network: sca_opt.Network, seconds: float) -> dict[str, Any]:
    """NOMAD on the same oracle, from a roomy feasible design, with one constraint a corridor."""
    import PyNomad

    problem, started, trail = Problem.plain(network), time.monotonic(), list[Any]()
    start = [1] * len(network)
    for j, station in enumerate(problem.oracle.stations):
        while station.split(problem.oracle.topology.demand[j], start[j])[0] > 1e-9:
            start[j] *= 2

    def blackbox(point: Any) -> int:
        capacity = [round(point.get_coord(j)) for j in range(len(network))]
        flows, cost = problem.oracle.evaluate(capacity), network.cost_of(capacity)
        excess = [flows.blocking(j) - limit for j, limit in enumerate(problem.thresholds)]
        now = time.monotonic() - started
        if max(excess) <= 0 and now <= seconds and (not trail or cost < trail[-1][1]):
            trail.append((now, cost, None))
        point.setBBO(" ".join(map(str, [cost, *excess])).encode())
        return 1

    options = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * len(network),
        "BB_INPUT_TYPE * I",
        f"MAX_TIME {int(seconds)}",
        "DISPLAY_DEGREE 0",
        # With its default search, NOMAD 4.6 crashes on problems that are all integer.
        "QUAD_MODEL_SEARCH no",
        "DIRECTION_TYPE ORTHO 2N",
    ]
    PyNomad.optimize(blackbox, start, [1] * len(start), [2 * c for c in start], options)
    spent = time.monotonic() - started
    return {
        "status": "feasible",
        "cost": trail[-1][1],
        "bound": None,
        "seconds": spent,
        "trail": trail,
    }


def own(network: sca_opt.Network, method: str, seconds: float, gap: float) -> dict[str, Any]:
    sca_opt.solve(sca_opt.generate("split"))  # Imports are paid for before the clock starts.
    result = sca_opt.solve(network, method=method, time_limit=seconds, gap=gap)
    return {
        "status": result.status,
        "cost": result.objective,
        "bound": result.bound,
        "seconds": result.seconds,
        "trail": [(row.seconds, row.objective, row.gap) for row in result.rounds],
    }


def main(method: str, path: str, seconds: str, gap: str = "0") -> None:
    network = sca_opt.read(path)
    if method == "simulate":
        design = sca_opt.solve(network)
        found = {
            "seconds": sca_opt.simulate(
                network, design, horizon=float(seconds), replications=2
            ).seconds
        }
    elif method == "nomad":
        found = nomad(network, float(seconds))
    else:
        found = own(network, method, float(seconds), float(gap))
    print(json.dumps(found | {"megabytes": peak_megabytes()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
