"""Switch each step of the exact method off in turn, and rewrite that table of docs/performance.md.

Usage: python -m benchmarks.ablation [--first-seed N] [--family TEXT] [--off SWITCH[+SWITCH]]...
With any option it only prints. It runs on one core, and takes about 15 minutes.
"""

import argparse
import os
import random
import sys
import time
from collections.abc import Sequence
from dataclasses import fields
from itertools import count
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import pyomo.environ as pyo

import sca_opt
from benchmarks.families import office_plan, station, with_doors, with_scenarios
from benchmarks.hard_cases import Family, coded_mesh, mesh
from benchmarks.modelling import model_of
from benchmarks.pages import FIRST_SEED, ROOT, publish, table
from benchmarks.real_buildings import mixed_network
from benchmarks.scip_peer import Pricing
from sca_opt.search.parameters import Parameters, using

# The check of neighbours guards a proof, and is not there for speed.
SWITCHES = [f.name for f in fields(Parameters) if f.default is True and f.name != "neighbour_check"]
NO_NARROWING, DENSITY = {"kind": "no_narrowing"}, {"kind": "max_density", "limit": 1.0}


def _generated(kind: str, size: int, least_rate: float, seed: int) -> sca_opt.Network:
    """These shapes have no randomness, so the seed picks the rate."""
    return sca_opt.generate(kind, size, least_rate * (1 + seed * 0.618 % 1))


def _lattice(seed: int) -> sca_opt.Network:
    """Seven pairs of corridors, each of which feeds both of the next pair equally."""
    rng = random.Random(seed)
    parts: list[dict[str, Any]] = [
        {"name": f"c{n}", "length": rng.choice([3, 5, 8, 20])} for n in range(14)
    ]
    for n, keys in enumerate(parts[:-2]):
        keys["to"] = {f"c{n - n % 2 + step}": 0.5 for step in (2, 3)}
    for keys in parts[:2]:
        keys["arrival_rate"] = rng.choice([0.5, 0.75, 1.5])
    return sca_opt.Network(parts, 0.1)


def _loose_and_mixed(seed: int) -> sca_opt.Network:
    """The first mesh of 45 to 55 mixed parts, from a hundred times this seed on."""
    networks = map(mixed_network, count(100 * seed))
    fitting = (each for each in networks if "mesh" in (each.name or "") and 45 <= len(each) <= 55)
    return next(fitting).replace(epsilon=0.1)


def _with_time_priced(seed: int) -> Any:
    return model_of(mesh(12, seed), Pricing(of_occupant=1000))


def _least_time_on_a_budget(seed: int) -> Any:
    model = sca_opt.build_model(network := mesh(12, seed))
    budget = 2.5 * (sca_opt.solve(network).objective or 0)
    model.budget = pyo.Constraint(expr=model.cost.expr <= budget)
    model.cost.set_value(sum(sca_opt.measures(model).occupancy.values()))
    return model


# Each family with its number of seeds. The last is one hard network, on which the method was tuned.
FAMILIES = [
    (Family("series 200", lambda seed: _generated("series", 200, 1, seed), 4), 3),
    (Family("tower 50", lambda seed: _generated("tower", 50, 0.1, seed), 4), 3),
    (Family("mesh 70", lambda seed: mesh(70, seed), 4), 3),
    (Family("mesh 20 at 0.1", lambda seed: mesh(20, seed, epsilon=0.1), 4), 3),
    (Family("mesh 450 to 0.1%", lambda seed: mesh(450, seed), 6, 1e-3), 3),
    (Family("mesh 60, no narrowing", lambda seed: mesh(60, seed, rules=[NO_NARROWING]), 5), 3),
    (Family("mesh 70, density", lambda seed: mesh(70, seed, rules=[DENSITY]), 5), 3),
    (Family("mesh 1,000, code, to 0.05%", coded_mesh, 15, 5e-4), 2),
    (Family("lattice 14 at 0.1", _lattice, 5), 3),
    (Family("mixed 50 at 0.1", _loose_and_mixed, 6), 3),
    (Family("mesh 12, time priced", _with_time_priced, 4), 3),
    (Family("mesh 12, time on a budget", _least_time_on_a_budget, 4), 3),
    (Family("station 40, doors", lambda seed: with_doors(station(40, seed)), 5), 3),
    (Family("station 40, 5 scenarios", lambda s: with_scenarios(station(40, s), 5, s), 5), 3),
    (Family("station 20, 30 scenarios", lambda s: with_scenarios(station(20, s), 30, s), 6), 2),
    (Family("office plan 18, 7 scenarios", lambda seed: office_plan(18, seed), 6), 2),
    (Family("`mesh-100`", lambda _: sca_opt.read(ROOT / "instances/scale/mesh-100.json"), 10), 1),
]


