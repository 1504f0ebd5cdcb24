"""Leave a master's cuts on the user's Pyomo model, as the Block `sca_blocking`."""

import re
from collections import Counter
from typing import Any

import pyomo.core as pyo

from sca_opt.clock import Clock
from sca_opt.formulation.compiler import CompiledModel
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.kept_block import seal
from sca_opt.milp import conditioning
from sca_opt.milp.highs import solve_milp
from sca_opt.milp.pyomo_form import as_constraint, finite
from sca_opt.queueing.gem import Flows

_ONE_FOR_EACH = ("inflow_share", "loss_share", "deficit_share", "depth", "lane_size", "lane_width")
# The tolerance within which flows are fixed at GEM's values, while solving for the other variables.
_NEAR = 1e-6


def keep_cuts(compiled: CompiledModel, master: Master, flows: Flows | None) -> None:
    """Add the master's cuts to the model. With `flows`, also set their variables to that design."""
    block = compiled.model.sca_blocking = pyo.Block()
    program = master.program
    own = [column for column in range(len(program.names)) if column not in compiled.variables]
    variables = compiled.variables | _add_variables(block, master, own)
    block.ranges = pyo.ConstraintList()
    for j in range(master.problem.count):
        block.ranges.add((program.low[j], variables[j], program.high[j]))
    for column in master.problem.measured:
        ends = finite(program.low[column]), finite(program.high[column])
        block.ranges.add((ends[0], variables[column], ends[1]))
    objective = master.problem.objective
    priced = (value * variables[column] for column, value in objective.terms.items())
    block.linear_objective = pyo.Expression(expr=objective.constant + pyo.quicksum(priced))
    block.one = pyo.Var(bounds=(1, 1), initialize=1)
    for row in program.rows:
        is_users = all(column in compiled.variables for column in row.columns)
        if family := row.family or (None if is_users else conditioning.FAMILY):
            if block.component(family) is None:
                block.add_component(family, pyo.ConstraintList())
            body = pyo.quicksum(value * variables[column] for column, value in row.terms)
            block.component(family).add(as_constraint(row, body, block.one))
    _add_flows(block, master, variables)
    seal(block)
    if flows and (values := values_at(master, flows)):
        for column in own:
            value = round(values[column]) if program.integer[column] else values[column]
            variables[column].set_value(value, skip_validation=True)


def _add_variables(block: Any, master: Master, columns: list[int]) -> dict[int, Any]:
    """Add Pyomo variables for these columns, indexed by corridor, any size, and a counter."""
    program, variables, taken = master.program, {}, Counter[tuple[object, ...]]()
    for column in columns:
        kind, key = "auxiliary", tuple[object, ...]()
        if (j := master.owner.get(column)) is not None:
            match = re.match(r"([a-z_]+?)(?:_(\d+))?\[", program.names[column])
            assert match is not None
            kind, key = (
                match[1],
                (master.problem.flat.names[j], *map(int, filter(None, [match[2]]))),
            )
        if block.component(kind) is None:
            block.add_component(kind, pyo.Var(pyo.Any, dense=False))
        taken[kind, *key] += 1
        index = key[0] if kind in _ONE_FOR_EACH else (*key, taken[kind, *key])
        variable = variables[column] = block.component(kind)[index]
        variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
        variable.bounds = finite(program.low[column]), finite(program.high[column])
    return variables


def _add_flows(block: Any, master: Master, variables: dict[int, Any]) -> None:
    """Add the expressions `inflow`, `loss` and `deficit`, in persons a second."""
    names = master.problem.flat.names
    block.inflow, block.loss, block.deficit = (pyo.Expression(names) for _ in range(3))
    for j, name in enumerate(names):
        block.inflow[name] = block.loss[name] = block.deficit[name] = 0.0
        if columns := master.columns.get(j):
            disjunction = master.ranges[j].disjunction
            block.inflow[name] = disjunction.low + disjunction.span * variables[columns.inflow]
            block.loss[name] = disjunction.allowance * variables[columns.loss]
            block.deficit[name] = disjunction.allowance * variables[columns.deficit]


def values_at(master: Master, flows: Flows) -> list[float] | None:
    """A solution of the master with this design and its true flows."""
    program = master.program.copy()
    for j, capacity in enumerate(flows.sizes):
        program.fix(j, capacity)
    loose = program.copy()
    for j, columns in master.columns.items():
        disjunction = master.ranges[j].disjunction
        shares = (
            (columns.inflow, disjunction.position(flows.inflow[j])),
            (columns.loss, flows.loss[j] / disjunction.allowance),
            (columns.deficit, flows.deficit[j] / disjunction.allowance),
        )
        for column, share in shares:
            program.low[column], program.high[column] = max(share - _NEAR, 0), min(share + _NEAR, 1)
    return solve_milp(program, Clock()).values or solve_milp(loose, Clock()).values
