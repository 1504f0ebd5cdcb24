"""Interval arithmetic encloses the values and the slopes that plain evaluation gives."""

import random

import numpy as np
import pytest

from sca_opt.milp.enclosure import Enclosure

UNARY = [np.sqrt, np.exp, np.log, np.log10, np.absolute, np.negative]
BINARY = [np.add, np.subtract, np.multiply, np.divide]


def formula(rng, depth):
    if not depth:
        shift = rng.choice([0, 0, -1.3, 2])
        return lambda x: x + shift
    one, other, kind = formula(rng, depth - 1), formula(rng, rng.randrange(depth)), rng.random()
    if kind < 0.3:
        unary = rng.choice(UNARY)
        return lambda x: unary(one(x))
    if kind < 0.55:
        power = rng.choice([2.0, 3.0, -1.0, -2.0, 0.5, 1.5])
        return lambda x: np.power(one(x), power)
    binary = rng.choice(BINARY)
    return lambda x: binary(one(x), other(x))


@pytest.mark.parametrize("seed", range(4))
def test_values_and_slopes_are_enclosed(seed):
    rng, checked = random.Random(seed), 0
    for _ in range(150):
        function, start = formula(rng, rng.randint(1, 3)), rng.uniform(0.05, 3)
        end = start + rng.choice([0.01, 0.3, 2])
        with np.errstate(all="ignore"):
            found = function(Enclosure.line(np.float64(start), np.float64(end)))
            values = function(np.linspace(start, end, 101))
        if np.isfinite(values).all() and np.isfinite([*found.value, *found.slope]).all():
            noise, slopes = 1e-9 * (1 + abs(values).max()), 100 * np.diff(values)
            assert found.value[0] - noise <= values.min() <= values.max() <= found.value[1] + noise
            assert found.slope[0] - noise <= slopes.min() <= slopes.max() <= found.slope[1] + noise
            checked += 1
    assert checked > 80
