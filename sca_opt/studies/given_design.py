"""Check the sizes that a user gives, in any of the forms that a design may take."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sca_opt.errors import InputError, suggestion
from sca_opt.formulation.sizes import least_width
from sca_opt.network import Network
from sca_opt.network.fields import check_capacity
from sca_opt.results.outcomes import Result


@dataclass(frozen=True)
class CheckedDesign:
    """A capacity and a width for each corridor, in file order."""

    capacity: list[int]
    widths: list[float]


GivenDesign = Result | Mapping[str, int] | Sequence[int] | CheckedDesign


def given_design(
    network: Network, design: GivenDesign | None, widths: Mapping[str, float] | None = None
) -> CheckedDesign:
    """A result's own widths are kept where they still give its capacities; others are the least."""
    if isinstance(design, CheckedDesign):
        return design
    capacity = _capacities(network, design)
    known = design.width if isinstance(design, Result) else widths or {}
    known = {name: width for name, width in known.items() if math.isfinite(width)}
    chosen = [
        known[c.name] if c.places(known.get(c.name, 0)) == places else least_width(c, places)
        for c, places in zip(network.corridors, capacity, strict=True)
    ]
    return CheckedDesign(capacity, chosen)


def _capacities(network: Network, design: GivenDesign | None) -> list[int]:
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
    design = list(design)
    if len(design) != len(network):
        raise InputError(f"design: {len(design)} capacities for {len(network)} corridors")
    return dict(zip(network.names, design, strict=True))
