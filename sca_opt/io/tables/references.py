"""Match the names that cells refer to with the parts and junctions that the corridors define."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import CellReader, is_nothing
from sca_opt.io.tables.grid import cell_at, is_blank, lone_text, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings, folded, names_in_route
from sca_opt.io.tables.rows import Row, add_keys
from sca_opt.io.tables.vocabulary import CORRIDORS, JUNCTIONS, ROOMS, SCENARIOS, TRIPS
from sca_opt.network.scenarios import BY_ROOM, is_by_name

_OF_JUNCTIONS = {
    CORRIDORS: ("start", "end", "top"),
    ROOMS: ("name",),
    TRIPS: ("from", "to", "via"),
    JUNCTIONS: ("name",),
}
_OF_PARTS = {
    CORRIDORS: ("to",),
    SCENARIOS: ("closed", "close_each", "arrival_rate", *BY_ROOM),
}


def names_in_use(blocks: Sequence[Block]) -> Callable[[str], bool]:
    """A test of whether some corridor leads to, starts at or ends at a name."""
    found = set[str]()
    for block in blocks:
        columns = [c for key, c in block.column_of.items() if key in ("to", "start", "end")]
        for _, cells in block.rows:
            given = [text_of(cells[c]) for c in columns if not is_blank(cell_at(cells, c))]
            # A heading or a total may stand alone in the column of starts.
            is_alone = len(given) == 1 < len(columns) and words.WITH_TOTAL.fullmatch(given[0])
            if not (is_alone or lone_text(cells)):
                found.update(*map(names_in_route, given))
    return lambda name: folded(name) in found


class References:
    """The `parts` and `junctions` that a file defines, for resolving the names in other cells."""

    def __init__(self, blocks: Sequence[Block], reader: CellReader, ledger: Ledger) -> None:
        self._reader = reader
        built = [b for b in blocks if b.section == CORRIDORS and not b.adds_to_parts]
        parts = [name for block in built for row in self._names(block, "name") for name in row]
        links = [row for block in built for row in self._names(block, "start", "end")]
        # A corridor from a to A shows that its author tells the two apart.
        apart = {folded(row[0]) for row in links if len(set(row)) > len(set(map(folded, row)))}
        # So does a table of junctions that lists both.
        tables = (block for block in blocks if block.section == JUNCTIONS)
        listed = {name for block in tables for row in self._names(block, "name") for name in row}
        apart |= {name for name, count in Counter(map(folded, listed)).items() if count > 1}
        ends = [name for row in links for name in row]
        self.parts = Spellings("part", parts, ledger, parts)
        self.junctions = Spellings(
            "junction", ends, ledger, (n for n in ends if folded(n) in apart)
        )
        self._exact_junctions = set(ends)
        tables = (block for block in blocks if block.section == ROOMS)
        self._rooms = {folded(n) for b in tables for row in self._names(b, "name") for n in row}
        self._lookalikes = {name: other for other, name in self.junctions.lookalikes()}
        self._ledger = ledger

    def _names(self, block: Block, *keys: str) -> Iterator[list[str]]:
        columns = [column for key, column in block.column_of.items() if key in keys]
        for _, cells in block.rows:
            found = (cell_at(cells, column) for column in columns)
            yield [
                self._reader.name(text_of(c)) for c in found if not (is_blank(c) or is_nothing(c))
            ]

    def respell(self, rows: Sequence[Row]) -> None:
        """Give every name that the rows refer to its usual spelling."""
        for row in rows:
            section = row.block.section
            if section == TRIPS and self._means_any_exit(row.keys.get("to", ())):
                del row.keys["to"]
            of_parts = ("name",) if row.block.adds_to_parts else _OF_PARTS.get(section, ())
            for key in (
                key for key in (*_OF_JUNCTIONS.get(section, ()), *of_parts) if key in row.keys
            ):
                value = row.keys[key]
                if key in BY_ROOM and not is_by_name(value):
                    continue
                names = list(value) if isinstance(value, list | dict) else [value]
                if not all(isinstance(name, str) for name in names):
                    continue  # The validator says what is wrong with it.
                usual = [self._usual(row, key, name, key in of_parts) for name in names]
                if not isinstance(value, dict):
                    row.keys[key] = usual[0] if isinstance(value, str) else usual
                elif len(set(usual)) == len(usual):  # Otherwise one stays unknown, and is refused.
                    row.keys[key] = dict(zip(usual, value.values(), strict=True))

    def _means_any_exit(self, names: Any) -> bool:
        is_a_word = (
            isinstance(names, list)
            and len(names) == 1
            and folded(str(names[0])) in (*words.OUTSIDE, *words.ANY_EXIT)
        )
        return is_a_word and not self.junctions.knows(names[0])

    def _usual(self, row: Row, key: str, name: str, is_of_parts: bool) -> str:
        if key == "via" and self.parts.knows(name) and not self.junctions.knows(name):
            return self.parts.usual(name, lambda: row.place(key))
        may_be_junction = not is_of_parts or key in ("closed", "close_each")
        is_junction = may_be_junction and name in self._exact_junctions
        if is_of_parts and self.parts.knows(name) and not is_junction:
            return self.parts.usual(name, lambda: row.place(key))
        if is_of_parts and folded(name) in self._rooms:
            may_be_junction = key != "arrival_rate"
        if not may_be_junction or (is_of_parts and self.parts.has(name)):
            return name
        if other := self._lookalikes.pop(name, None):
            self._ledger.warnings.append(
                f"{row.place(key)}: '{name}' and '{other}' are read as two junctions; if they "
                "are one, spell them alike"
            )
        return self.junctions.usual(name, lambda: row.place(key))


def loads_as_trips(found: dict[str, list[Row]], known: References) -> None:
    """Move the rows of a table such as `Room, Occupants` to the trips, if they name junctions.

    A junction with no area is no room, but people can still start there.
    """
    rooms, kept = {folded(row.keys.get("name", "")) for row in found[ROOMS]}, []
    for row in found[CORRIDORS]:
        name = row.keys.get("name", "")
        is_start = known.junctions.knows(name) and folded(name) not in rooms
        if not (row.block.adds_to_parts and is_start):
            kept.append(row)
        elif row.keys.get("occupants") or row.keys.get("arrival_rate"):
            keys = {key: value for key, value in row.keys.items() if key not in ("name", "label")}
            keys["from"] = known.junctions.usual(name, partial(row.place, "name"))
            keys |= {"rate": keys.pop("arrival_rate")} if "arrival_rate" in keys else {}
            places = {"from": row.place("name"), "rate": row.place("arrival_rate")}
            found[TRIPS].append(replace(row, keys=keys, elsewhere=places))
    found[CORRIDORS] = kept


def add_loads(rows: Sequence[Row], rooms: Sequence[Row], ledger: Ledger) -> list[Row]:
    """Merge tables such as `Room, Occupants` into the rows of parts and rooms; return the parts."""
    parts = [row for row in rows if not row.block.adds_to_parts]
    by_name = {row.keys.get("name"): row for row in (*rooms, *parts)}
    own: set[int] = set()  # rows that are parts themselves, with lengths from a file of rules
    for row in (row for row in rows if row.block.adds_to_parts):
        name = row.keys.get("name")
        if name and (part := by_name.get(name)):
            if len(row.keys) == 1:
                cause = f"gives no figure for '{name}', and is passed over"
                ledger.warnings.append(f"{row.place()}: {cause}")
            add_keys(part, row, ledger)
        elif parts and row.block.grid is not parts[0].block.grid:
            ledger.warnings.append(f"{row.place()}: '{name or ''}' is no part, and is passed over")
        else:
            own.add(id(row))
    return [row for row in rows if not row.block.adds_to_parts or id(row) in own]
