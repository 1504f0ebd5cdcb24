"""For each rule, the design's figure that comes nearest to its limit, or goes furthest past it."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sca_opt.formulation.rules.registry import stall_limits
from sca_opt.network import Rule
from sca_opt.network.service_levels import level_of_service
from sca_opt.network.views import views_of
from sca_opt.queueing.stalls import chance_within
from sca_opt.results.as_built import routed
from sca_opt.results.evacuation_tables import evacuations_of
from sca_opt.results.result import Result
from sca_opt.studies.given_design import given_design, with_lanes
from sca_opt.studies.judged_view import JudgedView


class Value(NamedTuple):
    figure: float | str
    parts: tuple[str, ...] = ()
    scenario: str | None = None


class RuleValues:
    """Rules on steady flow are judged by GEM, so its figures are made anew: a result's own rows may
    be simulated ones."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @cached_property
    def _views(self) -> list[JudgedView]:
        result = self._result
        network = routed(result.network, result.routes)
        design = with_lanes(network, given_design(result.network, result))
        widths = dict(zip(network.names, design.widths, strict=True))
        return [
            JudgedView(network, view, [design.sizes[j] for j in view.positions], widths)
            for view in views_of(network)
        ]

    def worst(self, name: str, rule: Rule, covered: tuple[str, ...]) -> Value | None:
        values = self._values(name, rule, covered)
        return max(values, key=lambda each: each.figure, default=None)

    def _values(self, name: str, rule: Rule, covered: tuple[str, ...]) -> Iterator[Value]:
        result = self._result
        if rule.kind == "budget":
            sizes = {**result.capacity, **result.units}
            costs = (result.network[n].cost_at(sizes[n], result.width.get(n, 0)) for n in covered)
            yield Value(math.fsum(costs))
        elif rule.kind == "equal_width":
            ends = tuple(end(covered, key=result.width.__getitem__) for end in (max, min))
            yield Value(self._narrowing(*ends), ends)
        elif rule.is_about_crowds:
            for each in evacuations_of(result):
                if name in each.rule_values:
                    yield Value(each.rule_values[name], (), each.scenario)
        else:
            for judged in self._views:
                if judged.view.is_among(rule.scenarios):
                    values = self._in_view(name, rule.kind, covered, judged)
                    yield from (Value(figure, parts, judged.view.name) for figure, parts in values)

    def _narrowing(self, before: str, after: str) -> float:
        return round(max(self._result.width[before] - self._result.width[after], 0.0), 9)

    def _in_view(
        self, name: str, kind: str, covered: tuple[str, ...], judged: JudgedView
    ) -> Iterator[tuple[float | str, tuple[str, ...]]]:
        view, sizes, result = judged.view, judged.flows.sizes, self._result
        if kind == "no_narrowing":
            turns = filter(set(covered).issuperset, view.turns)
            yield from ((self._narrowing(*turn), turn) for turn in turns)
        elif kind == "level_of_service":
            for part in filter(view.demand, covered):
                level = level_of_service(
                    result.network[part], view.demand(part), result.width[part]
                )
                yield level, (part,)
        elif kind == "max_stall_risk":
            for limit in stall_limits(view.network, judged.oracle):
                if limit.requirement.name == name:
                    yield chance_within(limit.used(sizes) * limit.limit, view.network.period), ()
        else:
            for part in covered:
                for j in view.lanes_of.get(part, ()):
                    if (figure := _of_lane(kind, judged, j)) is not None:
                        yield figure, (part,)


def _of_lane(kind: str, judged: JudgedView, j: int) -> float | None:
    row, size = judged.lane_rows[j], judged.flows.sizes[j]
    if not (demand := judged.oracle.topology.demand[j]):
        return None
    if kind == "self_clearing":
        discharge = judged.oracle.stations[j].most_discharge(size, size)
        return demand / discharge if discharge else math.inf
    return {"max_density": row.density, "max_travel_time": row.travel_time}.get(kind)
