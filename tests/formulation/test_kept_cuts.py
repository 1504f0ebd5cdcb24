"""The cuts on the user's model, and the package as a Pyomo solver."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition as Condition

import sca_opt
from sca_opt import InputError
from tests.support.marks import seeds
from tests.support.mixed import mixed_case
from tests.support.modelled import modelled_case
from tests.support.networks import published, small_fork
from tests.support.readers import is_installed

OTHERS = {"appsi_highs": {"mip_rel_gap": 0}, "scip_direct": {}, "cbc": {}, "glpk": {}}


def answers(model):
    for name in filter(is_installed, OTHERS):
        results = pyo.SolverFactory(name).solve(model, options=OTHERS[name], load_solutions=False)
        if results.solver.termination_condition == Condition.optimal:
            model.solutions.load_from(results)
            yield pyo.value(model.cost)
        else:
            yield None


@pytest.mark.parametrize("name", ["series-5-rate-1", "merge-5-rate-2", "tower-10-rate-0.25"])
def test_any_solver_reaches_the_optimum_on_the_kept_cuts(name):
    model = sca_opt.build_model(published(name))
    result = sca_opt.solve(model, keep_cuts=True)
    assert list(answers(model)) == pytest.approx(
        [result.objective] * sum(map(is_installed, OTHERS))
    )


@pytest.mark.parametrize("seed", seeds(8, 24))
def test_kept_cuts_with_every_feature(seed):
    case = mixed_case(seed, costs=[1, 1.5, 2, 3.7])
    # Pyomo's writers take no discrete domain, and its solvers no huge big-M.
    case.multiples, case.either = {}, case.either and (*case.either[:4], 100)
    case.charges = {name: (*charge[:2], 1000) for name, charge in case.charges.items()}
    model = case.problem()
    result = sca_opt.solve(model, keep_cuts=True)
    for answer in answers(model):
        assert answer == (pytest.approx(result.objective, abs=1e-3) if result.feasible else None)


@pytest.mark.parametrize("seed", seeds(8, 24))
def test_kept_cuts_carry_measures_and_terms(seed):
    case = modelled_case(seed)
    case.multiples, case.either = {}, case.either and (*case.either[:4], 100)
    case.charges = {name: (*charge[:2], 1000) for name, charge in case.charges.items()}
    model = case.problem()
    result = sca_opt.solve(model, keep_cuts=True)
    for row in model.rows.values():
        if row.body.polynomial_degree() != 1:
            row.deactivate()
    model.cost.set_value(model.sca_blocking.linear_objective)
    near = 1e-3 * max(part.cost for part in case.network)
    for answer in answers(model):
        assert answer == (pytest.approx(result.objective, abs=near) if result.feasible else None)


def test_the_block_reads_by_family_and_by_corridor():
    model = sca_opt.build_model(published("merge-3-rate-1"))
    result, cuts = sca_opt.solve(model, keep_cuts=True), model.sca_blocking
    families = {family.local_name for family in cuts.component_objects(pyo.Constraint)}
    assert families >= {"window", "tangent", "secant", "conservation", "water_filling", "threshold"}
    for row in result.corridors:
        blocking = pyo.value(cuts.deficit[row.name] / cuts.inflow[row.name])
        assert blocking == pytest.approx(row.blocking, rel=1e-3)
        assert 0 <= cuts.deficit_share[row.name].value <= 1
    assert all(row.slack() > -1e-6 for row in cuts.component_data_objects(pyo.Constraint))
    assert result.constraints == ()


def test_a_later_solve_drops_cuts_that_an_edit_made_invalid():
    model = sca_opt.build_model(small_fork(rules=[{"kind": "no_narrowing"}]))
    narrowest = sca_opt.solve(model, keep_cuts=True).objective
    model.sca_rules.deactivate()
    assert sca_opt.solve(model).objective == sca_opt.solve(small_fork()).objective < narrowest
    assert not hasattr(model, "sca_blocking")
    with pytest.raises(InputError, match="build_model"):
        sca_opt.solve(small_fork(), keep_cuts=True)


def test_the_solver_factory(capsys):
    model = sca_opt.build_model(published("split-3-rate-1"))
    solver = pyo.SolverFactory("sca_opt")
    results = solver.solve(model, tee=True, timelimit=60, options={"keep_cuts": True})
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == results.problem.upper_bound == pyo.value(model.cost) == 92
    assert "bound" in capsys.readouterr().out and hasattr(model, "sca_blocking")
    assert solver.available() and solver.result.confirmed
    model.wide = pyo.Constraint(expr=model.capacity["2"] >= 40)
    results = solver.solve(model, load_solutions=False, warmstart=True)
    assert pyo.value(model.cost) == 92
    model.solutions.load_from(results)
    assert pyo.value(model.cost) == results.problem.upper_bound > 92
    model.narrow = pyo.Constraint(expr=model.capacity["2"] <= 30)
    results = solver.solve(model)
    assert results.solver.termination_condition == Condition.infeasible
    assert "narrow" in results.solver.termination_message
    with pytest.raises(InputError, match="did you mean 'time_limit'"):
        solver.solve(model, options={"time_limt": 1})


@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_at_a_time_limit(sign):
    model = sca_opt.build_model(sca_opt.generate("mesh", 100))
    model.cost.set_value(sign * model.cost.expr)
    model.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    solver = pyo.SolverFactory("sca_opt")
    solver.options["time_limit"] = 0
    results = solver.solve(model)
    ends = results.problem.lower_bound, results.problem.upper_bound
    assert results.solver.termination_condition == Condition.maxTimeLimit
    assert -math.inf < ends[0] < ends[1] < math.inf and ends[sign > 0] == pyo.value(model.cost)
