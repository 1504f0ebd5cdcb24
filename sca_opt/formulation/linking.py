"""Linking constraints: in each view, the sizes of a part's lanes add up to the part's size."""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.network import Network
from sca_opt.network.views import views_of
from sca_opt.queueing.balance import balanced_split
from sca_opt.queueing.oracle import Oracle


class LinkingConstraint(NamedTuple):
    """One part and its lanes in one view, by their positions in the flat network."""

    part: int
    lanes: tuple[int, ...]
    view: int


def linking_constraints(network: Network) -> list[LinkingConstraint]:
    position = {name: j for j, name in enumerate(network.names)}
    return [
        LinkingConstraint(position[part], tuple(view.offset + j for j in lanes), index)
        for index, view in enumerate(views_of(network))
        if view.situation
        for part, lanes in view.lanes_of.items()
    ]


class LinkingConstraints:
    """All those of a problem. A network without lanes has none, and its designs pass unchanged."""

    def __init__(self, links: Iterable[LinkingConstraint], oracle: Oracle) -> None:
        self.all, self._oracle = list(links), oracle
        self.of_lane = {j: link for link in self.all for j in link.lanes}
        self.of_part: dict[int, list[LinkingConstraint]] = {}
        for link in self.all:
            self.of_part.setdefault(link.part, []).append(link)
        self.has_shared_parts = any(len(link.lanes) > 1 for link in self.all)
        self._balanced = lru_cache(maxsize=1 << 16)(self._balance)

    def __bool__(self) -> bool:
        return bool(self.all)

    def part_of(self, j: int) -> int:
        """The part of a lane, or the part itself."""
        return self.of_lane[j].part if j in self.of_lane else j

    def views_at(self, positions: Iterable[int]) -> set[int]:
        return {self.of_lane[j].view for j in positions if j in self.of_lane}

    def only(self, views: Collection[int], oracle: Oracle) -> "LinkingConstraints":
        return LinkingConstraints((link for link in self.all if link.view in views), oracle)

    def _balance(
        self, part: int, demands: tuple[float, ...], size: int, floors: tuple[int, ...]
    ) -> list[int]:
        return balanced_split(self._oracle.stations[part], demands, size, floors)

    def split(self, link: LinkingConstraint, size: int, floors: Sequence[int]) -> list[int] | None:
        """The lane sizes that balance their blocking; None if their `floors` exceed `size`."""
        if sum(floors) > size:
            return None
        if len(link.lanes) == 1:
            return [size]
        demands = tuple(self._oracle.topology.demand[j] for j in link.lanes)
        return self._balanced(link.part, demands, size, tuple(floors))

    def completed(self, sizes: Sequence[int], allowed: Sequence[AllowedSizes]) -> list[int] | None:
        """The design with lanes that add up to their parts; None if their least sizes do not fit.

        Lanes that already add up are kept. Others are balanced, and if possible only widened.
        """
        whole = list(sizes)
        for link in self.all:
            floors, size = [whole[j] for j in link.lanes], whole[link.part]
            if sum(floors) > size:
                floors = [allowed[j].first for j in link.lanes]
            split = floors if sum(floors) == size else self.split(link, size, floors)
            if split is None:
                return None
            for j, lane_size in zip(link.lanes, split, strict=True):
                whole[j] = lane_size
        return whole

    def resized(self, part: int, size: int, near: Sequence[int] = ()) -> dict[int, int] | None:
        """The changes that give a part this size, with lanes balanced, or kept `near` a design."""
        changes = {part: size}
        for link in self.of_part.get(part, ()):
            cut = max(near[part] - size, 0) if near else 0
            floors = [max(near[j] - cut, 1) if near else 1 for j in link.lanes]
            if (split := self.split(link, size, floors)) is None:
                return None
            changes.update(zip(link.lanes, split, strict=True))
        return changes

    def propagated(self, allowed: Sequence[AllowedSizes]) -> list[AllowedSizes]:
        """Tighten each part's allowed sizes by its lanes', and then theirs by the part's."""
        left = list(allowed)
        for link in self.all:
            own = [allowed[j] for j in link.lanes]
            left[link.part] = left[link.part].within(
                sum(s.first for s in own), sum(s.last for s in own)
            )
        for link in self.all:
            part, own = left[link.part], [allowed[j] for j in link.lanes]
            least, most = sum(s.first for s in own), sum(s.last for s in own)
            for j, s in zip(link.lanes, own, strict=True):
                ends = part.first - most + s.last, part.last - least + s.first
                left[j] = part if len(own) == 1 else s.within(*ends)
        return left
