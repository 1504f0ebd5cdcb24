"""Check the sizes that a user gives, in any of the forms that a design may take."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sca_opt.errors import InputError, listed, suggestion
from sca_opt.formulation.sizes import least_width
from sca_opt.network import Corridor, Network
from sca_opt.network.choices.freedom import has_steady_choice
from sca_opt.network.fields import check_capacity
from sca_opt.network.network import situations_of
from sca_opt.network.routes import Route
from sca_opt.network.views import views_of
from sca_opt.results.result import Result, plain
from sca_opt.studies.judged_view import JudgedView
from sca_opt.studies.saved_sizes import SavedSizes
from sca_opt.studies.splits import recorded_in, recorded_sizes

_KEYS_WITH_SIZES = ("corridors", "scenarios", "objective", "routes")
_ROUTE_KEYS = {each.alias or key for key, each in Route.model_fields.items()}


@dataclass(frozen=True)
class CheckedDesign:
    """A validated design: the sizes of the parts and then their lanes, and the parts' widths."""

    sizes: list[int]
    widths: list[float]
    undecided: tuple[str | None, ...] = ()  # views where the search for a split timed out
    judged: Sequence[JudgedView] = ()  # its evaluation in each view, if already made
    saved: Mapping[str, Any] = field(default_factory=dict)  # the result that it came from

    @property
    def routes(self) -> list[Route]:
        """Those that its result recorded.

        They are only a first guess, so faulty ones are skipped.
        """
        entries, found = self.saved.get("routes"), []
        for entry in entries if isinstance(entries, list) else ():
            with suppress(InputError, AttributeError):
                found.append(Route(**{k: v for k, v in entry.items() if k in _ROUTE_KEYS}))
        return found


GivenDesign = Result | Mapping[str, int] | Sequence[int] | CheckedDesign


def given_design(
    network: Network,
    design: GivenDesign | None,
    saved: Mapping[str, Any] | None = None,
) -> CheckedDesign:
    """Validate a design. Parts that it leaves out take the size that the network gives them.

    `saved` holds the keys of a saved result, which may add widths, units and lanes. Lanes that it
    does not give are sized to balance their blocking. While the routes are free it has no lanes.
    """
    if isinstance(design, CheckedDesign):
        return design
    given = _by_name(network, design)
    if isinstance(design, Result):
        saved = {key: plain(getattr(design, key)) for key in _KEYS_WITH_SIZES}
        saved["instance"] = {"corridors": map(Corridor.to_dict, design.network)}
    stated = SavedSizes(saved or {})
    unknown = [name for name in given if name not in network][:20]
    problems = [f"design: unknown corridor '{n}'{suggestion(n, network.names)}" for n in unknown]
    sized, missing = [], []
    for part in network:
        try:
            sized.append(_size_and_width(part, given.get(part.name), stated.stated_width(part)))
        except LookupError:
            missing.append(f"'{part.name}'")
        except ValueError as error:
            problems.append(f"design: {error}")
    if missing:
        problems.append(
            f"no size for corridor {listed(missing, 10)}; give `capacity`, `width` or `units`, "
            "or a design from `solve` (--design RESULT)"
        )
    if problems:
        raise InputError(problems)
    stated.warn()
    sizes, widths = [size for size, _ in sized], [width for _, width in sized]
    checked = CheckedDesign(sizes, widths, saved=saved or {})
    return checked if has_steady_choice(network) else with_lanes(network, checked)


def design_of_sizes(network: Network, sizes: list[int]) -> CheckedDesign:
    """From the parts' sizes, which must be valid, with the least widths."""
    checked = CheckedDesign(sizes, list(map(_usual_width, network, sizes)))
    return checked if has_steady_choice(network) else with_lanes(network, checked)


def _usual_width(part: Corridor, size: int) -> float:
    return part.width if part.width and size == part.given_size else least_width(part, size)


def with_lanes(network: Network, design: CheckedDesign) -> CheckedDesign:
    """For the lanes of this network's routes."""
    sizes = design.sizes[: len(network)]
    return replace(design, sizes=[*sizes, *_lanes(network, sizes, design.saved)])


def _lanes(network: Network, sizes: list[int], saved: Mapping[str, Any]) -> Iterator[int]:
    if not situations_of(network):
        return
    size, recorded = dict(zip(network.names, sizes, strict=True)), recorded_in(saved)
    for view in views_of(network):
        yield from recorded_sizes(network, view, size, recorded)


def _size_and_width(part: Corridor, capacity: object, width: float | None) -> tuple[int, float]:
    """A part's size and width, from `width` if given, or else from `capacity`.

    For gates and escalators, `width` is the number of units.
    """
    try:
        size = part.size_of(width) if width else _size_with(part, capacity)
    except ValueError as error:
        raise ValueError(f"the capacity of '{part.name}' {error}") from None
    if size < 1:
        raise ValueError(f"the width of '{part.name}', {width:g} m, does not hold one person")
    if size > part.largest_size:
        raise ValueError(f"the capacity of '{part.name}' is past the limit on places")
    return size, width or _usual_width(part, size)


def _size_with(part: Corridor, capacity: object) -> int:
    if capacity is None or check_capacity(capacity) == part.given_capacity:
        if part.given_size is None:
            raise LookupError
        return part.given_size
    size = part.size_within(check_capacity(capacity))
    if part.places_at(size) != capacity:
        near = " or ".join(str(part.places_at(each)) for each in (size, size + 1) if each)
        raise ValueError(f"counts places, and this {part.kind} can have {near}, not {capacity}")
    return size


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
