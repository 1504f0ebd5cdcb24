"""What people call the parts and junctions of a network: a label if there is one, else the id."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from sca_opt.errors import listed
from sca_opt.network import Corridor, Network
from sca_opt.network.kinds import USUAL_KIND
from sca_opt.network.network import derived
from sca_opt.results.table import Labelled

# An id that could be a word or a number of a sentence.
_AMBIGUOUS = re.compile(r"[^\W\d_]+(?: [^\W\d_]+)*|[\d.,e+-]+")
_CODE = re.compile(r"\S*\d\d\S*|[A-Za-z]{0,3}\d|\S*\d[A-Za-z]+\d\S*")
_IN_A_TRIP = re.compile("( via | to | or )")


class Labels:
    """By id. An id that is not among them is its own label."""

    def __init__(self, labels: Mapping[str, str | None]) -> None:
        self._labels = {name: label or name for name, label in labels.items()}
        self._uses = Counter(self._labels.values())

    def __contains__(self, name: str) -> bool:
        return name in self._labels

    def label(self, name: str) -> str:
        return self._labels.get(name, name)

    def cell(self, name: str) -> str:
        return name if self.label(name) == name else Labelled(self.label(name), name)

    def with_id(self, name: str) -> str:
        return name if self.label(name) == name else f"{self.label(name)} ({name})"

    def distinct(self, name: str) -> str:
        """The label, with the id only if others have that label too."""
        return self.with_id(name) if self._uses[self.label(name)] > 1 else self.label(name)

    def listed(self, names: Iterable[str], most: int = 4) -> str:
        return listed(list(map(self.with_id, dict.fromkeys(names))), most)

    @cached_property
    def _ids(self) -> re.Pattern[str] | None:
        """What is in quotes names a rule or a scenario, so it is matched only to be passed over."""
        if all(name == label for name, label in self._labels.items()):
            return None
        ids = "|".join(map(re.escape, sorted(self._labels, key=len, reverse=True)))
        return re.compile(rf"(?<!\w)'[^']*'|(?<![\w.-])(?:{ids})(?![\w-]|\.\w)")

    def in_sentence(self, text: str) -> str:
        """Put labels before those ids in a finished sentence that cannot be anything else."""

        def named(found: re.Match[str]) -> str:
            return found[0] if _AMBIGUOUS.fullmatch(found[0]) else self.with_id(found[0])

        return self._ids.sub(named, text) if self._ids else text


class Names(NamedTuple):
    parts: Labels  # and rooms, which crowds pass as they do parts
    junctions: Labels

    def place(self, name: str) -> str:
        """Of a junction, or else of a part, where people start or pass."""
        return (self.junctions if name in self.junctions else self.parts).distinct(name)

    def group(self, name: str) -> str:
        """Of the occupants of a part or a room, or of a trip such as "hall to street"."""
        if name in self.parts:
            return self.parts.distinct(name)
        return "".join(map(self.place, _IN_A_TRIP.split(name)))


# For the terminal, which shows what a user has to type.
IDS = Names(Labels({}), Labels({}))


@derived
def names_of(network: Network) -> Names:
    # A feed may label every junction with the station's name, which tells none from another.
    labels = {each.name: each.label for each in network.junctions if each.label != network.name}
    ends = {end: labels.get(end) for part in network for pair in part.directions for end in pair}
    rooms = {room.name: labels.get(room.name) for room in network.rooms}
    parts = {part.name: part.label or _located(part, ends) for part in network}
    return Names(Labels(rooms | parts), Labels(ends))


def is_code(name: str) -> bool:
    """Whether an id is of the kind that a feed has, which says nothing to a reader."""
    return bool(_CODE.fullmatch(name))


def _located(part: Corridor, labels: Mapping[str, str | None]) -> str | None:
    """A part that has only a code is called after the places that it joins."""
    ends = (labels.get(end) for pair in part.directions[:1] for end in pair)
    places = [label for label in dict.fromkeys(ends) if label]
    if not (places and is_code(part.name)):
        return None
    if len(places) == 1:
        return f"{part.kind} at {places[0]}"
    return f"{f'{part.kind}: ' * (part.kind != USUAL_KIND)}{places[0]} \u2013 {places[1]}"
