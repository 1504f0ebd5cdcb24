"""Bounds on the occupancy, and GEM in batches, against one queue and one design at a time."""

import random

import numpy as np
import pytest

from sca_opt import Corridor
from sca_opt.queueing.batch import evaluate_batch
from sca_opt.queueing.batch_states import states
from sca_opt.queueing.gem import Gem
from sca_opt.queueing.passage import queue_of
from tests.support import reference
from tests.support.mixed import bare_network
from tests.support.networks import CURVES

PARTS = [
    *({"length": 8, "congestion": curve} for curve in (*CURVES[1:], "sfpe", "weidmann")),
    {"kind": "stair", "length": 5},
    {"kind": "door"},
    {"kind": "gate", "unit_flow": 0.5},
    {"kind": "escalator", "length": 12, "unit_flow": 1.5},
]
each_part = pytest.mark.parametrize("keys", PARTS, ids=range(len(PARTS)))


@each_part
def test_no_size_of_a_range_holds_more_than_its_bound(keys):
    rng, queue = random.Random(1), queue_of(Corridor(name="a", **keys))
    for _ in range(25):
        first, inflow = rng.randint(1, 150), rng.choice([0.05, 0.7, 3])
        last = first + rng.choice([0, 1, 7, 90])
        most = max(queue.state(inflow, size).occupancy for size in range(first, last + 1))
        assert most <= queue.most_occupancy(inflow, first, last) * (1 + 1e-12)


@each_part
def test_the_slope_of_the_occupancy_lies_within_the_variances(keys):
    rng, queue = random.Random(2), queue_of(Corridor(name="a", **keys))
    for _ in range(25):
        size, low = rng.randint(1, 150), rng.choice([0.05, 0.7, 3])
        inflows = np.geomspace(low, low * rng.choice([1.001, 1.05, 2]), 20)
        held = [queue.state(inflow, size).occupancy for inflow in inflows]
        slopes, noise = np.diff(held) / np.diff(np.log(inflows)), 1e-7 * queue.places(size)
        least, most = queue.variance_range(inflows[0], inflows[-1], size)
        assert least - noise <= slopes.min() <= slopes.max() <= most + noise


@each_part
def test_a_batch_of_queues_equals_each_alone(keys):
    rng, queue = np.random.default_rng(3), queue_of(Corridor(name="a", **keys))
    sizes = np.append(np.geomspace(1, 2500, 197).astype(int), [15, 16, 17])
    inflows = 10 ** rng.choice([-40, -9.5, -8, -1, 0, 0.5, 1, 2, 7], 200) * rng.uniform(1, 3, 200)
    alone = np.array([queue.state(*pair) for pair in zip(inflows, sizes.tolist(), strict=True)]).T
    found = states(queue, inflows, sizes)
    assert found[:2] == pytest.approx(alone[:2], rel=1e-9, abs=1e-200)
    assert found[2] == pytest.approx(alone[2], rel=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_a_batch_of_designs_equals_the_reference(seed):
    network = bare_network(random.Random(seed), None)
    designs = np.random.default_rng(seed).integers(1, 30, (len(network), 8))
    together = evaluate_batch(Gem(network), designs)
    for index, sizes in enumerate(designs.T.tolist()):
        expected = reference.gem(network, dict(zip(network.names, sizes, strict=True)))
        alone = evaluate_batch(Gem(network), designs[:, [index]])
        for key in ("blocking", "throughput", "occupancy"):
            values = pytest.approx([expected[name][key] for name in network.names], 1e-7, 1e-12)
            assert getattr(together, key)[:, index] == values
            assert getattr(alone, key)[:, 0] == values
