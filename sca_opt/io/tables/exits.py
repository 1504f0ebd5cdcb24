"""The exits of a plan in a table: a row that starts with "Exits", or a sheet of that name."""

import re
from typing import Any

from sca_opt.io.tables.grid import Grid, filled, text_of
from sca_opt.io.tables.headers import key_of

_HEADINGS = ("exit", "exits", "name", "junction", "junctions", "node")


def exits_in_row(cells: list[Any]) -> list[str]:
    """The texts after the label, each of which may list several."""
    first, *rest = map(text_of, filled(cells).values())
    label = re.fullmatch(r"(?i)exits\s*(?:[:=]\s*(.*))?", first)
    return list(filter(None, [label[1], *rest])) if label else []


def is_of_exits(grid: Grid) -> bool:
    """A sheet called Exits may also be a table of doors."""
    texts = (text_of(cell) for _, cells in grid.rows[:5] for cell in filled(cells).values())
    is_table = any(key_of(text) not in (None, "name", "notes") for text in texts)
    return grid.title.strip().casefold() in ("exit", "exits") and not is_table


def exits_in_sheet(grid: Grid) -> list[str]:
    texts = [text_of(next(iter(filled(cells).values()), "")) for _, cells in grid.rows]
    return [
        text for i, text in enumerate(texts) if text and (i or text.casefold() not in _HEADINGS)
    ]
