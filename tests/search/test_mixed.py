"""Every feature at once, against enumeration. `--seeds 10000` runs the full set.

A case that runs out of time is skipped, but `tests/support/unfinished.py` caps their share.
"""

import math
import subprocess

import pytest

import sca_opt
from sca_opt import ModelError, SolverError
from sca_opt.search.parameters import using
from tests.support import reference
from tests.support.judge import sizes_in
from tests.support.marks import thorough
from tests.support.mixed import THOROUGH_SEEDS, USUAL_SEEDS, mixed_case
from tests.support.modelled import modelled_case
from tests.support.readers import READERS, is_installed
from tests.support.round_trip import assert_round_trip
from tests.support.search_routes import BRANCHING, ROUTES

SOLVERS = ["highs"] * 10 + ["scip", "cbc", "glpk"]
SECONDS = 10
FURTHER_SEEDS = range(USUAL_SEEDS, THOROUGH_SEEDS)


def prices_widths(case):
    return case.objective == "area" or any(corridor.kind == "door" for corridor in case.network)


def solved(case, **options):
    problem = case.network if case.is_plain else case.problem()
    try:
        if case.budget is not None:
            return sca_opt.least_blocking(problem, case.budget, time_limit=SECONDS, **options)
        return sca_opt.solve(problem, time_limit=SECONDS, **options)
    except SolverError as error:
        assert "(cbc) did not exit normally" in str(error)
        pytest.skip("CBC itself crashed, which was reported")
    except ModelError as error:
        costs = [corridor.cost for corridor in case.network if corridor.cost]
        if (
            prices_widths(case)
            and costs
            and max(costs) > 1e3 * min(costs)
            and "no proof holds" in str(error)
        ):
            pytest.skip("refused by name: the costs are too far apart")
        if "past a ratio of 1e+12" in str(error):
            assert max(charge for _, charge, _ in case.charges.values()) > 1e12 * min(costs)
            pytest.skip("refused by name: the costs are too far apart")
        if case.objective == "most" and "rewards capacity" in str(error):
            assert case.network.rules[-1].limit > 1e5 * min(costs)
            pytest.skip("refused by name: past the largest capacity")
        assert "would need more than the limit" in str(error)
        assert case.judge(-1).best(math.inf)[0] is None
        pytest.skip("refused by name: past the largest capacity")


def tolerance(case, score):
    if case.budget is not None:
        return 2e-5 * score + 1e-14
    cheapest = min(filter(None, (corridor.cost for corridor in case.network)), default=1)
    is_continuous = prices_widths(case) or hasattr(case, "prices")
    return 2e-3 * cheapest + abs(score) * (1e-10 if is_continuous else 1e-14)


def test_equals_enumeration(mixed_seed, layered, take_route, record_property, skip_unfinished):
    case = mixed_case(mixed_seed, layered=layered)
    check(case, mixed_seed, take_route, record_property, skip_unfinished)


def test_measures_and_terms_equal_enumeration(
    modelled_seed, take_route, record_property, skip_unfinished
):
    check(modelled_case(modelled_seed), modelled_seed, take_route, record_property, skip_unfinished)


def by_route(case, parameters):
    with using(parameters):
        return solved(case)


@pytest.mark.parametrize(
    ("parameters", "step", "fewest"),
    [(ROUTES["labelling"], "tables", 8), (BRANCHING, "branching", 4)],
)
def test_enough_cases_reach_labelling_and_branching(parameters, step, fewest):
    cases = [mixed_case(seed, [1, 1.5, 2], layered=seed % 3 == 0) for seed in range(24)]
    steps = [{row.step for row in by_route(case, parameters).rounds} for case in cases]
    assert sum(step in own for own in steps) >= fewest


