"""Free routes with every other feature, against enumeration over sizes and a grid of shares."""

import math
import random

import pytest

import sca_opt
from tests.search.test_mixed import SECONDS, SOLVERS, solved, tolerance
from tests.support.free_routes import fixed_case, grid, routed_case, shares_in
from tests.support.judge import sizes_in
from tests.support.marks import thorough
from tests.support.modelled import modelled_routed_case
from tests.support.readers import is_installed
from tests.support.round_trip import assert_round_trip

USUAL_POINTS, THOROUGH_POINTS = 12, 40


def assert_design_holds(case, result, ours):
    if own := fixed_case(case, shares_in(result)):
        judged = own.judge(1).told_of(result).score(sizes_in(result))
        assert judged is not None, "the design breaks a requirement"
        assert float(judged) == pytest.approx(ours, abs=tolerance(case, ours), rel=2e-6)
    assert all(rule.holds for rule in result.rules)
    if case.budget is None:
        again = sca_opt.evaluate(case.network, result)
        assert again.feasible
        assert [r.share for r in again.routes] == pytest.approx([r.share for r in result.routes])
    assert sca_opt.evaluate(result.to_network()).feasible
    assert_round_trip(result, is_decided=False)


def check(seed, points, skip_unfinished, record_property, case_of=routed_case):
    case, solver = case_of(seed), SOLVERS[seed % len(SOLVERS)]
    result = solved(case, solver=solver if is_installed(solver) else "highs")
    sign, ours = -1 if case.objective == "most" else 1, math.inf
    record_property("status", result.status)
    if result.capacity:
        assert_design_holds(case, result, ours := sign * result.objective)
    bound = math.inf if result.status == "infeasible" else sign * (result.bound or 0)
    assert bound <= ours
    for shares in grid(case.network, random.Random(seed), points):
        if (fixed := fixed_case(case, shares)) and result.status != "unknown":
            best, design, _ = fixed.judge(-1).best(ours, sizes_in(result))
            assert best is None or bound <= best + tolerance(case, float(best)), (shares, design)
    assert result.conflict or result.status != "infeasible"
    if result.stop_reason == "time_limit":
        skip_unfinished(f"right so far, but unfinished after {SECONDS} s")


def test_no_routing_beats_the_bound(routed_seed, skip_unfinished, record_property):
    check(routed_seed, USUAL_POINTS, skip_unfinished, record_property)


def test_with_measures_and_terms(modelled_routed_seed, skip_unfinished, record_property):
    check(
        modelled_routed_seed, USUAL_POINTS, skip_unfinished, record_property, modelled_routed_case
    )


@thorough
@pytest.mark.parametrize("seed", range(100, 160))
def test_further_seeds(seed, skip_unfinished, record_property):
    check(seed, THOROUGH_POINTS, skip_unfinished, record_property)
