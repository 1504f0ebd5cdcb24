"""Judge and price many designs at once, as `accept` does one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from sca_opt.formulation.nonlinear.terms import Term
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.formulation.rules.flow import ROUNDING, FlowRule
from sca_opt.milp.least_solution import Flags, LeastSolution
from sca_opt.queueing.batch import evaluate_batch
from sca_opt.queueing.curves import Floats, Ints
from sca_opt.queueing.gem import Figures

_DOUBT = 1e-10  # A figure within this share of its limit could round the other way in `accept`.


@dataclass
class Scores:
    """Arrays with a last axis over the designs. The others are by corridor of the flat network."""

    sizes: Ints
    blocking: Floats
    objective: Floats  # in the user's units; an estimate unless the design is accepted
    is_accepted: Flags
    is_open: Flags  # whether only `accept` can tell


class Scorer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._count = problem, problem.count
        self._thresholds = np.array(problem.thresholds)[:, None]
        self._ends = np.array([[[own.first], [own.last]] for own in problem.allowed]).swapaxes(0, 1)
        self._offered = {j: own.offered for j, own in enumerate(problem.allowed) if own.offered}
        self._rules = [(j, rule) for j, rules in problem.flow_rules.items() for rule in rules]
        self._with_occupancy = any(rule.occupancy_limit for _, rule in self._rules) or any(
            measure.needs_occupancy for measure in problem.measured.values()
        )
        self._is_hopeless = lru_cache(maxsize=1 << 16)(self._rules_out)
        self._priced = list(problem.objective.terms)
        self._prices = np.array(list(problem.objective.terms.values()))
        self._rows = None if problem.is_plain else _Rows(problem)

    def with_lanes(self, parts: Ints) -> Ints:
        """The parts' sizes, and then those of lanes that balance their blocking."""
        problem = self._problem
        if len(parts) == self._count:
            return parts
        sizes: Ints = self._ends[0].repeat(parts.shape[1], axis=1)
        sizes[: len(parts)] = parts
        for link in problem.links.all:
            floors = [problem.allowed[j].first for j in link.lanes]
            split = partial(problem.links.split, link, floors=floors)
            lanes = _by_size(lambda size: split(size) or [0] * len(floors), parts[link.part])  # noqa: B023
            sizes[list(link.lanes)] = lanes.T
        return sizes

    def __call__(self, sizes: Ints) -> Scores:
        """`sizes` has the lanes too. A lane of size 0 stands for one that does not fit."""
        fails = ((sizes < self._ends[0]) | (sizes > self._ends[1])).any(axis=0)
        for j, offered in self._offered.items():
            fails |= ~np.isin(sizes[j], offered)
        sizes = np.maximum(sizes, 1)
        figures: Any = evaluate_batch(self._problem.oracle, sizes, self._with_occupancy)
        used = (figures.blocking / self._thresholds).max(axis=0)
        for limit in self._problem.risk_limits:
            used = np.maximum(used, _risk_used(limit, sizes))
        widths: dict[int, Floats] = {}
        for j, rule in self._rules:
            fails |= _by_size(partial(self._is_hopeless, j, id(rule)), sizes[j])
            own = Figures(0.0, figures.throughput[j], figures.occupancy[j], None)
            if rule.needs_width:
                widths[j] = np.maximum(widths.get(j, 0), rule.width_needed(own))
            elif limit_on_time := rule.occupancy_limit:
                most = ROUNDING * limit_on_time.per_throughput * own.throughput
                used = np.maximum(used, own.occupancy / (most + 1e-300))
        values: Any = sizes
        fails |= used > 1 + _DOUBT
        is_sure = used < 1 - _DOUBT
        if self._rows:
            values, is_solved, has_none = self._rows.solved(sizes, figures, widths)
            fails, is_sure = fails | has_none, is_sure & is_solved
        objective = self._prices @ values[self._priced] + self._problem.objective.constant
        return Scores(sizes, figures.blocking, objective, is_sure & ~fails, ~(is_sure | fails))

    def _rules_out(self, j: int, rule_id: int, size: int) -> bool:
        rule: FlowRule = next(each for each in self._problem.flow_rules[j] if id(each) == rule_id)
        return rule.rules_out(self._problem.oracle.stations[j], 0.0, 0.0, size, size)


