"""Long checks that `.ci/run` adds to the usual tests."""

import pytest

thorough = pytest.mark.thorough


def seeds(usual, in_all):
    return [*range(usual), *(pytest.param(seed, marks=thorough) for seed in range(usual, in_all))]
