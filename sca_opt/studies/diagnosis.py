"""Why a problem is infeasible: a minimal set of requirements that conflict, in plain words."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import ModelError
from sca_opt.formulation.flow_rules import lone_time
from sca_opt.formulation.problem import Problem
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.checked import is_infeasible, solve_checked
from sca_opt.milp.objective import Objective
from sca_opt.milp.program import Label, Program
from sca_opt.network import Corridor
from sca_opt.network.network import named_rules
from sca_opt.network.service_levels import width_for_level
from sca_opt.queueing.stalls import chance_within
from sca_opt.results.numbers import duration, percent
from sca_opt.results.parts import ConflictItem
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search

_UPPER_LIMITS = ("max_width", "capacity", "width", "widths", "units", "max_units")
# The conflict is proven by now, so explaining it must not take for ever.
_SECONDS_FOR_A_TEST, _SECONDS_FOR_A_FIGURE = 60, 10


def minimal_conflict(
    labels: Sequence[Label], conflicts: Callable[[Sequence[Label]], bool]
) -> list[Label]:
    """Drop ever smaller batches while the rest still conflict. `labels` must conflict."""
    kept, batch = list(labels), max(1, len(labels) // 2)
    while True:
        position = 0
        while position < len(kept):
            rest = kept[:position] + kept[position + batch :]
            if conflicts(rest):
                kept = rest
            else:
                position += batch
        if batch == 1:
            return kept
        batch = max(1, min(batch, len(kept)) // 2)


def labels_of(program: Program) -> list[Label]:
    return list(dict.fromkeys(row.label for row in program.rows if row.label))


def keeping(program: Program, labels: Collection[Label]) -> Program:
    """The program with no objective, and of its labelled rows only these."""
    kept, part = set(labels), program.copy()
    part.rows = [row for row in program.rows if row.label is None or row.label in kept]
    part.cost = {}
    return part


class Diagnosis:
    """The blocking thresholds count as one requirement: without its own threshold, a corridor
    upstream could relieve any other by turning everyone away."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self._program = problem.stated_program()
        self.is_minimal = True
        self._rules = {name: (rule, names) for name, rule, names in named_rules(problem.network)}

    def conflict(self) -> list[ConflictItem]:
        flow_rules = self._problem.flow_rules.values()
        labels = labels_of(self._program) + [rule.label for rules in flow_rules for rule in rules]
        labels += [limit.label for limit in self._problem.risk_limits]
        if self._conflict_whatever_the_flows(labels):
            kept = minimal_conflict(labels, self._conflict_whatever_the_flows)
            self._refuse_if_past_limit(kept)
            return [self._item(label, self._least_risk(label, kept)) for label in kept]
        kept = minimal_conflict(labels, self._conflicts)
        items = [self._item(label, self._need(label, kept)) for label in kept]
        involved = tuple(dict.fromkeys(name for label in kept for name in label.corridors))
        text = f"blocking of at most {self._problem.network.epsilon:g} at every corridor"
        if len(set(self._problem.thresholds)) > 1:
            text = "every corridor's blocking threshold"
        return [*items, ConflictItem("blocking", "epsilon", involved, text)]

    def _part(self, labels: Collection[Label]) -> Problem:
        kept = set(labels)
        rules = {
            j: own
            for j, rules in self._problem.flow_rules.items()
            if (own := [rule for rule in rules if rule.label in kept])
        }
        limits = [limit for limit in self._problem.risk_limits if limit.label in kept]
        part = replace(self._problem, flow_rules=rules, risk_limits=limits)
        return part.with_program(keeping(self._program, kept))

    def _search(self, labels: Collection[Label], cost: dict[int, float]) -> Search:
        part = replace(self._part(labels), objective=Objective.of(cost, self._program))
        clock = self._clock.slice(_SECONDS_FOR_A_FIGURE if cost else _SECONDS_FOR_A_TEST)
        search = Search(part, clock, target_gap=0.0 if cost else math.inf)
        if not clock.expired:
            run_exact(search)
        return search

    def _conflicts(self, labels: Collection[Label]) -> bool:
        if self._clock.expired:
            self.is_minimal = False
            return False
        search = self._search(labels, {})
        self.is_minimal &= search.settled
        return search.bound == math.inf

    def _conflict_whatever_the_flows(self, labels: Collection[Label]) -> bool:
        if self._clock.expired:
            self.is_minimal = False
            return False
        part = self._part(labels)
        for j, rules in part.flow_rules.items():
            station, sizes = part.oracle.stations[j], part.sizes[j]
            if sizes.empty or any(rule.never_holds(station, sizes) for rule in rules):
                return True
        if any(limit.least_used(part.sizes) > 1 for limit in part.risk_limits):
            return True
        return is_infeasible(part.stated_program(), self._clock)

    def _refuse_if_past_limit(self, labels: Collection[Label]) -> None:
        program = keeping(self._program, labels)
        if not is_infeasible(program, self._clock):
            return
        program.high[: self._problem.size] = [1e3 * MAX_CAPACITY] * self._problem.size
        if solve_checked(program, self._clock).values:
            names = ", ".join(f"'{label.name}'" for label in labels)
            raise ModelError(f"{names} would need more than the limit of {MAX_CAPACITY:,} places")

    def _need(self, label: Label, conflict: list[Label]) -> str:
        """What the rest of the conflict asks of the quantity that this member caps."""
        network, position = self._problem.network, self._problem.oracle.topology.position
        if label.kind == "size" and label.name in _UPPER_LIMITS:
            cost = {position[label.corridors[0]]: 1.0}
        elif label.kind == "rule" and self._rules[label.name][0].kind == "budget":
            parts = map(network.__getitem__, self._rules[label.name][1])
            cost = {position[p.name] + len(network) * (p.kind == "door"): p.cost for p in parts}
        else:
            return ""
        rest = [other for other in conflict if other != label]
        search = self._search(rest, cost)
        if search.shown_bound is None:
            return ""
        need = f"{search.shown_bound:.10g}"
        if label.kind == "size":
            corridor = network[label.corridors[0]]
            if search.shown_bound <= _largest_size(corridor, label.name):
                return ""
            if corridor.kind == "door":
                need = _metres(round(corridor.width_of(search.shown_bound), 6))
        limits = {self._problem.thresholds[column % len(network)] for column in cost}
        blocking = f"blocking of {limits.pop():g}" if len(limits) == 1 else "blocking"
        others = ", with the rest of this list," if rest else ""
        return f"; {blocking}{others} needs at least {need}"

    def _least_risk(self, label: Label, conflict: list[Label]) -> str:
        part = self._part(conflict)
        for limit in (limit for limit in part.risk_limits if limit.label == label):
            least = chance_within(limit.least_used(part.sizes) * limit.limit, part.network.period)
            return f"; with the rest of this list it is at least {percent(least)}"
        return ""

    def _item(self, label: Label, need: str) -> ConflictItem:
        return ConflictItem(label.kind, label.name, label.corridors, self._describe(label) + need)

    def _describe(self, label: Label) -> str:
        if label.kind == "constraint":
            return f"your constraint {label.name}"
        if label.kind == "size":
            corridor = self._problem.network[label.corridors[0]]
            return f"{corridor.name}: {_describe_size(corridor, label.name)}"
        rule, names = self._rules[label.name][0], label.corridors
        title = f"rule {rule.kind}" if label.name == rule.kind else f"rule '{label.name}'"
        if rule.kind == "budget":
            return f"{title} allows a cost of {rule.limit:.10g}"
        if rule.kind == "max_stall_risk":
            period = duration(self._problem.network.period)
            return f"{title}: the chance of a stall in {period} is at most {percent(rule.limit)}"
        if rule.kind == "no_narrowing":
            return f"{title}: {names[1]} is at least as wide as {names[0]}"
        if rule.kind == "equal_width":
            return f"{title}: {names[0]} and {names[1]} are equally wide"
        if rule.kind == "self_clearing":
            demand = self._problem.network.demand(names[0])
            return f"{title}: {names[0]} lets out {demand:.4g} persons a second when full"
        if rule.kind == "level_of_service":
            network = self._problem.network
            least = width_for_level(network[names[0]], network.demand(names[0]), rule.limit)
            return f"{title}: {names[0]} has level {rule.limit}, which takes {least:.3f} m"
        if rule.kind == "max_density":
            return f"{title}: {names[0]} holds at most {rule.limit:g} persons per square metre"
        free = self._problem.oracle.stations[self._problem.oracle.topology.position[names[0]]]
        alone = f"{lone_time(free, self._problem.network[names[0]]):.4g} s"
        return f"{title}: {names[0]} is crossed in {rule.limit:g} s (a lone walker takes {alone})"


def _metres(width: float) -> str:
    return f"{width:.2f} m" if round(width, 2) == width else f"{width:g} m"


def _widest(corridor: Corridor, key: str) -> float:
    return float(max(corridor.widths or ()) if key == "widths" else getattr(corridor, key))


def _largest_size(corridor: Corridor, key: str) -> int:
    is_count = key == "capacity" or key.endswith("units")
    return int(getattr(corridor, key)) if is_count else corridor.size_of(_widest(corridor, key))


def _describe_size(corridor: Corridor, key: str) -> str:
    size = _largest_size(corridor, key)
    if key == "capacity":
        return f"capacity is fixed at {size} places"
    verb = {"min": "asks for", "max": "allows"}.get(key[:3], "fixes")
    if key.endswith("units"):
        return f"{key} {verb} {size} {corridor.kind}{'s' * (size > 1)}"
    width, gives = _metres(_widest(corridor, key)), f"{max(size, 0)} places"
    if corridor.kind == "door":
        gives = f"{max(size, 0) * corridor.flow_per_step:.3g} persons a second"
    if key == "widths":
        return f"the widths on offer, up to {width}, allow {gives}"
    return f"{key} {width} {verb} {gives}"
