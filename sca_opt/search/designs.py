"""Judge a design: the oracle checks its flows, and the linear rows decide its widths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sca_opt.clock import Clock
from sca_opt.errors import ModelError, SolverError, listed
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.sizes import least_width, tidy_width
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.configs import HIGHS, SolverConfig
from sca_opt.milp.program import Program, Requirement
from sca_opt.milp.rounding import broken_rows
from sca_opt.queueing.gem import Flows
from sca_opt.search.width_terms import solve_at_fixed_sizes, with_true_terms

UNBOUNDED = "the objective is unbounded: a variable of yours can improve it without limit"
# Seconds that the widths of a design may take to find, even when the time is up.
_GRACE = 0.5


@dataclass(frozen=True)
class Design:
    """An accepted design. `values` holds its sizes, widths and user variables, by column."""

    flows: Flows
    values: Sequence[float]
    score: float

    @property
    def sizes(self) -> list[int]:
        return self.flows.sizes


def breaks_flow_rule(problem: Problem, flows: Flows, j: int) -> bool:
    """Whether corridor j breaks a flow rule even at the largest width of its size."""
    if not (rules := problem.flow_rules.get(j)):
        return False
    figures, size = problem.oracle.figures(flows, j), flows.sizes[j]
    widest = problem.flat.corridors[j].width_of(size + 1)
    return not all(r.holds(problem.oracle.stations[j], size, widest, figures) for r in rules)


def corridors_at_fault(problem: Problem, flows: Flows) -> list[int]:
    """The corridors where a threshold or a flow rule fails."""
    by_rule = [j for j in problem.flow_rules if breaks_flow_rule(problem, flows, j)]
    return problem.over_threshold(flows) + by_rule


def with_sizes_fixed(problem: Problem, flows: Flows) -> Program:
    """The user's rows at these sizes and flows, with the least widths that the flow rules need.

    A nonlinear term in a width is only bounded.
    """
    program = problem.stated_program()
    for j, size in enumerate(flows.sizes):
        program.fix(j, size)
    for column, measure in problem.measured.items():
        program.fix(column, measure.value(problem.oracle, flows))
    for own, term in problem.terms:
        low, high = term.bounds(*[flows.sizes[own.position]] * 2)
        if (width := program.low[own.width_column]) == program.high[own.width_column]:
            low = high = float(term.value(flows.sizes[own.position], width))
        if not low <= high:
            program.add_row("undefined", [], 1, requirement=Requirement("constraint", term.text))
        else:
            program.low[term.column], program.high[term.column] = low, high
    for j, rules in problem.flow_rules.items():
        figures = problem.oracle.figures(flows, j)
        for rule in rules:
            if needed := rule.width_needed(figures):
                program.add_row(
                    "width_needed", [(problem.count + j, 1)], needed, requirement=rule.requirement
                )
    return program


def _least_values(problem: Problem, flows: Flows) -> list[float] | None:
    """The best widths and user variables, if raising each as far as its rows ask finds them."""
    if any(term.uses_width for _, term in problem.terms):
        return None
    values, count = problem.least_solution.low.copy(), problem.count
    values[:count, 0] = flows.sizes
    for column, measure in problem.measured.items():
        values[column] = measure.value(problem.oracle, flows)
    for own, term in problem.terms:
        values[term.column] = term.value(flows.sizes[own.position], None)
    for j, rules in problem.flow_rules.items():
        for rule in (rule for rule in rules if rule.needs_width):
            needed = rule.width_needed(problem.oracle.figures(flows, j))
            values[count + j] = max(values[count + j, 0], needed)
    is_solved, _ = problem.least_solution.raise_in_place(values)
    return values[:, 0].tolist() if is_solved[0] and np.isfinite(values).all() else None


def complete(
    problem: Problem, flows: Flows, clock: Clock, config: SolverConfig = HIGHS
) -> Design | None:
    """Find the best widths and user variables for these sizes; None if a row forbids them."""
    if not all(size in own for size, own in zip(flows.sizes, problem.allowed, strict=True)):
        return None
    if problem.is_plain:
        return Design(flows, flows.sizes, problem.objective.score(flows.sizes))
    if config is HIGHS and (values := _least_values(problem, flows)):
        return Design(flows, values, problem.objective.score(values))
    rows = with_sizes_fixed(problem, flows)
    outcome = solve_at_fixed_sizes(problem, rows, clock.with_grace(_GRACE), config)
    if outcome.status == "unbounded":
        raise ModelError(UNBOUNDED)
    if outcome.values is None:
        return None
    return Design(flows, outcome.values, problem.objective.score(outcome.values))


def accept(
    problem: Problem, sizes: Sequence[int], clock: Clock, config: SolverConfig = HIGHS
) -> Design | None:
    """The design, if it meets every requirement. Lanes are first made to add up to their part."""
    whole = problem.links.completed(sizes, problem.allowed)
    if whole is None or problem.over_risk_limit(whole):
        return None
    flows = problem.oracle.evaluate(whole)
    return None if corridors_at_fault(problem, flows) else complete(problem, flows, clock, config)


def refuse_if_endless(problem: Problem, design: Design) -> None:
    """Raise if nothing but the package's own limit has stopped a part from growing."""
    rows = zip(problem.network, design.sizes, problem.allowed, strict=False)
    endless = [f"'{c.name}'" for c, size, own in rows if size >= 0.99 * c.largest_size > own.first]
    if endless and not problem.is_plain:
        raise ModelError(
            f"the objective is unbounded: it rewards capacity in {listed(endless)} up to the "
            f"limit of {MAX_CAPACITY:,} places; add a max_width or a budget"
        )


