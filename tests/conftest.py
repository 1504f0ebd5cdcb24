import os

import pytest
from hypothesis import settings

from sca_opt.search.exact import decomposition, loop, method, narrowing, totals
from sca_opt.search.exact.tabulation import ladder
from tests.support.mixed import USUAL_SEEDS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Or each of the hundreds of commands that the tests start would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


ROUTES = ["usual", "every_fast_path", "unpriced_blocks", "master_alone", "tables"]
# Small tables must merge much, so the guide and the later steps get their turn.
TABLE_SIZES = {
    "every_fast_path": ((), (), (3,)),
    "unpriced_blocks": ((), (), ()),
    "tables": ((), (4, 16, 1000), ()),
}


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
    if "export_seed" in metafunc.fixturenames:
        metafunc.parametrize("export_seed", seeds[::5])


@pytest.fixture
def take_route():
    """Small networks skip the fast paths, and a good start can hide a bad cut: try all ways."""

    monkeypatch = pytest.MonkeyPatch()

    def take(number):
        monkeypatch.undo()
        name = ROUTES[number % len(ROUTES)]
        if name in ("every_fast_path", "unpriced_blocks"):
            monkeypatch.setattr(method, "SHORTEST_CHAIN", 2)
            monkeypatch.setattr(loop, "FEWEST_FOR_BLOCKS", 1)
            monkeypatch.setattr(totals, "MOST_GAP", 1e9)
        if name in ("every_fast_path", "tables"):
            monkeypatch.setattr(narrowing, "WIDE", 0)
            monkeypatch.setattr(narrowing, "FEWEST_PIECES", 0)
        if name in TABLE_SIZES:
            for constant, sizes in zip(
                ("QUICK", "FULL", "NARROWED"), TABLE_SIZES[name], strict=True
            ):
                monkeypatch.setattr(ladder, constant, sizes)
        if name == "master_alone":
            monkeypatch.setattr(narrowing, "MOST_PRICED", 0)
        if name == "unpriced_blocks":
            monkeypatch.setattr(narrowing, "MOST_CORRIDORS", 0)
            monkeypatch.setattr(narrowing, "FEWEST_PIECES_PRICED", 0)
            monkeypatch.setattr(decomposition, "MOST_COLUMNS_PRICED", 0)
        if name in ("master_alone", "tables"):
            monkeypatch.setattr(method, "find_start", lambda search: None)
        return name

    yield take
    monkeypatch.undo()


@pytest.fixture
def no_tables(monkeypatch):
    """They would end the search before the master gets a turn."""
    monkeypatch.setattr(ladder, "suits_tabulation", lambda problem: False)


@pytest.fixture
def each_route(take_route):
    """Iterating takes one route after another, so that a test can enumerate once for all."""
    return map(take_route, range(len(ROUTES)))


@pytest.fixture(params=ROUTES)
def route(request, take_route):
    return take_route(ROUTES.index(request.param))
