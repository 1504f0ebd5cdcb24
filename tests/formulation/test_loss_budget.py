"""No accepted design loses more upstream of a corridor than its range allows."""

import random

import pytest

from sca_opt import Network
from sca_opt.formulation.cuts.ranges import flow_ranges
from sca_opt.studies.job import Job
from tests.support import reference
from tests.support.marks import seeds
from tests.support.networks import lattice


def test_a_long_lattice_loses_no_more_than_its_entrances_may():
    corridors = [
        {"name": f"{row}{side}", "length": 6}
        | ({"to": {f"{row + 1}a": 0.5, f"{row + 1}b": 0.5}} if row < 11 else {})
        | ({} if row else {"arrival_rate": 1})
        for row in range(12)
        for side in "ab"
    ]
    ranges = dict(flow_ranges(Job(Network(corridors, epsilon=0.1)).problem))
    # The two entrances may lose 0.1 each, and half of any loss was bound for each later corridor.
    assert ranges[23].most_upstream_loss == pytest.approx(0.1)


@pytest.mark.parametrize("seed", seeds(6, 40))
def test_designs_that_lose_all_they_may_stay_within_the_ranges(seed):
    rng, network = random.Random(seed), lattice(seed).replace(rules=())
    ranges = dict(flow_ranges(Job(network).problem))
    sizes, used = dict.fromkeys(network.names, 200), 0.0
    for name in rng.sample(network.names, len(network)):
        for step in (64, 64, 32, 16, 8, 4, 2, 1):
            smaller = sizes | {name: max(sizes[name] - step, 1)}
            figures = reference.gem(network, smaller)
            if all(own["blocking"] <= network.epsilon for own in figures.values()):
                sizes = smaller
    figures = reference.gem(network, sizes)
    for j, own in ranges.items():
        found = figures[network.names[j]]
        lost = network.demand(network.names[j]) - found["throughput"] / (1 - found["blocking"])
        assert lost <= own.most_upstream_loss + 1e-12
        used = max(used, lost / (own.most_upstream_loss or 1))
    assert used > 0.05
