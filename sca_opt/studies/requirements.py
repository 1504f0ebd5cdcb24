"""The requirements that a conflict is made of, in plain words."""

import math

from sca_opt.formulation.deadlines import Deadline, tightest_deadlines
from sca_opt.formulation.flow_rules import lone_time
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Label
from sca_opt.network import Corridor, Rule
from sca_opt.network.network import named_rules
from sca_opt.network.service_levels import width_for_level
from sca_opt.network.views import View, busiest_view, views_among
from sca_opt.results.numbers import duration, percent


def requirement(problem: Problem, label: Label) -> tuple[str, tuple[str, ...]]:
    """Its words, and the scenario that it comes from, if any."""
    building, names = problem.building, label.corridors
    if label.kind == "constraint":
        return f"your constraint {label.name}", ()
    if label.kind == "size":
        return f"{names[0]}: {_describe_size(building[names[0]], label.name)}", ()
    rule = next(rule for name, rule, _ in named_rules(building) if name == label.name)
    title = f"rule {rule.kind}" if label.name == rule.kind else f"rule '{label.name}'"
    if rule.kind == "budget":
        return f"{title} allows a cost of {rule.limit:.10g}", ()
    if rule.kind == "equal_width":
        return f"{title}: {names[0]} and {names[1]} are equally wide", ()
    if rule.kind == "max_clearing_time":
        deadline = tightest_deadlines(building, label.name)[names[0]]
        text = f"{title}: {_to_clear(deadline, building[names[0]])}"
        return text, (deadline.crowd.name,) if deadline.crowd.name else ()
    views = views_among(building, rule.scenarios)
    if rule.kind == "level_of_service":
        view = busiest_view(building, names[0], rule.scenarios)
    elif rule.kind == "no_narrowing":
        view = next(view for view in views if names in set(view.turns))
    else:
        view = next(view for view in views if view.name == label.scenario)
    return f"{title}: {_demands(problem, rule, names, view)}", (view.name,) if view.name else ()


def _to_clear(deadline: Deadline, part: Corridor) -> str:
    crowd, walk, width = deadline.crowd, deadline.walk, deadline.widths[part.name]
    if walk.seconds > deadline.limit:
        return (
            f"the walk by way of {walk.part} is too slow for {deadline.limit:g} s at any width; "
            f"with its delay it takes {walk.seconds:.5g} s at free speed"
        )
    people = sum(
        int(n) for own, n in zip(crowd.parts, crowd.people, strict=True) if own.name == part.name
    )
    need = f"{width:.3f} m" if part.has_width else f"{math.ceil(min(width, 1e9)):,} {part.kind}s"
    need = need if width <= part.width_of(part.largest_size) else "more than any size"
    return f"to pass {people:,} people and clear in {deadline.limit:g} s, {part.name} needs {need}"


def _demands(problem: Problem, rule: Rule, names: tuple[str, ...], view: View) -> str:
    if rule.kind == "max_stall_risk":
        period = duration(view.network.period)
        return f"the chance of a stall in {period} is at most {percent(rule.limit)}"
    if rule.kind == "no_narrowing":
        return f"{names[1]} is at least as wide as {names[0]}"
    part = problem.building[names[0]]
    if rule.kind == "self_clearing":
        return f"{part.name} lets out {view.demand(part.name):.4g} persons a second when full"
    if rule.kind == "level_of_service":
        least = width_for_level(part, view.demand(part.name), rule.limit)
        return f"{part.name} has level {rule.limit}, which takes {least:.3f} m"
    if rule.kind == "max_density":
        return f"{part.name} holds at most {rule.limit:g} persons per square metre"
    alone = lone_time(problem.oracle.stations[problem.oracle.topology.position[part.name]], part)
    return f"{part.name} is crossed in {rule.limit:g} s (a lone walker takes {alone:.4g} s)"


def metres(width: float) -> str:
    return f"{width:.2f} m" if round(width, 2) == width else f"{width:g} m"


def _widest(corridor: Corridor, key: str) -> float:
    return float(max(corridor.widths or ()) if key == "widths" else getattr(corridor, key))


def largest_size(corridor: Corridor, key: str) -> int:
    is_count = key == "capacity" or key.endswith("units")
    return int(getattr(corridor, key)) if is_count else corridor.size_of(_widest(corridor, key))


def _describe_size(corridor: Corridor, key: str) -> str:
    size = largest_size(corridor, key)
    if key == "capacity":
        return f"capacity is fixed at {size} places"
    verb = {"min": "asks for", "max": "allows"}.get(key[:3], "fixes")
    if key.endswith("units"):
        return f"{key} {verb} {size} {corridor.kind}{'s' * (size > 1)}"
    width, gives = metres(_widest(corridor, key)), f"{max(size, 0)} places"
    if corridor.kind == "door":
        gives = f"{max(size, 0) * corridor.flow_per_step:.3g} persons a second"
    if key == "widths":
        return f"the widths on offer, up to {width}, allow {gives}"
    return f"{key} {width} {verb} {gives}"
