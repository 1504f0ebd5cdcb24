"""Problems on which a solver's tolerances or mistakes give a false proof, with the right answer."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt import ModelError, Network, SolverError
from sca_opt.milp import configs
from sca_opt.milp.outcome import INFEASIBLE, STOPPED, Outcome
from sca_opt.studies import solve as solving
from tests.support.networks import published, small_fork
from tests.support.readers import READERS, is_installed

SOLVERS = [
    pytest.param(name, marks=pytest.mark.skipif(not is_installed(name), reason="not installed"))
    for name in READERS
]
SPLIT = sca_opt.generate("split")


def series(*corridors, rules=(), **keys):
    names = "abcdefg"[: len(corridors)]
    rows = zip(names, [*names[1:], None], corridors, strict=True)
    return Network(
        [{"name": n, "length": 8, "to": to, **c} for n, to, c in rows], rules=rules, **keys
    )


def proven(problem, **options):
    result = sca_opt.solve(problem, **options)
    assert (result.status, result.confirmed, result.bound) == ("optimal", True, result.objective)
    return tuple(result.capacity.values())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("length", [25, 300])
def test_widths_compare_exactly_on_long_corridors(length, solver, route):
    first = {"length": length, "arrival_rate": 0.3, "min_width": 2}
    network = series(first, {"length": length}, rules=[{"kind": "no_narrowing"}])
    assert proven(network, solver=solver) == (10 * length, 10 * length)
    model = sca_opt.build_model(network.replace(rules=[]))
    model.wider = pyo.Constraint(expr=model.width["b"] >= model.width["a"] + 0.2)
    assert proven(model, solver=solver) == (10 * length, 11 * length)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_width_passed_on_through_a_short_corridor(solver, route):
    first = {"length": 250, "arrival_rate": 0.1, "min_width": 2.008}
    network = series(first, {}, {"length": 250}, rules=[{"kind": "no_narrowing"}])
    assert proven(network, solver=solver) == (2510, 80, 2510)


def test_the_audit_sees_a_place_too_few_on_a_long_corridor():
    first = {"length": 300, "arrival_rate": 0.1, "width": 2}
    network = series(first, {"length": 300, "width": 2 - 1e-8}, rules=[{"kind": "no_narrowing"}])
    assert not sca_opt.evaluate(network).feasible


def test_masters_that_presolve_gets_wrong(route):
    first = {"arrival_rate": 0.05, "epsilon": 7e-6, "to": {"b": 0.5}, "leave": 0.5}
    quick = {"kind": "max_travel_time", "corridors": ["a"], "limit": 6.3171}
    assert proven(series(first, {}, rules=[{"kind": "no_narrowing"}, quick])) == (8, 8)
    curve = {
        "density_a": 0.54,
        "density_b": 1.26,
        "speed_a": 0.5,
        "speed_b": 0.3,
        "free_speed": 1.2,
    }
    entrance = {"arrival_rate": 0.05, "epsilon": 0.001}
    rules = [
        {"kind": "max_density", "corridors": ["a"], "limit": 0.23},
        {"kind": "max_travel_time", "corridors": ["b", "c"], "limit": 8.31},
    ]
    middle = {"jam_density": 1.8, "congestion": curve}
    assert proven(series(entrance, middle, entrance, rules=rules, epsilon=1e-8)) == (7, 14, 11)


@pytest.mark.parametrize("solver", SOLVERS)
def test_costs_far_apart(solver):
    dear = [{"arrival_rate": 1, "cost": 1e10}, {"cost": 3.7e9}, {}]
    exactly = {"kind": "budget", "limit": 586_500_000_046}
    assert proven(series(*dear, rules=[exactly]), solver=solver) == (42, 45, 46)
    short = series(*dear, rules=[exactly | {"limit": exactly["limit"] - 1}])
    assert sca_opt.solve(short, solver=solver).status == "infeasible"
    assert proven(series({"arrival_rate": 1}, {"cost": 1e12}), solver=solver) == (45, 42)


def test_a_budget_that_is_spent_to_the_last_digit():
    network = series({"arrival_rate": 3, "cost": 0.01}, {"cost": 3e5})
    result = sca_opt.least_blocking(network, 34_500_001.16)
    assert (tuple(result.capacity.values()), result.confirmed) == ((116, 115), True)
    assert result.bound <= result.objective == pytest.approx(0.00080936, rel=1e-4)


def test_a_part_that_blocks_exactly_its_threshold(route):
    gates = {
        "kind": "gate",
        "unit_flow": 0.01,
        "max_units": 33,
        "waiting_places": 0,
        "length": None,
    }
    network = series(
        gates | {"arrival_rate": 1 / 300}, {"kind": "room", "length": 120}, epsilon=0.01
    )
    assert sca_opt.solve(network).confirmed


def test_a_least_blocking_is_not_under_its_bound():
    cliff = {"points": [[0, 1.4], [3, 1.4], [3.5, 0.1], [6, 0.3]]}
    dear = {"cost": 1e10, "arrival_rate": 0.2001}
    corridors = [
        {"name": "a", "length": 8, "to": "c", **dear},
        {"name": "b", "length": 6, "to": {"c": 0.5, "d": 0.5}, "congestion": cliff, **dear}
        | {"max_width": 2 / 30},
        {
            "name": "c",
            "length": 8,
            "cost": 1e10,
            "jam_density": 5.4,
            "to": {"d": 0.5},
            "leave": 0.5,
        },
        {"name": "d", "length": 3, "jam_density": 4},
    ]
    rules = [{"kind": "no_narrowing", "corridors": ["b", "c"]}, {"kind": "self_clearing"}]
    result = sca_opt.least_blocking(Network(corridors, 0.5, rules), 300_000_000_001)
    assert result.bound <= result.objective == pytest.approx(0.461663, rel=1e-5)


@pytest.mark.parametrize("big", [1e3, 1e7, 1e9, 1e11])
def test_a_big_m_of_any_size(big, route):
    model = sca_opt.build_model(SPLIT)
    model.pick = pyo.Var(within=pyo.Binary)
    model.either = pyo.Constraint(expr=model.width["2"] >= 1.5 - big * model.pick)
    model.other = pyo.Constraint(expr=model.width["3"] >= 1.2 - big * (1 - model.pick))
    assert sum(proven(model)) == 119
    assert (model.pick.value, model.capacity["3"].value, model.width["3"].value) == (1, 48, 1.2)


def test_a_big_m_on_a_variable_with_no_bound(route):
    model = sca_opt.build_model(SPLIT)
    model.relief, model.bought = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.Binary)
    model.wide = pyo.Constraint(expr=model.capacity["2"] + model.relief >= 60)
    model.only_if = pyo.Constraint(expr=model.relief <= 1e10 * model.bought)
    model.cost.expr += 10 * model.bought
    assert sum(proven(model)) == 92 and model.bought.value == 1


def test_prices_on_widths_that_no_solver_could_tell_apart_are_refused():
    model = sca_opt.build_model(SPLIT)
    model.cost.set_value(1e8 * model.width["1"] + model.width["2"] + model.width["3"])
    with pytest.raises(ModelError, match=r"'width\['2'\]' to .* 'width\['1'\]'; no proof holds"):
        sca_opt.solve(model)


def test_discrete_domains_are_honoured_and_named():
    model = sca_opt.build_model(SPLIT)
    model.capacity["1"].domain = pyo.RangeSet(10, 200, 10)
    assert proven(model) == (50, 28, 20)
    model = sca_opt.build_model(SPLIT)
    model.width["1"].domain = pyo.Set(initialize=[0.9, 1.2, 1.6])
    assert sum(proven(model)) == 96 and model.width["1"].value == 1.2
    model.narrow = pyo.Constraint(expr=(1, model.width["1"], 1.1))
    assert {item.name for item in sca_opt.solve(model).conflict} == {
        "width['1'] in its domain",
        "narrow",
    }


def test_what_would_escape_the_oracle_is_refused():
    model = sca_opt.build_model(SPLIT)
    model.annex = sca_opt.build_model(SPLIT)
    model.annex.cost.deactivate()
    with pytest.raises(ModelError, match="'annex' is a second model"):
        sca_opt.solve(model)
    model = sca_opt.build_model(SPLIT)
    model.sca_width_link["2"].deactivate()
    with pytest.raises(ModelError, match="sca_width_link"):
        sca_opt.solve(model)


@pytest.mark.parametrize(("bounds", "size"), [((2, 1), 1), ((2, 3), 3)])
def test_a_conflict_names_the_bounds_of_a_users_variable(bounds, size):
    model = sca_opt.build_model(SPLIT.replace_corridor("1", max_width=1.5))
    model.spare = pyo.Var(bounds=bounds)
    model.floor = pyo.Constraint(expr=model.width["1"] >= model.spare)
    names = [item.name for item in sca_opt.solve(model).conflict]
    assert len(names) == size and f"spare in [{bounds[0]}, {bounds[1]}]" in names


def test_a_model_pickles_and_takes_numpy_scalars(tmp_path):
    model = sca_opt.build_model(
        small_fork(east={"widths": [0.3, 0.5, 0.6]}, rules=[{"kind": "no_narrowing"}])
    )
    model.cost.expr += np.float32(3)
    options = {"time_limit": np.float32(50), "gap": np.float32(0), "keep_cuts": True}
    result = sca_opt.solve(model, **options)
    assert sca_opt.solve(pickle.loads(pickle.dumps(model))).objective == result.objective
    mesh = sca_opt.generate("mesh", np.int64(5), np.float32(0.5), np.int64(3))
    assert mesh == sca_opt.generate("mesh", 5, 0.5, 3)
    short = {"horizon": np.float32(99), "burn_in": np.int8(9), "confidence": np.float32(0.9)}
    for outcome in (
        result,
        sca_opt.least_blocking(SPLIT, np.float32(100)),
        sca_opt.simulate(SPLIT, np.array([43, 28, 21]), replications=np.int64(2), **short),
        sca_opt.sweep(
            mesh,
            epsilon=np.float32([0.01]),
            workers=np.int64(1),
            time_limit=np.int64(9),
            checkpoint=tmp_path / "c",
        ),
    ):
        sca_opt.write(outcome, tmp_path / "r.json")


@pytest.fixture
def first_solver(monkeypatch, set_parameters):
    """Put a solver of the test's in first place, and leave it all the work."""
    set_parameters(labelling=False, allocation=False)

    def use(solve):
        monkeypatch.setattr(solving, "find_solver", lambda *_: configs.SolverConfig(solve, {}))

    return use


