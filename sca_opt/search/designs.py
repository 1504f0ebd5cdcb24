"""Judge a design: the oracle checks its flows, and the linear rows decide its widths."""

from collections.abc import Sequence
from dataclasses import dataclass

from sca_opt.clock import Clock
from sca_opt.errors import ModelError
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.sizes import least_width, tidy_width
from sca_opt.milp.highs import solve_milp
from sca_opt.milp.program import Program
from sca_opt.queueing.gem import Flows

UNBOUNDED = "the objective is unbounded: a variable of yours can improve it without limit"


@dataclass(frozen=True)
class Design:
    """An accepted design. `values` holds the columns of the problem's linear part."""

    flows: Flows
    values: Sequence[float]
    score: float

    @property
    def capacity(self) -> list[int]:
        return self.flows.capacity


def corridors_at_fault(problem: Problem, flows: Flows) -> list[int]:
    """Where a threshold or a flow rule fails, whichever widths the capacities are given."""
    faults = problem.over_threshold(flows)
    for j, rules in problem.flow_rules.items():
        figures, capacity = problem.oracle.figures(flows, j), flows.capacity[j]
        widest = (capacity + 1) / problem.network.corridors[j].places_per_metre
        if not all(r.holds(problem.oracle.stations[j], capacity, widest, figures) for r in rules):
            faults.append(j)
    return faults


def with_capacities_fixed(problem: Problem, flows: Flows) -> Program:
    program = problem.program()
    for j, capacity in enumerate(flows.capacity):
        program.low[j] = program.high[j] = capacity
    for j, rules in problem.flow_rules.items():
        figures = problem.oracle.figures(flows, j)
        for rule in rules:
            if needed := rule.width_needed(figures):
                program.add_row(
                    rule.kind, [(problem.size + j, 1e3)], 1e3 * needed, label=rule.label
                )
    return program


def complete(problem: Problem, flows: Flows, clock: Clock) -> Design | None:
    """The best widths and user variables for these capacities; None if a row forbids them."""
    if not all(c in sizes for c, sizes in zip(flows.capacity, problem.sizes, strict=True)):
        return None
    if problem.is_plain:
        return Design(flows, flows.capacity, problem.objective.score(flows.capacity))
    program = with_capacities_fixed(problem, flows)
    outcome = solve_milp(program, clock.with_grace(0.5))
    if outcome.status == "unbounded":
        raise ModelError(UNBOUNDED)
    if outcome.values is None:
        return None
    values = _rounded(program, outcome.values)
    return Design(flows, values, problem.objective.score(values))


def accept(problem: Problem, capacity: Sequence[int], clock: Clock) -> Design | None:
    flows = problem.oracle.evaluate(capacity)
    return None if corridors_at_fault(problem, flows) else complete(problem, flows, clock)


def _rounded(program: Program, values: Sequence[float]) -> list[float]:
    pairs = zip(values, program.integer, strict=False)
    return [float(round(value)) if integer else value for value, integer in pairs]


def with_least_widths(problem: Problem, design: Design, clock: Clock) -> Design:
    """The same design and score, with the least widths that meet every row."""
    corridors, size = problem.network.corridors, problem.size
    if problem.is_plain:
        widths = [
            least_width(c, places) for c, places in zip(corridors, design.capacity, strict=True)
        ]
        return Design(design.flows, [*design.capacity, *widths], design.score)
    program = with_capacities_fixed(problem, design.flows)
    if free := [(c, value) for c, value in program.cost.items() if c >= size]:
        reached = sum(value * design.values[column] for column, value in free)
        program.add_row("keep_score", free, high=reached + 1e-12 * abs(reached))
    program.cost = {size + j: 1e3 for j in range(size)}
    found = solve_milp(program, clock.with_grace(0.5)).values
    values = _rounded(program, found or design.values)
    for j, corridor in enumerate(corridors):
        values[size + j] = tidy_width(corridor, design.capacity[j], values[size + j])
    return Design(design.flows, values, design.score)
