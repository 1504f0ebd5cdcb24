import pyomo.environ as pyo
import pytest

import sca_opt
from tests.support.marks import seeds
from tests.support.networks import PUBLISHED, published, random_network, small_fork


def search(problem):
    return sca_opt.solve(problem, method="coordinate")


def test_gives_most_published_designs_and_never_beats_an_optimum():
    results = {name: search(published(name)) for name in PUBLISHED}
    same = [
        n for n, r in results.items() if [*r.capacity.values()] == PUBLISHED[n]["published_design"]
    ]
    assert len([name for name in same if not name.startswith("tower")]) >= 13
    for name, result in results.items():
        assert (result.status, result.bound) == ("feasible", None)
        assert result.objective >= PUBLISHED[name]["optimal_cost"]
        assert result.oracle_calls > 5 * len(result.corridors)


@pytest.mark.parametrize("seed", seeds(15, 40))
def test_is_accepted_and_never_cheaper_than_the_optimum(seed):
    comparison = sca_opt.compare(random_network(seed, most=7))
    assert sca_opt.evaluate(comparison.exact.network, comparison.coordinate).feasible
    assert comparison.saving >= -1e-9


def test_honours_costs_and_sizes():
    network = small_fork(hall={"capacity": 20}, east={"widths": [0.3, 0.85]}, west={"min_width": 1})
    result = search(network)
    assert dict(result.width) == pytest.approx({"hall": 20 / 30, "east": 0.85, "west": 1})
    assert result.objective == 20 + 2.5 * 17 + 1.5 * 25


def test_it_meets_a_rule_that_the_published_search_cannot_see():
    network = small_fork(rules=[{"kind": "no_narrowing"}])
    comparison = sca_opt.compare(network)
    assert search(small_fork()).objective < comparison.exact.objective
    assert sca_opt.evaluate(network, comparison.coordinate).feasible and comparison.saving >= 0


def test_a_row_that_it_cannot_meet_is_named_and_no_saving_is_claimed():
    model = sca_opt.build_model(sca_opt.generate("tower"))
    model.tight = pyo.Constraint(expr=model.cost.expr <= 775)
    comparison = sca_opt.compare(model)
    assert (comparison.coordinate.status, comparison.coordinate.feasible) == ("unknown", False)
    assert comparison.saving is None and comparison.exact.objective == 775
    assert "No saving is claimed" in str(comparison) and "breaks 'tight'" in str(comparison)


def test_it_sees_a_users_objective_and_rows():
    model = sca_opt.build_model(small_fork())
    model.cost.set_value(10 * model.capacity["hall"])
    result = search(model)
    assert result.objective == 10 * result.capacity["hall"]
    model.wide = pyo.Constraint(expr=model.width["west"] >= model.width["hall"] + 2)
    result = search(model)
    assert result.feasible and result.width["west"] >= result.width["hall"] + 2 - 1e-9
    model = sca_opt.build_model(small_fork())
    model.cost.expr += 400 * sum(sca_opt.measures(model).occupancy.values())
    blind = sca_opt.evaluate(model, search(small_fork())).objective
    assert search(model).objective == pytest.approx(sca_opt.solve(model).objective, rel=1e-3)
    assert search(model).objective < 0.97 * blind


def test_no_start_proves_nothing():
    result = search(small_fork(hall={"max_width": 0.1}))
    assert (result.status, result.stop_reason, result.objective) == ("unknown", "no_start", None)
