"""The labels, levels and coordinates of junctions, from a table of their own or that of rooms."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.grid import lone_text
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings
from sca_opt.io.tables.rows import Row, add_keys

_KEYS = ("label", "level", "x", "y")


def junction_rows(
    listed: Sequence[Row], rooms: Sequence[Row], known: Spellings, ledger: Ledger
) -> list[Row]:
    """A row for each junction that something is said of. The rooms lose these keys."""
    floors = {block: _floors(block) for block in {row.block for row in rooms}}
    found: dict[str, Row] = {}
    for row in (*listed, *rooms):
        name = row.keys.get("name")
        own = replace(row, keys={key: row.keys.pop(key) for key in _KEYS if key in row.keys})
        if not name or not known.knows(name):
            if row.block not in floors:
                cause = known.unknown(name) if name else "it names no junction"
                ledger.warnings.append(f"{row.place()}: passed over: {cause}")
        elif name in found:
            add_keys(found[name], own, ledger)
        else:
            found[name] = replace(own, keys={"name": name} | own.keys)
    for row in rooms:
        above = floors[row.block][: bisect_left(floors[row.block], (row.number, ""))]
        if above and (name := row.keys.get("name")) in found:
            found[name].keys.setdefault("level", above[-1][1])
    return [row for row in found.values() if len(row.keys) > 1]


def _floors(block: Block) -> list[tuple[int, str]]:
    """The sheet's name and the headings that name a floor, each with its row."""
    lines = (*block.above, *block.headings, *block.asides)
    texts = [(0, block.grid.title.strip()), *((n, lone_text(cells)) for n, cells in lines)]
    return sorted(pair for pair in texts if words.FLOOR.fullmatch(pair[1]))