def refuse_if_time_is_free(problem: Problem, design: Design, clock: Clock) -> None:
    """Raise at once if parts that cost nothing still gain from doubling to the package's limit.

    Time falls ever more slowly with size, so the search would take very long to get there.
    """
    costs, parts = problem.place_costs(), problem.network.corridors
    timed = {each.part for each in problem.measured.values() if each.needs_occupancy}
    free = [j for j in timed if costs[j] <= 0 and problem.allowed[j].last == parts[j].largest_size]
    found = []
    for divisor in (2, 1) if free else ():
        sizes = design.sizes[:]
        for j in free:
            sizes[j] = problem.allowed[j].at_least(parts[j].largest_size // divisor)
        found.append(accept(problem, sizes, clock))
    half, whole = found or (None, None)
    if (
        half
        and whole
        and whole.score < min(half.score, design.score) - problem.objective.tolerance(half.score)
    ):
        refuse_if_endless(problem, whole)


def with_least_widths(problem: Problem, design: Design, clock: Clock) -> Design:
    """The same design and score, with the least widths that meet every row."""
    corridors, count = problem.flat.corridors, problem.count
    if problem.is_plain:
        widths = [least_width(c, size) for c, size in zip(corridors, design.sizes, strict=True)]
        return Design(design.flows, [*design.sizes, *widths], design.score)
    rows = with_sizes_fixed(problem, design.flows)
    program = rows.copy()
    if priced := [(column, value) for column, value in rows.cost.items() if column >= count]:
        reached = math.fsum(value * design.values[column] for column, value in priced)
        program.add_row("keep_score", priced, high=reached)
    program.cost = {count + j: max(program.scale) for j in range(count)}
    try:
        narrowest = solve_at_fixed_sizes(problem, program, clock.with_grace(_GRACE)).values
    except SolverError:  # The design's own widths will do.
        narrowest = None
    most = design.score + problem.objective.tolerance(design.score)
    for found in filter(None, (narrowest, design.values)):
        values = list(found)
        for j, corridor in enumerate(corridors):
            values[count + j] = tidy_width(corridor, design.sizes[j], values[count + j])
        values = with_true_terms(problem, values)
        if not broken_rows(rows, values) and problem.objective.score(values) <= most:
            return Design(design.flows, values, design.score)
    return design
