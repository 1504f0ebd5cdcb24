import pyscipopt
import pytest

import sca_opt
from sca_opt import InputError
from tests.support.networks import published, random_network, small_fork


@pytest.mark.parametrize("seed", range(30))
def test_highs_and_scip_agree(seed, route):
    network = random_network(seed, most=8)
    ours, theirs = (sca_opt.solve(network, solver=name) for name in ("highs", "scip"))
    assert (theirs.status, theirs.solver) == ("optimal", "scip")
    assert theirs.objective == pytest.approx(ours.objective)


@pytest.mark.parametrize("solver", ["scip", "scip_persistent", "appsi_highs"])
def test_other_solvers_prove_optimality_and_infeasibility(solver):
    network = published("split-5-rate-1")
    assert sca_opt.solve(network, solver=solver, time_limit=100).objective == 143
    tight = network.replace(rules=[{"kind": "budget", "limit": 142}])
    assert sca_opt.solve(tight, solver=solver).status == "infeasible"


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="did you mean 'highs'"):
        sca_opt.solve(small_fork(), solver="hihgs")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    "network",
    [
        published("tower-10-rate-0.25"),
        random_network(747),
        small_fork(hall={"name": "entr\u00e9e 1: <a>"}),
    ],
)
def test_another_program_solves_the_exported_master_to_the_same_cost(network, suffix, tmp_path):
    result = sca_opt.solve(network, export=tmp_path / f"master.{suffix}")
    reader = pyscipopt.Model()
    reader.hideOutput()
    reader.readProblem(str(tmp_path / f"master.{suffix}"))
    reader.optimize()
    assert reader.getObjVal() == pytest.approx(result.objective)
