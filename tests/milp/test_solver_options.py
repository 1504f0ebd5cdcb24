"""Options that a user passes to the solver of the master."""

from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt import InputError, InputWarning
from sca_opt.milp import highs
from tests.support.commands import call, call_json
from tests.support.networks import instance_path, published, two_way_passage
from tests.support.readers import is_installed

LOOSE = published("merge-5-rate-2").replace(epsilon=0.05)


@pytest.fixture
def seen(monkeypatch, set_parameters):
    """The options of each run of HiGHS."""
    set_parameters(labelling=False, bound_tightening=False)
    runs, run = [], highs._run

    def recording(solver, program, clock, options, *more, **keys):
        runs.append(dict(options))
        return run(solver, program, clock, options, *more, **keys)

    monkeypatch.setattr(highs, "_run", recording)
    return runs


def test_they_reach_highs_from_every_function(seen):
    best = sca_opt.solve(LOOSE).objective
    for seed, run in enumerate(
        [
            lambda **keys: sca_opt.solve(LOOSE, **keys),
            lambda **keys: sca_opt.compare(LOOSE, **keys).exact,
            lambda **keys: sca_opt.least_blocking(LOOSE, best, **keys),
            lambda **keys: sca_opt.solve(two_way_passage(detour=0.1), **keys),
            lambda **keys: sca_opt.sweep(LOOSE, executor=ThreadPoolExecutor(1), **keys).points[0],
        ],
        start=70,
    ):
        threads = 1 + seed % 3  # HiGHS would keep the first number that a thread gave it.
        result = run(solver_options={"seed": seed, "threads": threads, "presolve": "off"})
        assert result.status == "optimal"
        assert {"random_seed": seed, "threads": threads, "presolve": "off"} in seen


def test_they_reach_highs_through_pyomo_and_the_command_line(seen):
    model = sca_opt.build_model(LOOSE)
    pyo.SolverFactory("sca_opt").solve(model, options={"seed": 8})
    options = ["--solver-option", "seed=9", "--solver-option", "mip_allow_restart=false"]
    call_json("solve", instance_path("merge-5-rate-2"), "--epsilon", 0.05, *options)
    assert {"random_seed": 8} in seen and {"random_seed": 9, "mip_allow_restart": False} in seen
    assert (
        "NAME=VALUE"
        in call("solve", instance_path("merge-5-rate-2"), options[0], "seed", status=2).stderr
    )


@pytest.mark.parametrize("solver", ["scip", "cbc", "glpk"])
def test_other_solvers_take_threads_and_a_seed(solver):
    if not is_installed(solver):
        pytest.skip(f"{solver} is not installed")
    result = sca_opt.solve(LOOSE, solver=solver, solver_options={"seed": 3, "threads": 1})
    assert (result.status, result.objective) == ("optimal", sca_opt.solve(LOOSE).objective)


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("highs", {"presolv": "off"}, "no option 'presolv'; did you mean 'presolve'"),
        ("highs", {"presolve": "maybe"}, "'presolve' cannot be 'maybe'"),
        ("highs", {"threads": 0}, "whole number from 1"),
        ("highs", {"seed": 1, "random_seed": 2}, "given twice"),
        ("highs", {"mip_rel_gap": 0.1}, "would void the proof; use gap"),
        ("highs", {"time_limit": 1}, "use time_limit"),
        ("highs", "threads=1", "must be a dict"),
        ("scip", {"limits/gap": 0.1}, "would void the proof"),
        ("scip", {"no/such": 1}, "'scip' refuses these options"),
    ],
)
def test_bad_ones_are_refused_at_once(solver, options, message):
    with pytest.raises(InputError, match=message):
        sca_opt.solve(LOOSE, solver=solver, solver_options=options)


def test_those_with_no_effect_are_noted():
    alone = sca_opt.Network([{"name": "hall", "length": 8, "arrival_rate": 1}])
    assert "had no effect" in sca_opt.solve(alone, solver_options={"seed": 1}).notes[-1]
    with pytest.warns(InputWarning, match="no effect on coordinate search"):
        sca_opt.solve(alone, method="coordinate", solver_options={"seed": 1})
