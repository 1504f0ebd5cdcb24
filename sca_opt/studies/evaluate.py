"""The figures of a given design, as a `Result`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sca_opt.clock import Clock
from sca_opt.errors import InputError, suggestion
from sca_opt.formulation.sizes import least_width
from sca_opt.network import Network
from sca_opt.network.fields import check_capacity
from sca_opt.network.network import named_rules, require_network, thresholds_of
from sca_opt.queueing.gem import Flows, Gem
from sca_opt.queueing.oracle import Oracle
from sca_opt.results.outcomes import Result
from sca_opt.results.parts import CorridorResult, RuleResult
from sca_opt.studies.audit import Audit

GivenDesign = Result | Mapping[str, int] | Sequence[int]


def given_capacities(network: Network, design: GivenDesign | None) -> list[int]:
    """A capacity for each corridor: from the design where it has one, else from the network."""
    given = _by_name(network, design)
    unknown = [name for name in given if name not in network][:20]
    problems = [f"design: unknown corridor '{n}'{suggestion(n, network.names)}" for n in unknown]
    capacities, missing = [], []
    for corridor in network.corridors:
        value = given.get(corridor.name, corridor.given_capacity)
        if value is None:
            missing.append(f"'{corridor.name}'")
            continue
        try:
            capacities.append(check_capacity(value))
        except ValueError as error:
            problems.append(f"design: the capacity of '{corridor.name}' {error}")
    if missing:
        more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
        problems.append(
            f"no size for corridor {', '.join(missing[:10])}{more}; give `capacity` or `width`, "
            "or a design from `solve` (--design RESULT.json)"
        )
    if problems:
        raise InputError(problems)
    return capacities


def _by_name(network: Network, design: GivenDesign | None) -> Mapping[str, Any]:
    if isinstance(design, Result):
        if not design.capacity:
            raise InputError(f"design: the result holds none; its status is {design.status}")
        return design.capacity
    if design is None or hasattr(design, "items"):
        return {str(name): value for name, value in getattr(design, "items", tuple)()}
    if isinstance(design, str) or not isinstance(design, Iterable):
        raise InputError("a design is a Result, or capacities by name or in file order")
    if len(design) != len(network):
        raise InputError(f"design: {len(design)} capacities for {len(network)} corridors")
    return dict(zip(network.names, design, strict=True))


def given_widths(network: Network, capacity: Sequence[int], design: object = None) -> list[float]:
    """A result's own widths where they still give its capacities; else the least."""
    known = design.width if isinstance(design, Result) else {}
    return [
        known[c.name] if c.places(known.get(c.name, 0)) == places else least_width(c, places)
        for c, places in zip(network.corridors, capacity, strict=True)
    ]


def without_design(network: Network, method: str) -> Result:
    limits = zip(network.names, thresholds_of(network), strict=True)
    return Result(
        "unknown",
        method,
        corridors=tuple(CorridorResult(name, epsilon=limit) for name, limit in limits),
        rules=tuple(RuleResult(name, rule.kind) for name, rule, _ in named_rules(network)),
        network=network,
    )


def describe_design(
    network: Network, oracle: Oracle, flows: Flows, widths: Sequence[float], method: str
) -> Result:
    """Figures, cost and verdict; `notes` say what the design breaks."""
    limits, corridors = thresholds_of(network), []
    for j, name in enumerate(network.names):
        figures = vars(oracle.figures(flows, j))
        corridors.append(
            CorridorResult(name, flows.capacity[j], widths[j], **figures, epsilon=limits[j])
        )
    audit = Audit(network, oracle, flows, widths)
    rules = audit.rules()
    over = [name for j, name in enumerate(network.names) if flows.blocking(j) > limits[j]]
    notes = [f"Blocking is over the threshold at {listed(over)}."] if over else []
    notes += [f"The design breaks rule '{rule.name}'." for rule in rules if not rule.holds]
    if broken := audit.broken_size_limits():
        notes.append(f"Sizes out of bounds: {listed(broken)}.")
    return Result(
        "unknown" if notes else "feasible",
        method,
        objective=network.cost_of(flows.capacity),
        max_blocking=max(map(flows.blocking, range(len(network)))),
        feasible=not notes,
        corridors=tuple(corridors),
        rules=rules,
        notes=tuple(notes),
        network=network,
    )


def listed(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def evaluate(network: Network, design: GivenDesign | None = None) -> Result:
    """GEM's figures for the sizes in the network, or for a result or capacities by name."""
    clock, oracle = Clock(), Gem(require_network(network))
    capacity = given_capacities(network, design)
    widths = given_widths(network, capacity, design)
    result = describe_design(network, oracle, oracle.evaluate(capacity), widths, "evaluate")
    return replace(result, seconds=clock.elapsed, oracle_calls=oracle.calls)
