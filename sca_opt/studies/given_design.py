"""Check the sizes that a user gives, in any of the forms that a design may take."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sca_opt.errors import InputError, listed, suggestion
from sca_opt.formulation.sizes import least_width
from sca_opt.network import Corridor, Network
from sca_opt.network.fields import check_capacity
from sca_opt.results.outcomes import Result


@dataclass(frozen=True)
class CheckedDesign:
    """A size, in the part's own steps, and a width for each corridor, in file order."""

    capacity: list[int]
    widths: list[float]


GivenDesign = Result | Mapping[str, int] | Sequence[int] | CheckedDesign


def given_design(
    network: Network,
    design: GivenDesign | None,
    rows: Mapping[str, Mapping[str, Any]] | None = None,
) -> CheckedDesign:
    """Sizes from the design where it has them, else from the network.

    `rows` may add a `width` or `units` by name. A width is kept where it gives the capacity.
    """
    if isinstance(design, CheckedDesign):
        return design
    given = _by_name(network, design)
    rows = {row.name: vars(row) for row in design.corridors} if isinstance(design, Result) else rows
    unknown = [name for name in given if name not in network][:20]
    problems = [f"design: unknown corridor '{n}'{suggestion(n, network.names)}" for n in unknown]
    sized, missing = [], []
    for part in network:
        try:
            sized.append(
                _size_and_width(part, given.get(part.name), (rows or {}).get(part.name, {}))
            )
        except LookupError:
            missing.append(f"'{part.name}'")
        except ValueError as error:
            problems.append(f"design: the capacity of '{part.name}' {error}")
    if missing:
        problems.append(
            f"no size for corridor {listed(missing, 10)}; give `capacity`, `width` or `units`, "
            "or a design from `solve` (--design RESULT.json)"
        )
    if problems:
        raise InputError(problems)
    return CheckedDesign([size for size, _ in sized], [width for _, width in sized])


def _size_and_width(part: Corridor, capacity: object, row: Mapping[str, Any]) -> tuple[int, float]:
    width, size = row.get("width"), None
    if not (isinstance(width, int | float) and part.has_width and 0 < width < math.inf):
        width = None
    if not part.has_width and row.get("units") is not None:
        size = check_capacity(row["units"])
    elif width and (capacity is None or part.places(width) == check_capacity(capacity)):
        size = check_capacity(part.size_of(width))
    elif capacity is None or check_capacity(capacity) == part.given_capacity:
        size, width = part.given_size, None
    else:
        size, width = part.size_within(check_capacity(capacity)), None
        if part.places_at(size) != capacity:
            near = " or ".join(str(part.places_at(each)) for each in (size, size + 1) if each)
            raise ValueError(f"counts places, and this {part.kind} can have {near}, not {capacity}")
    if size is None:
        raise LookupError
    if size > part.largest_size:
        raise ValueError("is past the limit on places")
    return size, width or least_width(part, size)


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
