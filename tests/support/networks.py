"""Networks for tests."""

import json
import random
from pathlib import Path

from sca_opt import Network, read

ROOT = Path(__file__).parents[2]
PUBLISHED = json.loads((ROOT / "instances" / "published.json").read_text())

CURVES = [
    "exponential",
    "exponential",
    "linear",
    "constant",
    {"free_speed": 1.0, "speed_a": 0.5, "speed_b": 0.2},
    {"points": [[0, 1.3], [1, 1.2], [2.5, 0.6], [5, 0]]},
    {"points": [[0.5, 1.2], [1, 1.35], [2, 1.3], [2.3, 0.4], [4, 0.45], [5, 0.2]]},
]


def random_network(seed, most=5, thresholds=(1e-6, 1e-4, 1e-3, 1e-3, 0.01, 0.05, 0.15, 0.3)):
    """Two to `most` corridors, with ties, rejoining splits, inner arrivals and idle corridors."""
    rng = random.Random(seed)
    size = rng.randint(2, most)
    rates = rng.choice(
        [[0.1], [0.2], [0.05, 0.1, 0.3], [0.2, 0.2001], [1e-5, 1e-3, 0.01], [0.6, 0.3]]
    )
    curve = rng.choice([*CURVES, None, None])
    corridors, fed = [], set()
    for index in range(size):
        keys = {
            "name": f"c{index}",
            "length": rng.choice([3, 4.5, 6, 8]),
            "cost": rng.choice([1, 1, 1.5, 2, 3.7]),
            "congestion": curve or rng.choice(CURVES),
        }
        if index == 0 or rng.random() < (0.25 if keys["name"] in fed else 0.9):
            keys["arrival_rate"] = rng.choice(rates)
        if rng.random() < 0.15:
            keys["epsilon"] = rng.choice(thresholds)
        later = [f"c{other}" for other in range(index + 1, size)]
        if len(later) > 1 and rng.random() < 0.4:
            shares = rng.choice([(0.5, 0.5), (0.6, 0.4), (0.9, 0.1)])
            keys["to"] = dict(zip(rng.sample(later, 2), shares, strict=True))
        elif later and rng.random() < 0.9:
            keys["leave"] = rng.choice([0, 0, 0, 0.5])
            keys["to"] = {rng.choice(later): 1 - keys["leave"]}
        fed.update(keys.get("to", ()))
        corridors.append(keys)
    return Network(corridors, epsilon=rng.choice(thresholds))


def non_monotone_merge():
    return Network(
        [
            {"name": "a", "length": 8, "arrival_rate": 1, "to": "c"},
            {"name": "b", "length": 8, "arrival_rate": 3, "to": "c"},
            {"name": "c", "length": 8},
        ]
    )


def small_fork(**changes):
    """Three corridors of unequal length and cost, small enough to enumerate."""
    corridors = [
        {"name": "hall", "length": 6, "arrival_rate": 0.3, "to": {"east": 0.6, "west": 0.4}},
        {"name": "east", "length": 4, "cost": 2.5},
        {"name": "west", "length": 5, "cost": 1.5},
    ]
    return Network([c | changes.pop(c["name"], {}) for c in corridors], **changes)


def instance_path(name):
    return ROOT / "instances" / f"{name}.toml"


def published(name):
    return read(instance_path(name))


def two_way_passage(**changes):
    """A passage between a platform and a hall, and two ways from the hall to the street."""
    data = {
        "exits": ["street", "yard"],
        "corridors": [
            {"name": "passage", "start": "platform", "end": "hall", "length": 6},
            {"name": "front", "start": "hall", "end": "street", "length": 4, "cost": 2},
            {"name": "back", "start": "hall", "end": "yard", "length": 7},
        ],
        "trips": [
            {"from": "platform", "rate": 0.3},
            {"from": "yard", "to": "platform", "rate": 0.1},
        ],
    }
    return Network.from_dict(data | changes)


def lattice(seed):
    """Rows of corridors that split evenly and meet again, so that most merges are near a tie."""
    rng = random.Random(seed)
    width, depth = rng.choice([(2, 3), (2, 4), (3, 3)])
    corridors = []
    for row in range(depth):
        for place in range(width):
            keys = {"name": f"r{row}p{place}", "length": rng.choice([4, 6, 8])}
            keys["cost"] = rng.choice([1, 1.3, 2.1])
            if not row or rng.random() < 0.2:
                keys["arrival_rate"] = rng.choice([0.6, 0.6, 0.61]) / (2 if row else 1)
            if row < depth - 1:
                onward = rng.sample(range(width), rng.choice([1, 2, 2]))
                keys["to"] = {f"r{row + 1}p{k}": 1 / len(onward) for k in onward}
            corridors.append(keys)
    network = Network(corridors, epsilon=rng.choice([0.001, 0.02, 0.1, 0.2]))
    some = {"corridors": rng.sample(network.names, 4), "limit": 0.05}
    rules = [{"kind": "max_stall_risk"} | keys for keys in ({"limit": 0.2}, some)]
    return network.replace(rules=rng.choice([[], [], [], rules[:1], rules[1:], rules]))
