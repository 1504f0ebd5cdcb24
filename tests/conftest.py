import pytest
from hypothesis import settings

from sca_opt.search.exact import blocks, method

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["usual", "every_fast_path", "unpriced_blocks", "master_alone"])
def route(request, monkeypatch):
    """Small networks skip the fast paths, and a good start can hide a bad cut: try all ways."""
    if request.param in ("every_fast_path", "unpriced_blocks"):
        monkeypatch.setattr(method, "SHORTEST_CHAIN", 2)
        monkeypatch.setattr(method, "FEWEST_FOR_BLOCKS", 1)
    if request.param == "unpriced_blocks":
        monkeypatch.setattr(blocks, "MOST_COLUMNS_PRICED", 0)
    if request.param == "master_alone":
        monkeypatch.setattr(method, "find_start", lambda search: None)
    return request.param