class _Rows:
    """The user's rows, with each design's sizes and measures given."""

    def __init__(self, problem: Problem) -> None:
        self._problem, program = problem, problem.stated_program()
        count, parts = problem.count, problem.flat.corridors
        self._steps = np.array([[part.steps_per_metre] for part in problem.network])
        self._lost = np.array([[part.lost_width] for part in problem.network])
        # A list of widths takes many binaries, and is quicker to round up to.
        on_list = [r.requirement for r in program.rows if _is_list(r.requirement)]
        position = problem.oracle.topology.position
        self._lists = {
            count + j: np.array([*sorted(parts[j].widths or ()), math.inf])
            for j in {position[each.corridors[0]] for each in on_list if each}
        }
        program.rows = [row for row in program.rows if not _is_list(row.requirement)]
        self._terms = problem.terms
        self._width_terms = [(own, term) for own, term in self._terms if term.uses_width]
        self._is_monotone = all(
            term.only_harms(problem.pressure[term.column], problem.allowed[own.position])
            for own, term in self._width_terms
        )
        given = {*range(count), *problem.derived.columns}
        self._least = LeastSolution(program, given)

    def _snap(self, values: Floats) -> None:
        for column, widths in self._lists.items():
            found = widths[widths.searchsorted(values[column] - 1e-12).clip(max=len(widths) - 1)]
            values[column] = np.where(found < math.inf, found, 1e9)
        for own, term in self._width_terms:
            values[term.column] = term.value(values[own.position], values[own.width_column])

    def solved(
        self, sizes: Ints, figures: Any, widths: dict[int, Floats]
    ) -> tuple[Floats, Flags, Flags]:
        problem, count, parts = self._problem, self._problem.count, len(self._steps)
        values = self._least.low.repeat(sizes.shape[1], axis=1)
        values[:count] = sizes
        values[count : count + parts] = sizes[:parts] / self._steps + self._lost
        for j, needed in widths.items():
            values[count + j] = np.maximum(values[count + j], needed / ROUNDING)
        for column, measure in problem.measured.items():
            lanes = [
                Figures(figures.blocking[j], figures.throughput[j], figures.occupancy[j], None)
                for j in measure.lanes
            ]
            values[column] = measure.combined(lanes, np.maximum.reduce)
        for own, term in self._terms:
            size, width = values[own.position], values[own.width_column]
            is_known = len(size) == 1 and not term.uses_width
            values[term.column] = _value(term, size[0]) if is_known else term.value(size, width)
        is_solved, has_none = self._least.raise_in_place(values, self._snap)
        return values, is_solved & self._is_monotone, has_none & self._is_monotone


@lru_cache(maxsize=1 << 14)
def _value(term: Term, size: float) -> float:
    return float(term.value(size, None))


def _is_list(requirement: Any) -> bool:
    return bool(requirement) and requirement[:2] == ("size", "widths")


def _by_size(function: Callable[[int], Any], sizes: Ints) -> Any:
    """The function at each size, called once for those that are equal."""
    if len(sizes) == 1:
        return np.array([function(int(sizes[0]))])
    distinct, index = np.unique(sizes, return_inverse=True)
    return np.array(list(map(function, distinct.tolist())))[index]


def _risk_used(limit: RiskLimit, sizes: Ints) -> Any:
    if sizes.shape[1] == 1:
        return limit.used(sizes[:, 0].tolist())
    passing = {j: _by_size(partial(limit.share, j), sizes[j]) for j in limit.risks}
    for j, sources in limit.overlap.sources.items():
        passing[j] = np.maximum(
            passing.get(j, 0.0), sum(share * passing[i] for i, share in sources)
        )
    return sum(limit.overlap.ending(j) * rate for j, rate in passing.items())
