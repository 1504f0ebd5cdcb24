"""Check the sizes that a user gives, in any of the forms that a design may take."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sca_opt.errors import InputError, listed, suggestion
from sca_opt.formulation.sizes import least_width
from sca_opt.network import Corridor, Network
from sca_opt.network.fields import check_capacity
from sca_opt.network.network import situations_of
from sca_opt.network.views import views_of
from sca_opt.results.outcomes import Result
from sca_opt.results.result import plain
from sca_opt.studies.splits import best_of_splits, recorded_in, recorded_sizes


@dataclass(frozen=True)
class CheckedDesign:
    """A size for each corridor of the flat network, in its own steps, and a width for each part."""

    capacity: list[int]
    widths: list[float]


GivenDesign = Result | Mapping[str, int] | Sequence[int] | CheckedDesign


def given_design(
    network: Network,
    design: GivenDesign | None,
    saved: Mapping[str, Any] | None = None,
) -> CheckedDesign:
    """Sizes from the design where it has them, else from the network.

    `saved` holds the keys of a result, which may add widths, units and lanes. A width is kept
    where it gives the capacity.
    """
    if isinstance(design, CheckedDesign):
        return design
    given = _by_name(network, design)
    if isinstance(design, Result):
        saved = {key: plain(getattr(design, key)) for key in ("corridors", "scenarios")}
    rows = {str(row["name"]): row for row in (saved or {}).get("corridors", ())}
    unknown = [name for name in given if name not in network][:20]
    problems = [f"design: unknown corridor '{n}'{suggestion(n, network.names)}" for n in unknown]
    sized, missing = [], []
    for part in network:
        try:
            sized.append(_size_and_width(part, given.get(part.name), rows.get(part.name, {})))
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
    sizes, widths = [size for size, _ in sized], [width for _, width in sized]
    return CheckedDesign([*sizes, *_lanes(network, sizes, widths, saved or {})], widths)


def _lanes(
    network: Network, sizes: list[int], widths: list[float], saved: Mapping[str, Any]
) -> Iterator[int]:
    if not situations_of(network):
        return
    size = dict(zip(network.names, sizes, strict=True))
    width = dict(zip(network.names, widths, strict=True))
    recorded = recorded_in(saved)
    for view in views_of(network):
        lanes = recorded_sizes(network, view, size, recorded)
        yield from best_of_splits(network, view, size, width, lanes).flows.capacity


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
