"""The trips of a station. A feed has no counts, so each platform gets an equal share."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import permutations, product
from typing import Any

from sca_opt.errors import InputError, listed
from sca_opt.io.gtfs.feed import Feed
from sca_opt.io.gtfs.pathways import LIFT, Pathway, stops_of

Pair = tuple[str, str]


class Demand:
    """Who can walk where in a station. `place` starts its error messages.

    A *point* is where people board: a boarding area, or a platform that has pathways of its own.
    """

    def __init__(self, feed: Feed, station: str, pathways: Sequence[Pathway], place: str) -> None:
        self._feed, self._station, self._pathways = feed, station, pathways
        walks = [way for way in pathways if way.mode != LIFT]
        self._without = " without a lift" * (len(walks) < len(pathways))
        stops = stops_of(walks)
        self.exits = [stop for stop in stops if feed.is_entrance(stop)]
        self._platform = {stop: each for stop in stops if (each := feed.platform_of(stop))}
        self._points = [point for point in self._platform if feed.station_of(point) == station]
        for found, what in (
            (self.exits, "an entrance (location_type 2)"),
            (self._points, "a platform (location_type 0 or 4)"),
        ):
            if not found:
                but = " but a lift" if self._without else ""
                raise InputError(f"{place}: no pathway{but} reaches {what}")
        self._has_way = _joined(walks, [*self._platform, *self.exits])
        foreign = self._platform.keys() - self._points
        self._is_inside = _joined(walks, [*self._platform, *self.exits], {*self.exits, *foreign})
        outward = list(product(self._points, self.exits))
        self._candidates = [*outward, *(pair[::-1] for pair in outward)]
        self._street_pairs = self._sensible_street_pairs()
        if not self._street_pairs:
            raise InputError(
                f"{place}: no way leads between a platform and an entrance{self._without}"
            )
        self._transfer_pairs = [
            (a, b)
            for a, b in permutations(self._platform, 2)
            if self._platform[a] != self._platform[b]
            and (a, b) in self._is_inside
            and not {a, b} <= foreign
        ]

    @property
    def has_transfers(self) -> bool:
        return bool(self._transfer_pairs)

    def street_trips(self, rate: float) -> list[dict[str, Any]]:
        """Equal shares for each platform and direction, then for each entrance, then each point."""
        paths = {}
        for a, b in self._street_pairs:
            point, door = (a, b) if a in self._platform else (b, a)
            paths[a, b] = self._platform[point], point == a, door, point
        return _shared_out(rate, paths)

    def transfers(self, rate: float) -> list[dict[str, Any]]:
        """Equal shares for each two platforms, then for their points."""
        platform = self._platform
        paths = {(a, b): ((platform[a], platform[b]), a, b) for a, b in self._transfer_pairs}
        return _shared_out(rate, paths)

    def remarks(self) -> Iterator[str]:
        if dropped := [f"{a} to {b}" for a, b in self._candidates if (a, b) not in self._has_way]:
            yield (
                f"{len(dropped)} of {len(self._candidates)} trips have no way{self._without}, "
                f"and are dropped: {listed(dropped, 4)}"
            )
        yield from self._unserved()

    def _sensible_street_pairs(self) -> list[Pair]:
        """Nobody leaves by one entrance and comes in again, unless another has no other way."""
        inside = [pair for pair in self._candidates if pair in self._is_inside]
        origins, ends = {a for a, _ in inside}, {b for _, b in inside}
        return [
            (a, b)
            for a, b in self._candidates
            if (a, b) in self._is_inside
            or ((a, b) in self._has_way and not (a in origins and b in ends))
        ]

    def _unserved(self) -> Iterator[str]:
        """Name the points and entrances at which no street trip starts or ends."""
        feed = self._feed
        linked = stops_of(self._pathways)
        own = [stop for stop in feed.stops if feed.station_of(stop) == self._station]
        # A platform stands for its boarding areas, and `stop_access` 1 is a stop in the street.
        parents = {feed.stops[stop].text("parent_station") for stop in own}
        points = [
            stop
            for stop in own
            if feed.platform_of(stop)
            and stop not in parents
            and feed.stops[stop].text("stop_access") != "1"
        ]
        doors = [stop for stop in dict.fromkeys([*own, *linked]) if feed.is_entrance(stop)]
        served = {stop for pair in self._street_pairs for stop in pair}
        by_lift = _joined(self._pathways, [*points, *doors])
        for stops, others, what in ((points, doors, "platforms"), (doors, points, "entrances")):
            names: dict[str, list[str]] = {}
            for stop in (stop for stop in stops if stop not in served):
                is_joined = any({(stop, other), (other, stop)} & by_lift for other in others)
                cause = "only a lift serves" if is_joined else "no pathways serve"
                names.setdefault(cause, []).append(f"{stop} ({feed.name_of(stop)})")
            for cause, found in names.items():
                yield f"{what} that {cause} get no trips to or from the street: {listed(found, 12)}"


def _joined(
    pathways: Iterable[Pathway], origins: Iterable[str], barriers: Collection[str] = ()
) -> set[Pair]:
    """Each origin with each stop that it has a way to. A way may end at a barrier, not pass it."""
    onward: dict[str, list[str]] = {}
    for way in pathways:
        for start, end in ((way.start, way.end), (way.end, way.start))[: 1 + way.two_way]:
            onward.setdefault(start, []).append(end)
    pairs = set()
    for origin in origins:
        ahead = list(onward.get(origin, ()))
        while ahead:
            if (origin, stop := ahead.pop()) not in pairs:
                pairs.add((origin, stop))
                ahead += () if stop in barriers else onward.get(stop, ())
    return pairs


def _shared_out(rate: float, paths: dict[Pair, tuple[Any, ...]]) -> list[dict[str, Any]]:
    """Each trip is a path down a tree, and the rate is split equally at every fork of that."""
    nodes = {path[:depth] for path in paths.values() for depth in range(1, len(path) + 1)}
    branches = Counter(node[:-1] for node in nodes)
    shares = {
        pair: rate / math.prod(branches[path[:depth]] for depth in range(len(path)))
        for pair, path in paths.items()
    }
    return [{"from": a, "to": b, "rate": float(f"{r:.12g}")} for (a, b), r in shares.items() if r]
