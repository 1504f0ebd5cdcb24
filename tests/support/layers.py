"""Give a seeded network scenarios, or draw its parts anew as a plan."""

import sca_opt
from tests.support.situations import situations

_ROUTES = ("to", "leave")


def _trips(rng, junctions, rates):
    trips = []
    for _ in range(rng.randint(1, 3)):
        origin, *others = rng.sample(junctions, len(junctions))
        trip = {"from": origin, "rate": rng.choice(rates) * rng.choice([0.3, 0.6, 1])}
        trip |= rng.choice([{}, {"to": others[0]}, {"to": others[0]}, {"to": others[:2]}])
        trips.append(trip | ({"via": others[-1]} if rng.random() < 0.1 else {}))
    return trips


def _as_plan(rng, corridors, rates):
    junctions = ["a"]
    for index, keys in enumerate(corridors):
        is_ring = len(junctions) > 1 and rng.random() < 0.4
        ends = rng.sample(junctions, 2) if is_ring else [rng.choice(junctions), f"j{index}"]
        junctions += [] if is_ring else ends[1:]
        for key in (*_ROUTES, *["arrival_rate"] * (rng.random() < 0.8)):
            keys.pop(key, None)
        keys |= dict(zip(("start", "end"), rng.sample(ends, 2), strict=True))
        keys["two_way"] = rng.choice([None, None, None, True, False])
    return junctions, {"exits": rng.sample(junctions, 1), "trips": _trips(rng, junctions, rates)}


def _scenario(rng, index, names, rates, junctions, thresholds):
    changes = [
        {"demand": rng.choice([0.5, 1.02, 1.3])},
        {"arrival_rate": {rng.choice(names): rng.choice([0, *rates])}},
        {"epsilon": rng.choice(thresholds)},
        {"period": 300},
        {"closed": rng.sample(names, 1)},
        {"close_each": rng.sample(names, rng.randint(1, 2))},
        *([{"trips": _trips(rng, junctions, rates)}] * 3 if junctions else []),
    ]
    chosen = rng.sample(changes, rng.randint(0, 3))
    return {"name": f"s{index}"} | {key: value for each in chosen for key, value in each.items()}


def with_layers(rng, network, thresholds):
    """Drawn again until everyone has a way, and the turns form no cycle."""
    rates = [c.arrival_rate for c in network if c.arrival_rate]
    is_plan = len(network) < 5 and rng.random() < 0.55
    while True:
        data = network.to_dict()
        junctions, plan = _as_plan(rng, data["corridors"], rates) if is_plan else ([], {})
        count = rng.choice([0, 0, 2, 3] if is_plan else [1, 2, 3, 4])
        scenarios = [
            _scenario(rng, index, network.names, rates, junctions, thresholds)
            for index in range(count)
        ]
        try:
            layered = sca_opt.Network.from_dict(data | plan | {"scenarios": scenarios})
            situations(layered)
        except sca_opt.InputError:
            continue
        return layered
