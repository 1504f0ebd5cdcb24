import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt import SimulationSettings
from sca_opt.studies.safe.forecast import Forecast
from tests.support.networks import PUBLISHED, published

QUICK = SimulationSettings(horizon=5000, burn_in=500, replications=100)
MERGE = published("merge-3-rate-1")


@pytest.mark.parametrize("name", ["merge-3-rate-1", "series-3-rate-1", "split-3-rate-2"])
def test_the_safe_design_holds_where_the_optimum_does_not(name):
    network, optimum = published(name), PUBLISHED[name]["optimal_cost"]
    safe = sca_opt.solve(network, safe=True)
    assert (safe.status, safe.stop_reason, safe.bound) == ("feasible", "verified", optimum)
    assert safe.safety.premium == pytest.approx(safe.objective / optimum - 1)
    assert 0 < safe.safety.premium <= 0.1
    assert "Verified by simulation, not optimal" in str(safe)
    assert sca_opt.simulate(network, safe, replications=400, seed=2003).max_blocking <= 0.001
    exact = sca_opt.solve(network)
    assert sca_opt.simulate(network, exact, replications=400, seed=2003).max_blocking > 0.001


def test_the_forecast_is_near_the_jams_that_simulation_starts():
    jams = sca_opt.simulate(MERGE, [24, 24, 45], replications=600).simulation.jam_share
    assert 0.5 < jams / Forecast(MERGE, SimulationSettings()).fills_per_run(2, 45) < 2


def test_simulation_alone_finds_and_widens_the_corridor_that_jams(monkeypatch):
    monkeypatch.setattr(Forecast, "needs", lambda *_: {})
    result = sca_opt.solve(MERGE, safe=True)
    assert result.safety.verified and result.capacity["3"] >= 47
    assert result.capacity["1"] <= 25 and result.capacity["2"] <= 25


def test_needless_places_are_trimmed(monkeypatch):
    first = iter([{2: 62}])
    monkeypatch.setattr(Forecast, "needs", lambda *_: next(first, {}))
    result = sca_opt.solve(MERGE, safe=QUICK)
    assert "trim" in [row.step for row in result.rounds] and result.capacity["3"] < 62


def test_the_users_rules_and_objective_stay_in_force():
    model = sca_opt.build_model(MERGE)
    model.half = pyo.Constraint(expr=model.capacity["3"] <= 2 * model.capacity["1"])
    model.cost.set_value(model.cost.expr + 5 * model.capacity["2"])
    result = sca_opt.solve(model, safe=QUICK)
    one, two, three = result.capacity.values()
    assert result.safety.verified and 48 <= three <= 2 * one
    assert result.objective == pyo.value(model.cost) == one + 6 * two + three


def test_rules_that_leave_no_safe_design():
    result = sca_opt.solve(MERGE.replace_corridor("3", capacity=43), safe=QUICK)
    assert (result.status, result.stop_reason, result.objective) == ("unknown", "no_room", None)
    assert not result.safety.verified and "more room at 3" in result.notes[0]


def test_a_time_limit_that_leaves_no_safe_design():
    result = sca_opt.solve(MERGE, safe=True, time_limit=0)
    assert (result.status, result.stop_reason, result.capacity) == ("unknown", "time_limit", {})


def test_compare_simulates_three_designs():
    comparison = sca_opt.compare(MERGE, simulate=True)
    blocking = {name: r.simulation.max_blocking for name, r in comparison.results.items()}
    assert blocking["safe"] < 0.001 < min(blocking["exact"], blocking["coordinate"])
    assert "The exact design: " in str(comparison)
