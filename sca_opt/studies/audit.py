"""Which rules and size limits a design meets, judged on the figures that the result reports."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sca_opt.formulation.flow_rules import FlowRule, flow_rules
from sca_opt.formulation.risk_limits import RiskLimit, stall_limits
from sca_opt.formulation.sizes import WIDTH_MARGIN, Sizes
from sca_opt.milp.rounding import FLOAT_NOISE
from sca_opt.network import Corridor, Network, Rule
from sca_opt.network.network import arcs_among, named_rules
from sca_opt.network.service_levels import width_for_level
from sca_opt.queueing.gem import Flows
from sca_opt.queueing.oracle import Oracle
from sca_opt.results.parts import RuleResult

# Widths closer than this many places count as equal. It is well under the margin of a width.
_WIDTH_NOISE = 1e-6

# The corridors of one check, whether it holds, and whether one place less would break it.
Check = tuple[tuple[str, ...], bool, bool]


class Audit:
    def __init__(
        self, network: Network, oracle: Oracle, flows: Flows, widths: Sequence[float]
    ) -> None:
        self._network, self._oracle, self._flows = network, oracle, flows
        self._width = dict(zip(network.names, widths, strict=True))
        self._capacity = dict(zip(network.names, flows.capacity, strict=True))

    def rules(self) -> tuple[RuleResult, ...]:
        checks: dict[str, list[Check]] = {}
        for j, rules in flow_rules(self._network).items():
            for each in rules:
                checks.setdefault(each.label.name, []).append(self._check_flow_rule(j, each))
        for limit in stall_limits(self._network, self._oracle):
            checks[limit.label.name] = list(self._check_risk_limit(limit))
        results = []
        for name, rule, corridors in named_rules(self._network):
            own = checks.get(name) or list(self._check_linear_rule(rule, corridors))
            broken = [names for names, holds, _ in own if not holds]
            tight = [names for names, _, binds in own if binds]
            where = tuple(dict.fromkeys(n for names in broken or tight for n in names))
            results.append(
                RuleResult(name, rule.kind, not broken, not broken and bool(tight), where)
            )
        return tuple(results)

    def broken_size_limits(self) -> list[tuple[str, str]]:
        """Bounds and width lists only: a design may well differ from a size given in the file."""
        return [
            (corridor.name, key)
            for corridor in self._network.corridors
            for key in _broken_keys(
                corridor, self._capacity[corridor.name], self._width[corridor.name]
            )
        ]

    def _check_linear_rule(self, rule: Rule, corridors: tuple[str, ...]) -> Iterator[Check]:
        network, width = self._network, self._width
        if rule.kind == "no_narrowing":
            for upstream, downstream in arcs_among(network, corridors):
                one_less = network[downstream].width_of(self._capacity[downstream])
                noise = _noise(network[upstream], network[downstream])
                holds = width[downstream] >= width[upstream] - noise
                yield (upstream, downstream), holds, one_less <= width[upstream] + noise
        elif rule.kind == "equal_width":
            widths = [width[name] for name in corridors]
            yield (
                corridors,
                max(widths) - min(widths) <= _noise(*map(network.__getitem__, corridors)),
                True,
            )
        elif rule.kind == "level_of_service":
            for part in map(network.__getitem__, corridors):
                least = width_for_level(part, network.demand(part.name), rule.limit)
                binds = part.width_of(self._capacity[part.name]) < least + _noise(part)
                yield (part.name,), width[part.name] >= least - _noise(part), binds
        elif rule.kind == "budget" and rule.limit is not None:
            parts = [network[name] for name in corridors]
            costs = [part.cost_at(1, 1 / part.steps_per_metre) for part in parts]
            spent = math.fsum(p.cost_at(self._capacity[p.name], width[p.name]) for p in parts)
            cheapest = min(filter(None, costs), default=0.0)
            left = rule.limit - spent
            yield (
                (),
                left >= -_WIDTH_NOISE * cheapest - 2 * FLOAT_NOISE * spent,
                left < cheapest * (1 - 1e-7),
            )

    def _check_risk_limit(self, limit: RiskLimit) -> Iterator[Check]:
        """A broken limit is put down to the corridors with the largest shares of it."""
        capacity, names = self._flows.capacity, self._network.names
        shares = {j: limit.share(j, capacity[j]) for j in limit.risks}
        used = rest = limit.used(capacity)
        for j in sorted(shares, key=lambda j: -shares[j]):
            binds = capacity[j] > 1 and used - shares[j] + limit.share(j, capacity[j] - 1) > 1
            yield (names[j],), rest <= 1, binds
            rest -= shares[j]

    def _check_flow_rule(self, j: int, rule: FlowRule) -> Check:
        corridor, station = rule.corridor, self._oracle.stations[j]
        capacity = self._flows.capacity[j]
        figures = self._oracle.figures(self._flows, j)
        holds = rule.holds(station, capacity, self._width[corridor.name], figures)
        binds = False
        if capacity > 1:
            smaller = Sizes.of(corridor, ["widths"]).below(capacity) or capacity - 1
            others = self._flows.capacity
            trial = replace(self._flows, capacity=[*others[:j], smaller, *others[j + 1 :]])
            widest = corridor.width_of(smaller + 1 - WIDTH_MARGIN)
            binds = not rule.holds(station, smaller, widest, self._oracle.figures(trial, j))
        return (corridor.name,), holds, binds


def _noise(*corridors: Corridor) -> float:
    return _WIDTH_NOISE / max(corridor.steps_per_metre for corridor in corridors)


def _broken_keys(corridor: Corridor, size: int, width: float) -> Iterator[str]:
    noise = _noise(corridor)
    if size < (corridor.min_units or 1):
        yield "min_units"
    if size > (corridor.max_units or size):
        yield "max_units"
    if corridor.min_width and width < corridor.min_width - noise:
        yield "min_width"
    if corridor.max_width and width > corridor.max_width + noise:
        yield "max_width"
    if corridor.widths and all(abs(width - offer) > noise for offer in corridor.widths):
        yield "widths"