def check(case, seed, take_route, record_property, skip_unfinished):
    """On the seed's own route and solver, and then by labelling and by branching."""
    take_route(seed)
    solver = SOLVERS[seed % len(SOLVERS)]
    result = solved(case, solver=solver if is_installed(solver) else "highs")
    sign, ours = -1 if case.objective == "most" else 1, math.inf
    if result.capacity:
        lenient = case.judge(1).told_of(result)
        ours, judged = sign * result.objective, lenient.score(sizes_in(result))
        assert judged is not None, "the design breaks a requirement"
        widths = {**result.units, **result.width}
        assert lenient.widths_fit(sizes_in(result), widths)
        assert lenient.least_widths(widths) == pytest.approx(widths, rel=1e-7)
        assert dict(result.capacity) == {
            c.name: reference.places(c, sizes_in(result)[c.name]) for c in case.network
        }
        assert all(rule.holds for rule in result.rules)
        assert case.budget is not None or sca_opt.evaluate(case.network, result).feasible
        assert float(judged) == pytest.approx(
            ours, abs=tolerance(case, ours), rel=2e-6 * (case.objective == "area")
        )
        assert result.bound is None or sign * result.bound <= ours
        assert_round_trip(result)
    best, design, is_whole = case.judge(-1).best(ours, sizes_in(result))
    record_property("enumerated", "in full" if is_whole else "in part")
    if result.status == "infeasible":
        assert best is None, design
        assert result.conflict
    elif best is not None and result.bound is not None:
        assert sign * result.bound <= best + tolerance(case, float(best)), design
    if result.stop_reason == "time_limit" or result.confirmed is False:
        skip_unfinished(f"right so far, but unfinished after {SECONDS} s")
    assert result.stop_reason in ("proven", "threshold_limit")
    for parameters in (ROUTES["labelling"], BRANCHING) if result.stop_reason == "proven" else ():
        if (other := by_route(case, parameters)).stop_reason == "proven":
            assert other.status == result.status
            assert not result.capacity or other.objective == pytest.approx(
                result.objective, abs=tolerance(case, ours), rel=2e-6 * (case.objective == "area")
            )
        if not any(row.step == "prices" for row in other.rounds):
            break  # Without labelling there is no branching.


@thorough
@pytest.mark.parametrize(
    ("seed", "layered"),
    [(seed, False) for seed in FURTHER_SEEDS]
    + [(seed, True) for seed in FURTHER_SEEDS if seed % 3 == 0],
)
def test_further_seeds_equal_enumeration(
    seed, layered, take_route, record_property, skip_unfinished
):
    test_equals_enumeration(seed, layered, take_route, record_property, skip_unfinished)


def reaches(reader, path, expected):
    try:
        return READERS[reader](path) == expected
    except subprocess.SubprocessError:  # CBC can crash, and GLPK's simplex can cycle.
        return False


def test_other_programs_solve_the_export_to_the_same_answer(export_seed, tmp_path, skip_unfinished):
    layered = export_seed % 3 == 1
    case = mixed_case(export_seed, layered=layered)
    costs = [corridor.cost for corridor in case.network if corridor.cost] or [1]
    if max(costs) > 1e3 * min(costs):  # Other solvers cannot tell such costs apart.
        case = mixed_case(export_seed, [1, 1.5, 2, 3.7], layered)
    check_export(case, export_seed, tmp_path, skip_unfinished)


def test_the_export_carries_measures_and_terms(export_seed, tmp_path, skip_unfinished):
    check_export(modelled_case(export_seed), export_seed, tmp_path, skip_unfinished)


def check_export(case, export_seed, tmp_path, skip_unfinished):
    case.budget, path = None, tmp_path / f"master.{'lp' if export_seed % 2 else 'mps'}"
    result = solved(case, export=path)
    if result.stop_reason == "time_limit":
        skip_unfinished(f"unfinished after {SECONDS} s")
    sign = -1 if any("minus the objective" in note for note in result.notes) else 1
    expected = (
        pytest.approx(
            sign * result.objective, abs=1e-4 + 2e-7 * abs(result.objective - case.constant)
        )
        if result.feasible
        else None
    )
    misled = [name for name in filter(is_installed, READERS) if not reaches(name, path, expected)]
    assert len(misled) <= 1, misled
    if misled:
        assert export_seed >= THOROUGH_SEEDS, misled
        pytest.skip(f"{misled[0]} alone errs on a file that the others solve")


@thorough
@pytest.mark.parametrize("seed", [seed for seed in FURTHER_SEEDS if seed % 5 == 0])
def test_further_exports(seed, tmp_path, skip_unfinished):
    test_other_programs_solve_the_export_to_the_same_answer(seed, tmp_path, skip_unfinished)
