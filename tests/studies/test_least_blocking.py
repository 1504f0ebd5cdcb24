import pytest

import sca_opt
from tests.support import exhaustive
from tests.support.networks import small_fork


@pytest.mark.parametrize("budget", [20, 45, 58.2, 75])
@pytest.mark.parametrize("least_east", [1, 5])
def test_equals_exhaustive_search(budget, least_east):
    network = small_fork(east={"min_width": least_east / 20})

    def too_dear(capacity):
        return sum(network[name].cost * places for name, places in capacity.items()) > budget

    choices = {"hall": range(1, 70), "east": range(least_east, 30), "west": range(1, 50)}
    designs = exhaustive.accepted_designs(network.replace(epsilon=0.9), choices, too_dear)
    least = min(max(row["blocking"] for row in figures.values()) for _, figures in designs)
    result = sca_opt.least_blocking(network, budget)
    assert (result.status, result.feasible) == ("optimal", True)
    assert result.objective == result.max_blocking == pytest.approx(least, rel=1e-9)
    assert result.bound <= least and not too_dear(result.capacity)


def test_a_budget_that_buys_nothing():
    result = sca_opt.least_blocking(small_fork(), 4)
    assert result.status == "infeasible" and "budget of 4" in result.conflict[-1].text


def test_a_budget_past_the_smallest_threshold_claims_no_proof():
    result = sca_opt.least_blocking(small_fork(), 1e4)
    assert (result.status, result.stop_reason) == ("feasible", "threshold_limit")
    assert result.max_blocking <= 1e-12
