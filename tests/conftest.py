import pytest
from hypothesis import settings

from sca_opt.optimize import exact

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["usual", "every_fast_path", "master_alone"])
def route(request, monkeypatch):
    """Small networks skip the fast paths, and a good start can hide a bad cut: try all ways."""
    if request.param == "every_fast_path":
        monkeypatch.setattr(exact, "SHORTEST_CHAIN", 2)
        monkeypatch.setattr(exact, "FEWEST_FOR_BLOCKS", 1)
    if request.param == "master_alone":
        monkeypatch.setattr(exact, "find_start", lambda search: None)
    return request.param