class Timing(NamedTuple):
    seconds: float  # of CPU time
    result: sca_opt.Result

    @property
    def is_finished(self) -> bool:
        return bool(self.result.confirmed) or self.result.stop_reason == "gap"


def timed(family: Family, seed: int, parameters: Parameters) -> Timing:
    problem = family.make(seed)
    with using(parameters):
        started = time.process_time()
        result = sca_opt.solve(problem, time_limit=family.seconds, gap=family.gap)
        return Timing(time.process_time() - started, result)


def timed_with_all_on(family: Family, seed: int) -> tuple[Timing, set[str]]:
    """Also the switches that the search looked at. No other could have changed its course."""
    consulted = set()

    class Recording(Parameters):
        def __getattribute__(self, name: str) -> Any:
            consulted.add(name)
            return super().__getattribute__(name)

    parameters = Recording()
    return timed(family, seed, parameters), consulted


def measure(family: Family, seeds: range, variants: Sequence[str]) -> dict[str, list[Timing]]:
    """The timings by variant, with "" for all steps on. An idle variant is left out."""
    timings: dict[str, list[Timing]] = {variant: [] for variant in ("", *variants)}
    for seed in seeds:
        usual, consulted = timed_with_all_on(family, seed)
        for variant, found in timings.items():
            off: dict[str, Any] = dict.fromkeys(variant.split("+"), False)
            is_idle = consulted.isdisjoint(off)
            found.append(usual if is_idle else timed(family, seed, Parameters(**off)))
            check_agreement(usual.result, found[-1].result)
            if not (variant and is_idle):
                print(family.name, seed, variant, cell(found[-1:]), sep="; ", file=sys.stderr)
    return {name: found for name, found in timings.items() if not name or found != timings[""]}


def check_agreement(*results: sca_opt.Result) -> None:
    bound = max((r.bound for r in results if r.bound is not None), default=0.0)
    if any(r.objective is not None and r.objective < bound * (1 - 1e-6) for r in results):
        raise SystemExit(f"{results[0].network.name}: one run's design is under another's bound")


def cell(timings: Sequence[Timing], usual: Sequence[Timing] = ()) -> str:
    """The mean time, or its ratio to the usual one, then the count and mean gap of the unproven."""
    mean = geometric_mean(each.seconds for each in timings)
    text = f"{mean / geometric_mean(u.seconds for u in usual):.1f}" if usual else f"{mean:.2f} s"
    gaps = [each.result.gap for each in timings if not each.is_finished]
    if None in gaps:
        return f"{text} ({len(gaps)}: no design)"
    if gaps:
        return f"{text} ({len(gaps)}: {100 * fmean(gap or 0 for gap in gaps):.2g}%)"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--family", default="", help="only families whose name holds this text")
    parser.add_argument("--off", action="append", help=f"of {', '.join(SWITCHES)}")
    arguments = parser.parse_args()
    first, variants = arguments.first_seed, arguments.off or SWITCHES
    if unknown := {name for variant in variants for name in variant.split("+")} - {*SWITCHES}:
        parser.error(f"no such switch: {', '.join(sorted(unknown))}")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    sca_opt.solve(with_doors(mesh(20, 0)))  # Imports are paid for before any clock starts.
    columns = {
        family.name: measure(family, range(first, first + seeds), variants)
        for family, seeds in FAMILIES
        if arguments.family in family.name
    }
    rows = [["all on", *(cell(column[""]) for column in columns.values())]]
    rows += [
        [f"`{name}`", *(cell(c[name], c[""]) if name in c else "" for c in columns.values())]
        for name in variants
    ]
    print(text := table(["switched off", *columns], rows))
    if not sys.argv[1:]:
        publish("performance.md", ablation=text)


if __name__ == "__main__":
    main()
