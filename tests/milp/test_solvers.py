import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt import InputError, Network
from tests.support.marks import seeds
from tests.support.networks import published, random_network, small_fork
from tests.support.readers import READERS, is_installed


@pytest.mark.parametrize("seed", seeds(10, 30))
def test_highs_and_scip_agree(seed, route):
    network = random_network(seed, most=8)
    ours, theirs = (sca_opt.solve(network, solver=name) for name in ("highs", "scip"))
    assert (theirs.status, theirs.solver) == ("optimal", "scip")
    assert theirs.objective == pytest.approx(ours.objective)


@pytest.mark.parametrize(
    "solver", ["scip", "scip_persistent", "appsi_highs", "cbc", "appsi_cbc", "glpk"]
)
def test_other_solvers_prove_optimality_and_infeasibility(solver):
    if not is_installed(solver.removeprefix("appsi_")):
        pytest.skip("not installed")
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
        random_network(143),
        small_fork(hall={"name": "entr\u00e9e 1: <a>"}),
    ],
)
def test_another_program_solves_the_exported_master_to_the_same_cost(network, suffix, tmp_path):
    result = sca_opt.solve(network, export=tmp_path / f"master.{suffix}")
    for name in filter(is_installed, READERS):
        assert READERS[name](tmp_path / f"master.{suffix}") == pytest.approx(result.objective), name


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_exports_that_maximise_have_a_constant_or_are_infeasible(suffix, tmp_path):
    path = tmp_path / f"master.{suffix}"
    model = sca_opt.build_model(small_fork(rules=[{"kind": "budget", "limit": 70}]))
    model.cost.set_value(3 * model.capacity["east"] + model.capacity["hall"] - 100.5)
    model.cost.sense = pyo.maximize
    result = sca_opt.solve(model, export=path)
    assert (suffix == "mps") == any("minus the objective" in note for note in result.notes)
    for name in filter(is_installed, READERS):
        assert READERS[name](path) == pytest.approx(
            result.objective * (-1 if suffix == "mps" else 1)
        )
    for changes in ({"hall": {"max_width": 0.2}}, {"rules": [{"kind": "budget", "limit": 40}]}):
        assert sca_opt.solve(small_fork(**changes), export=path).status == "infeasible"
        assert {READERS[name](path) for name in filter(is_installed, READERS)} == {None}


def test_a_loose_mesh_on_which_glpk_errs():
    mesh = sca_opt.generate("mesh", 9, seed=101)
    costs = [6386.3, 9007.33, 3013.88, 6219.29, 8003.55, 6262.56, 5970.46, 26228.53, 1452.33]
    priced = [c.replace(cost=cost) for c, cost in zip(mesh, costs, strict=True)]
    network = Network(priced, 0.1, [{"kind": "no_narrowing"}])
    results = [
        sca_opt.solve(network, solver=name) for name in filter(is_installed, ["highs", "glpk"])
    ]
    assert {(r.status, round(r.objective, 2)) for r in results} == {("optimal", 1230017.56)}


def test_solvers_and_hooks_work_in_threads_and_leave_the_output_alone(tmp_path, capfd):
    (hook := tmp_path / "hook.py").write_text(
        "import time\ndef customize(model, network):\n    time.sleep(0.01)\n"
        "    model.capacity['hall'].setlb(30)\n"
    )
    before = sys.stdout
    for solver in filter(is_installed, ["scip", "cbc"]):
        with ThreadPoolExecutor(3) as pool:
            table = sca_opt.sweep(
                small_fork(),
                demand=[0.5, 0.8, 1, 1.1, 1.3, 1.5],
                models=[hook],
                solver=solver,
                executor=pool,
            )
        assert {(p.status, p.capacity["hall"]) for p in table.points} == {("optimal", 30)}
    assert sys.stdout is before and capfd.readouterr() == ("", "")


def test_a_solver_that_the_users_program_registers():
    calls = []

    @pyo.SolverFactory.register("ours")
    class Ours(pyo.SolverFactory.get_class("appsi_highs")):
        def solve(self, *arguments, **options):
            calls.append(1)
            return super().solve(*arguments, **options)

    try:
        assert sca_opt.solve(published("split-5-rate-1"), solver="ours").objective == 143 and calls
    finally:
        pyo.SolverFactory.unregister("ours")
