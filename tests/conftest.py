import pytest
from hypothesis import settings

from sca_opt.search.exact import blocks, loop, method
from tests.support.mixed import USUAL_SEEDS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


ROUTES = ["usual", "every_fast_path", "unpriced_blocks", "master_alone"]


def pytest_addoption(parser):
    parser.addoption(
        "--seeds", default=str(USUAL_SEEDS), help="Mixed cases to run: COUNT or FIRST:END."
    )


def pytest_generate_tests(metafunc):
    seeds = range(*map(int, metafunc.config.getoption("seeds").split(":")))
    for name, chosen in (("mixed_seed", seeds), ("export_seed", seeds[::5])):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, chosen)


@pytest.fixture
def take_route(monkeypatch):
    """Small networks skip the fast paths, and a good start can hide a bad cut: try all ways."""

    def take(number):
        name = ROUTES[number % len(ROUTES)]
        if name in ("every_fast_path", "unpriced_blocks"):
            monkeypatch.setattr(method, "SHORTEST_CHAIN", 2)
            monkeypatch.setattr(loop, "FEWEST_FOR_BLOCKS", 1)
        if name == "unpriced_blocks":
            monkeypatch.setattr(blocks, "MOST_COLUMNS_PRICED", 0)
        if name == "master_alone":
            monkeypatch.setattr(method, "find_start", lambda search: None)
        return name

    return take


@pytest.fixture(params=ROUTES)
def route(request, take_route):
    return take_route(ROUTES.index(request.param))
