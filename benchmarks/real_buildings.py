"""Seeded problems like real buildings: plans, doors, slack rules, stations, mixed parts."""

import random
from typing import Any

import sca_opt
from benchmarks.families import CURVES, office_plan
from benchmarks.route_families import station_plan
from sca_opt.network.views import views_of

Keys = dict[str, Any]


def with_slack_rule(network: sca_opt.Network) -> sca_opt.Network:
    return network.replace(rules=[{"kind": "max_travel_time", "limit": 1000}])


def with_one_door(network: sca_opt.Network) -> sca_opt.Network:
    last = next(part for part in reversed(network.corridors) if not part.to)
    parts = [part.replace(to="door") if part is last else part for part in network]
    return network.replace(corridors=[*parts, {"name": "door", "kind": "door", "cost": 20}])


def with_one_scenario(network: sca_opt.Network) -> sca_opt.Network:
    """Each part then has one lane, as in a plan whose corridors are one-way."""
    return network.replace(scenarios=[{"name": "usual"}])


def office(seed: int, scenarios: bool = False, stall_limit: float | None = None) -> sca_opt.Network:
    plan = office_plan(60, seed)
    rules = [{"kind": "max_stall_risk", "limit": stall_limit}] if stall_limit else []
    return plan.replace(scenarios=plan.scenarios if scenarios else (), rules=rules)


def as_shares(plan: sca_opt.Network) -> sca_opt.Network:
    """The lanes of a plan as corridors, each at its part's cost."""
    view = views_of(plan.replace(detour=None))[0]
    pairs = zip(view.network, view.lanes, strict=True)
    return sca_opt.Network([part.replace(cost=plan[lane.part].cost) for part, lane in pairs])


def station_of_shares(seed: int) -> sca_opt.Network:
    """About 100 corridors with about 20 merges, some of them exact ties, like an imported one."""
    return as_shares(station_plan(seed, random.Random(seed).choice([2, 4, 8])))


def _mixed_part(rng: random.Random, name: str) -> Keys:
    kind = rng.choice([*["corridor"] * 6, "room", "stair", "stair", "door", "gate", "escalator"])
    keys: Keys = {"name": name, "kind": kind, "cost": rng.choice([1, 1, 1, 1.5, 2, 3])}
    if kind not in ("door", "gate"):
        keys["length"] = rng.choice([3, 5, 8, 8, 12, 20])
    if kind in ("door", "gate", "escalator"):
        keys["cost"] = 20
    if kind in ("gate", "escalator"):
        return keys | {"unit_flow": rng.choice([0.42, 1.25])}
    if kind == "corridor":
        keys["congestion"] = rng.choice([*CURVES.values(), "exponential", "exponential"])
    if rng.random() < 0.15:
        step = rng.choice([0.05, 0.1, 0.3])
        keys["widths"] = [round(0.9 + step * n, 2) for n in range(round(20 / step))]
    return keys


def mixed_network(seed: int) -> sca_opt.Network:
    """8 to 60 parts of every kind, as a mesh, a tree or a lattice, at thresholds up to 0.1."""
    rng = random.Random(seed)
    size, shape = rng.randint(8, 60), rng.choice(["mesh", "mesh", "fan", "funnel", "lattice"])
    parts, fed = [_mixed_part(rng, f"c{n}") for n in range(size)], set[int]()
    for n, keys in enumerate(parts):
        later = {
            "mesh": rng.sample(range(n + 1, n + 7), 1 + (rng.random() < 0.3)),
            "fan": [2 * n + 1, 2 * n + 2],
            "funnel": [size - 1 - (size - 2 - n) // 2] if n < size - 1 else [],
            "lattice": [n - n % 2 + 2, n - n % 2 + 3][rng.random() < 0.3 and n % 2 :],
        }[shape]
        if later := [k for k in later if k < size]:
            shares = rng.choice([(0.5, 0.5), (0.6, 0.4), (0.7, 0.3)]) if later[1:] else (1,)
            keys["to"] = {f"c{k}": share for k, share in zip(later, shares, strict=True)}
        if n not in fed or rng.random() < 0.08:
            keys["arrival_rate"] = rng.choice([0.25, 0.5, 0.75, 1.5]) / (
                3 if shape == "funnel" else 1
            )
        fed.update(later)
    threshold = rng.choice([1e-4, 1e-3, 1e-3, 0.01, 0.01, 0.05, 0.1])
    return sca_opt.Network(parts, threshold, name=f"{shape}-{size}-at-{threshold}")
