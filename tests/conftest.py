import os
from contextlib import ExitStack
from dataclasses import replace

import pytest
from hypothesis import settings

from sca_opt.search.parameters import current_parameters, using
from tests.support.marks import only_thorough
from tests.support.marks import seeds as usual_and_thorough
from tests.support.mixed import USUAL_SEEDS
from tests.support.search_routes import ROUTES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Or each of the hundreds of commands that the tests start would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

SLOW_ROUTED_SEEDS = (1, 5, 6, 15)


def pytest_addoption(parser):
    parser.addoption(
        "--seeds", default=str(USUAL_SEEDS), help="Mixed cases to run: COUNT or FIRST:END."
    )


def pytest_generate_tests(metafunc):
    seeds = range(*map(int, metafunc.config.getoption("seeds").split(":")))
    if "mixed_seed" in metafunc.fixturenames:
        cases = [pytest.param(seed, False, id=f"{seed}-plain") for seed in seeds]
        cases += [pytest.param(seed, True, id=f"{seed}-layered") for seed in seeds[::3]]
        metafunc.parametrize(("mixed_seed", "layered"), cases)
    if "routed_seed" in metafunc.fixturenames:
        cases = [*seeds[: len(seeds) // 3]]
        if seeds == range(USUAL_SEEDS):
            cases = [only_thorough(seed) if seed in SLOW_ROUTED_SEEDS else seed for seed in cases]
        metafunc.parametrize("routed_seed", cases)
    for name, usual in (("modelled_seed", 25), ("modelled_routed_seed", 2)):
        if name in metafunc.fixturenames:
            is_usual = seeds == range(USUAL_SEEDS)
            metafunc.parametrize(name, usual_and_thorough(usual, 4 * usual) if is_usual else seeds)
    if "export_seed" in metafunc.fixturenames:
        metafunc.parametrize("export_seed", seeds[::5])


@pytest.fixture
def set_parameters():
    """Change some parameters of every search, until the test ends."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(using(replace(current_parameters(), **changes)))


@pytest.fixture
def take_route(set_parameters):
    """Small networks skip the fast paths, and a good start can hide a bad cut: try all ways."""

    def take(number):
        name = list(ROUTES)[number % len(ROUTES)]
        set_parameters(**vars(ROUTES[name]))
        return name

    return take


@pytest.fixture
def no_labelling(set_parameters):
    """It would end the search before the master gets a turn."""
    set_parameters(labelling=False)


@pytest.fixture
def each_route(take_route):
    """Iterating takes one route after another, so that a test can enumerate once for all."""
    return map(take_route, range(len(ROUTES)))


@pytest.fixture(params=ROUTES)
def route(request, take_route):
    return take_route(list(ROUTES).index(request.param))
