"""The rule `max_clearing_time`, and the least widths that it implies.

No design that clears in time is narrower (see `evacuation.bounds`), so rows on them keep the
master's bound valid. They are not enough: only a simulated evacuation accepts a design.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sca_opt.network import Network
from sca_opt.network.network import named_rules
from sca_opt.simulation.evacuation.bounds import LongWalk, least_flows, longest_walk, widths_for
from sca_opt.simulation.evacuation.crowds import Crowd, crowds_of

KIND = "max_clearing_time"
_ROUNDING = 1 - 1e-9


@dataclass(frozen=True)
class Deadline:
    """One rule on one crowd."""

    rule: str
    crowd: Crowd
    covered: frozenset[str]
    limit: float

    @cached_property
    def walk(self) -> LongWalk:
        return longest_walk(self.crowd, self.covered)

    @cached_property
    def widths(self) -> dict[str, float]:
        """By part. Infinite for the one at fault, if the time is too short at any width."""
        if self.walk.seconds * _ROUNDING > self.limit:
            return {self.walk.part: math.inf}
        return widths_for(self.crowd, least_flows(self.crowd, self.covered, self.limit))


def has_deadline(network: Network) -> bool:
    return any(rule.kind == KIND for rule in network.rules)


def deadlines_of(network: Network) -> Iterator[Deadline]:
    for name, rule, covered in named_rules(network) if has_deadline(network) else ():
        for crowd in crowds_of(network) if rule.kind == KIND else ():
            if crowd.is_among(rule.scenarios):
                yield Deadline(name, crowd, frozenset(covered), rule.limit)


def tightest_deadlines(network: Network, rule: str) -> dict[str, Deadline]:
    """For each part, the one of the rule's deadlines that asks for most width."""
    found: dict[str, Deadline] = {}
    for deadline in (each for each in deadlines_of(network) if each.rule == rule):
        for part, width in deadline.widths.items():
            if part not in found or width > found[part].widths[part]:
                found[part] = deadline
    return found
