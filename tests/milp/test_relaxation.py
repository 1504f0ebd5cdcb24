import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from sca_opt.clock import Clock
from sca_opt.milp.column_bounds import ColumnBounds
from sca_opt.milp.program import Program
from sca_opt.milp.relaxation import Relaxation


def random_program(seed):
    rng, program = random.Random(seed), Program()
    for n in range(6):
        program.add_column(f"x{n}", rng.choice([-2, 0]), 3, scale=rng.choice([1, 40]))
        program.cost[n] = rng.uniform(-1, 1)
    for _ in range(5):
        program.add_row("row", [(n, rng.uniform(-1, 1)) for n in range(6)], high=rng.uniform(-3, 1))
    return program


def least(program, cost):
    rows = [row.coefficients for row in program.rows], [row.high for row in program.rows]
    found = linprog(cost, *rows, bounds=list(zip(program.low, program.high, strict=True)))
    return found.fun if found.success else math.inf


def relaxation_of(program):
    return Relaxation(program, np.array(program.low, float), np.array(program.high, float))


@pytest.mark.parametrize("seed", range(30))
def test_bounds_are_tight_and_never_too_high(seed):
    program = random_program(seed)
    relaxation = relaxation_of(program)
    expected, found = least(program, relaxation.cost), relaxation.minimise(relaxation.cost, Clock())
    assert found.bound <= expected and found.bound == pytest.approx(expected, abs=1e-6)
    column_bounds, unit = ColumnBounds(relaxation, Clock()), np.eye(6)[2]
    column_bounds.tighten([2], 1e-9)
    ends = relaxation.low[2], relaxation.high[2]
    assert column_bounds.is_infeasible == (expected == math.inf)
    if not column_bounds.is_infeasible:
        assert ends == pytest.approx((least(program, unit), -least(program, -unit)), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_cap_on_the_cost_acts_as_a_row(seed):
    program = random_program(seed)
    relaxation, unit = relaxation_of(program), np.eye(6)[2]
    cap = min(least(program, relaxation.cost) + 0.1, 100)
    relaxation.cap_cost(cap)
    program.add_row("cap", program.cost.items(), high=cap)
    assert relaxation.minimise(unit, Clock()).bound == pytest.approx(least(program, unit), abs=1e-6)


def test_the_random_programs_are_of_both_kinds():
    assert 3 <= sum(least(random_program(seed), [0] * 6) > 0 for seed in range(30)) <= 27


@pytest.mark.parametrize("seed", range(10))
def test_wrong_multipliers_from_the_solver_only_weaken_the_bound(seed):
    program, rng = random_program(seed), np.random.default_rng(seed)
    relaxation = relaxation_of(program)
    bounds = [relaxation._dual_bound(relaxation.cost, rng.normal(size=6)).bound for _ in range(200)]
    assert -math.inf < max(bounds) <= least(program, relaxation.cost)


def test_an_integer_bound_is_rounded_inwards_however_little_it_moves():
    program = Program()
    column = program.add_column("x", 0, 5, integer=True)
    program.add_row("between", [(column, 1)], 0.01, 4.99)
    program.cost = {column: 1}
    relaxation = relaxation_of(program)
    column_bounds = ColumnBounds(relaxation, Clock())
    column_bounds.see(relaxation.minimise(relaxation.cost, Clock()).point)
    column_bounds.tighten([column], 1e-6, is_integer=True)
    assert (relaxation.low[column], relaxation.high[column]) == (1, 4)


@pytest.mark.parametrize("seed", range(15))
def test_a_fixing_holds_for_a_while_and_a_solve_may_stop_at_enough(seed):
    program = random_program(seed)
    relaxation = relaxation_of(program)
    free, fixed = relaxation.minimise(relaxation.cost, Clock()).bound, program.copy()
    fixed.fix(2, program.high[2])
    expected, enough = least(fixed, relaxation.cost), free + 0.05
    with relaxation.fixing({2: program.high[2]}):
        found = relaxation.minimise(relaxation.cost, Clock(), enough).bound
    assert min(expected, enough) - 1e-4 <= found <= expected
    assert relaxation.minimise(relaxation.cost, Clock()).bound == pytest.approx(free, abs=1e-6)
