"""Hard problems, and SCIP on the GEM equations: rewrite those figures of docs/performance.md.

Usage: python -m benchmarks.proofs. Takes about 11 minutes.
"""

import sca_opt
from benchmarks.families import published
from benchmarks.hard_cases import FAMILIES, mesh
from benchmarks.measuring import family_row, outcome
from benchmarks.pages import FIRST_SEED, ROOT, publish, table
from benchmarks.scip_peer import solve_directly

SEEDS = 12
THRESHOLDS = (0.01, 0.05, 0.1)
SECONDS_FOR_PUBLISHED, SECONDS_FOR_PEER = 20, 60


def loose() -> str:
    rows = []
    for epsilon in THRESHOLDS:
        networks = (network.replace(epsilon=epsilon) for network in published())
        results = [sca_opt.solve(n, time_limit=SECONDS_FOR_PUBLISHED) for n in networks]
        slowest = max(results, key=lambda result: result.seconds)
        confirmed = sum(bool(result.confirmed) for result in results)
        rows.append([epsilon, f"{confirmed} of {len(results)}", outcome(slowest)])
    return table(["threshold", "proven and confirmed", "the slowest"], rows)


def families() -> str:
    seeds = range(FIRST_SEED, FIRST_SEED + SEEDS)
    rows = [family_row(name, map(make, seeds), limit, gap) for name, make, limit, gap in FAMILIES]
    return table(["family", "limit, s", "finished", "median, s", "the worst"], rows)


def against_scip() -> str:
    networks = [
        sca_opt.read(ROOT / "instances" / "merge-5-rate-2.toml"),
        sca_opt.read(ROOT / "instances" / "tower-10-rate-0.25.toml"),
        mesh(50, FIRST_SEED),
    ]
    rows = []
    for network in networks:
        ours, peer = sca_opt.solve(network), solve_directly(network, SECONDS_FOR_PEER)
        ratio = ("" if peer.is_proven else "over ") + f"{peer.seconds / ours.seconds:.0f}"
        figures = (
            f"{peer.cost:g}" if peer.cost else "none",
            f"{peer.bound:.6g}",
            f"{peer.seconds:.1f}",
        )
        rows.append([network.name, f"{ours.objective:g}", f"{ours.seconds:.2f}", *figures, ratio])
    headers = ["network", "optimum", "ours, s", "SCIP's cost", "its bound", "SCIP, s", "ratio"]
    return table(headers, rows)


def main() -> None:
    sca_opt.solve(mesh(20, 0))  # Imports are paid for before any clock starts.
    publish("performance.md", loose=loose(), hard=families(), scip=against_scip())


if __name__ == "__main__":
    main()
