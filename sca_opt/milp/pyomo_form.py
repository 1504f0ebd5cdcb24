"""A `Program` as a flat Pyomo model, for Pyomo's solver interfaces and file writers."""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from sca_opt.milp.program import Program


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def flat_model(program: Program, scale: Sequence[float]) -> Any:
    """`model.x[c]` is column c times its scale. `model.one` is 1, and fills empty sums."""
    model = pyo.ConcreteModel(name="sca")
    model.x = pyo.Var(
        range(len(program.names)),
        within=lambda _, c: pyo.Integers if program.integer[c] else pyo.Reals,
        bounds=lambda _, c: (finite(program.low[c] * scale[c]), finite(program.high[c] * scale[c])),
    )
    model.one = pyo.Var(bounds=(1, 1))
    model.rows = pyo.Constraint(pyo.Any)
    for index, row in enumerate(program.rows):
        body = pyo.quicksum(value / scale[c] * model.x[c] for c, value in row.terms)
        if not row.columns:
            model.rows[index] = model.one == int(row.low <= 0 <= row.high)
        elif row.low == row.high:
            model.rows[index] = body == row.low
        elif math.isfinite(row.low) or math.isfinite(row.high):
            model.rows[index] = (finite(row.low), body, finite(row.high))
    model.anchor = pyo.Constraint(expr=model.one >= 1)  # Some readers need a row.
    cost = pyo.quicksum(value / scale[c] * model.x[c] for c, value in program.cost.items())
    model.score = pyo.Objective(expr=cost if program.cost else model.one - 1)
    return model
