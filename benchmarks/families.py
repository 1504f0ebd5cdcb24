"""Seeded networks of many shapes and curves, beside those of `sca_opt.generate`."""

import random
from typing import Any

import sca_opt

STAIR = {"free_speed": 0.75, "speed_a": 0.45, "speed_b": 0.22}
CURVES: dict[str, Any] = {
    "exponential": "exponential",
    "linear": "linear",
    "constant": "constant",
    "slow": STAIR,
    "measured": {"points": [[0, 1.3], [1, 1.2], [2.5, 0.6], [5, 0.15]]},
}
SHAPES = {
    "series": (3, 12),
    "split": (3, 9),
    "merge": (3, 9),
    "tower": (2, 6),
    "mesh": (6, 20),
    "station": (20, 30),
}


def station(size: int, seed: int) -> sca_opt.Network:
    """Platforms and entrances joined to one hall by chains of walks, stairs and gate lines."""
    rng, arms = random.Random(seed), max(2, size // 12)
    corridors: list[dict[str, Any]] = []

    def chain(name: str, count: int, to: Any) -> dict[str, Any]:
        for step in range(count, 0, -1):
            part = rng.choice(["walk", "walk", "stair", "stair", "gate"])
            low, high = {"walk": (2, 60), "stair": (5, 13), "gate": (1.5, 1.5)}[part]
            keys = {"name": f"{name}-{step}-{part}", "length": round(rng.uniform(low, high), 1)}
            corridors.append(keys | {"to": to} | ({"congestion": STAIR} if part == "stair" else {}))
            to = keys["name"]
        return corridors[-1]

    counts = [(size - 1 + arm) // (2 * arms) for arm in range(2 * arms)]
    ways_out = [chain(f"out{arm}", counts.pop(), None)["name"] for arm in range(arms)]
    weights = [rng.uniform(1, 3) for _ in ways_out]
    shares = {name: weight / sum(weights) for name, weight in zip(ways_out, weights, strict=True)}
    corridors.append({"name": "hall", "length": 25, "to": shares})
    for arm in range(arms):
        chain(f"in{arm}", counts.pop(), "hall")["arrival_rate"] = round(rng.uniform(0.2, 1.0), 2)
    return sca_opt.Network(corridors[::-1], name=f"station-{size}-seed-{seed}")


def varied(seed: int) -> tuple[str, str, sca_opt.Network]:
    """A shape, a curve and their network. Seeds in a row go through every pair of the two."""
    rng, curves = random.Random(seed), [*CURVES, "mixed"]
    shape, curve = list(SHAPES)[seed % len(SHAPES)], curves[seed // len(SHAPES) % len(curves)]
    size, rate = rng.randint(*SHAPES[shape]), rng.choice([0.2, 0.5, 1, 2])
    if shape == "station":
        network = station(size, seed)
    else:
        network = sca_opt.generate(shape, size, rate / (size if shape == "tower" else 1), seed)
    is_even = rng.random() < 0.5
    corridors = [
        corridor.replace(
            congestion=CURVES[rng.choice(list(CURVES)) if curve == "mixed" else curve],
            length=corridor.length if is_even else round(rng.uniform(2, 30), 1),
        )
        for corridor in network
    ]
    return shape, curve, network.replace(corridors=corridors, name=f"{shape}-{curve}-{seed}")