TOWER = published("tower-10-rate-1")


@pytest.mark.parametrize("has_start", [True, False])
def test_a_false_infeasible_is_not_believed(has_start, first_solver, set_parameters):
    first_solver(lambda *_: INFEASIBLE)
    set_parameters(greedy_start=has_start)
    assert sum(proven(TOWER)) == 2667


def claims_its_start(program, clock, start=None, watcher=None):
    values = [start.get(column, 0.0) for column in range(len(program.names))]
    return Outcome("optimal", values, sum(start.values()))


@pytest.mark.parametrize("left_out", ["neighbour_check", "second_opinions"])
def test_either_check_alone_catches_a_false_optimum(left_out, first_solver, set_parameters):
    first_solver(claims_its_start)
    if left_out == "neighbour_check":
        set_parameters(neighbour_check=False)
        result = sca_opt.solve(TOWER)
        assert (result.objective, result.confirmed) == (2667, True)
        assert "refuted" in [row.step for row in result.rounds]
    else:
        set_parameters(second_opinions=())
        with pytest.raises(SolverError, match="none can be trusted"):
            sca_opt.solve(TOWER, start=sca_opt.solve(TOWER, method="coordinate"))


def test_a_proof_that_no_second_run_finished_says_so(set_parameters, no_labelling):
    set_parameters(second_opinions=(configs.SolverConfig(lambda *_: STOPPED, {}),))
    result = sca_opt.solve(TOWER)
    assert (result.status, result.confirmed) == ("optimal", False)
    assert "rests on one solver run" in str(result)
    assert sca_opt.solve(TOWER, gap=0.05).confirmed is None
