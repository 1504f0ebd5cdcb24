"""What joins the lanes of the flat network to the parts: in each view, their sizes add up."""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sca_opt.formulation.sizes import Sizes
from sca_opt.network import Network
from sca_opt.network.views import views_of
from sca_opt.queueing.balance import balanced_split
from sca_opt.queueing.oracle import Oracle


class Tie(NamedTuple):
    """By position in the flat network."""

    part: int
    lanes: tuple[int, ...]
    view: int


def ties_of(network: Network) -> list[Tie]:
    position = {name: j for j, name in enumerate(network.names)}
    return [
        Tie(position[part], tuple(view.offset + j for j in lanes), index)
        for index, view in enumerate(views_of(network))
        if view.situation
        for part, lanes in view.lanes_of.items()
    ]


class Ties:
    """A plain network has none, and then nothing here changes anything."""

    def __init__(self, ties: Iterable[Tie], oracle: Oracle) -> None:
        self.all, self._oracle = list(ties), oracle
        self.of_lane = {j: tie for tie in self.all for j in tie.lanes}
        self.of_part: dict[int, list[Tie]] = {}
        for tie in self.all:
            self.of_part.setdefault(tie.part, []).append(tie)
        self._balanced = lru_cache(maxsize=1 << 16)(self._balance)

    def __bool__(self) -> bool:
        return bool(self.all)

    def part_of(self, j: int) -> int:
        return self.of_lane[j].part if j in self.of_lane else j

    def views_at(self, positions: Iterable[int]) -> set[int]:
        return {self.of_lane[j].view for j in positions if j in self.of_lane}

    def only(self, views: Collection[int], oracle: Oracle) -> "Ties":
        return Ties((tie for tie in self.all if tie.view in views), oracle)

    def _balance(
        self, part: int, demands: tuple[float, ...], size: int, floors: tuple[int, ...]
    ) -> list[int]:
        return balanced_split(self._oracle.stations[part], demands, size, floors)

    def split(self, tie: Tie, size: int, floors: Sequence[int]) -> list[int] | None:
        """The balanced split of this size; None if the floors do not fit in it."""
        if sum(floors) > size:
            return None
        if len(tie.lanes) == 1:
            return [size]
        demands = tuple(self._oracle.topology.demand[j] for j in tie.lanes)
        return self._balanced(tie.part, demands, size, tuple(floors))

    def completed(self, capacity: Sequence[int], sizes: Sequence[Sizes]) -> list[int] | None:
        """Lanes that do not add up to their part are balanced, and if they can be, only widened."""
        whole = list(capacity)
        for tie in self.all:
            floors, size = [whole[j] for j in tie.lanes], whole[tie.part]
            if sum(floors) > size:
                floors = [sizes[j].first for j in tie.lanes]
            split = floors if sum(floors) == size else self.split(tie, size, floors)
            if split is None:
                return None
            for j, places in zip(tie.lanes, split, strict=True):
                whole[j] = places
        return whole

    def resized(self, part: int, size: int, near: Sequence[int] = ()) -> dict[int, int] | None:
        """The changes that give a part this size: its lanes balanced, or else `near` a design's."""
        changes = {part: size}
        for tie in self.of_part.get(part, ()):
            cut = max(near[part] - size, 0) if near else 0
            floors = [max(near[j] - cut, 1) if near else 1 for j in tie.lanes]
            if (split := self.split(tie, size, floors)) is None:
                return None
            changes.update(zip(tie.lanes, split, strict=True))
        return changes

    def narrowed(self, sizes: Sequence[Sizes]) -> list[Sizes]:
        """What the lanes' ranges leave of each part's, and then that of theirs."""
        left = list(sizes)
        for tie in self.all:
            own = [sizes[j] for j in tie.lanes]
            left[tie.part] = left[tie.part].within(
                sum(s.first for s in own), sum(s.last for s in own)
            )
        for tie in self.all:
            part, own = left[tie.part], [sizes[j] for j in tie.lanes]
            least, most = sum(s.first for s in own), sum(s.last for s in own)
            for j, s in zip(tie.lanes, own, strict=True):
                ends = part.first - most + s.last, part.last - least + s.first
                left[j] = part if len(own) == 1 else s.within(*ends)
        return left
