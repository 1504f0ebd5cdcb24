"""Pass over rows of totals, which are known by their names or because they sum other rows."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.grid import filled, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.vocabulary import CORRIDORS, ROOMS, TRIPS

_SUMMED = ("length", "arrival_rate", "rate", "occupants", "area")
_NOT_OF_TOTALS = ("to", "leave", "start", "end", "from", "load_factor")
_ROUNDING = 5e-3  # A total may be shown with fewer digits than its parts.
_CAUSE = "as totals"


def drop_named_totals(block: Block, is_in_use: Callable[[str], bool], ledger: Ledger) -> None:
    """Take out rows such as `Total`, `Level 1 sub-total` and `Grand total: 12`."""
    if block.section in (CORRIDORS, ROOMS, TRIPS):
        totals = (line for line in block.rows if _is_named_total(block, line[1], is_in_use))
        block.drop_rows(totals, _CAUSE, ledger)


def _is_named_total(block: Block, cells: list[Any], is_in_use: Callable[[str], bool]) -> bool:
    given = filled(cells)
    by_key = {block.headers[c].key: cell for c, cell in given.items() if c in block.headers}
    if "to" in by_key or {"start", "end"} <= by_key.keys():
        return False
    own = [by_key[key] for key in ("name", "start", "origin") if key in by_key]
    name = text_of(next(iter(own or given.values())))
    is_listed = block.section == ROOMS or block.adds_to_parts or "start" in block.column_of
    may_be_part = block.section == CORRIDORS and not is_listed and "name" in by_key
    if may_be_part and ("length" not in block.column_of or by_key.keys() & {"length", "kind"}):
        is_total = bool(words.TOTAL.fullmatch(name))  # For other names, the sums decide.
    else:
        is_footer = is_listed and words.GROUP_FOOTER.fullmatch(name)
        is_total = bool(is_footer or words.WITH_TOTAL.fullmatch(name))
    return is_total and not is_in_use(name)


def without_totals(rows: list[Row], is_in_use: Callable[[str], bool], ledger: Ledger) -> list[Row]:
    """The rows, less the unconnected ones that sum those next to them.

    One that could as well be a corridor is refused.
    """
    totals = set(_positions_of_sums(rows, is_in_use))
    for row in (rows[position] for position in sorted(totals)):
        name, columns = row.keys.get("name"), row.block.column_of
        may_be_part = row.block.section == CORRIDORS and not row.block.adds_to_parts
        is_whole = "start" not in columns and ("length" in row.keys or "length" not in columns)
        if name and may_be_part and is_whole and not words.WITH_TOTAL.fullmatch(name):
            ledger.problems.append(
                f"{row.place('name')}: '{name}' looks like a row of totals; name it Total, or if "
                "it is a corridor, write Exit as where it leads `to`"
            )
        else:
            ledger.pass_over(row.block.grid, (row.number, row.cells), _CAUSE)
    return [row for position, row in enumerate(rows) if position not in totals]


def _positions_of_sums(rows: Sequence[Row], is_in_use: Callable[[str], bool]) -> Iterator[int]:
    """A sum may start at the top, at a header, or after an empty row, a heading or a total."""
    loose = [
        i
        for i, row in enumerate(rows)
        if row.keys.keys().isdisjoint(_NOT_OF_TOTALS)
        and not {"name", "label"} <= row.keys.keys()
        and not is_in_use(row.keys.get("name", ""))
    ]
    if not loose:
        return
    gaps = [i for i in range(1, len(rows)) if rows[i].number != rows[i - 1].number + 1]
    gaps, sums = [0, *gaps, len(rows)], _Sums(rows)
    tops = {row.block: i for i, row in reversed(list(enumerate(rows)))}
    totals: list[int] = []
    for i in loose:
        last_gap = gaps[max(bisect_left(gaps, i) - 1, 0)]
        next_gap = gaps[min(bisect_left(gaps, i + 2), len(gaps) - 1)]
        after_total = totals[-1] + 1 if totals else 0
        spans = [(start, i) for start in (0, tops[rows[i].block], last_gap, after_total)]
        spans += [(i + 1, end) for end in (next_gap, len(rows))]
        if any(sums.match(i, *span, totals) for span in spans):
            totals.append(i)
            yield i


class _Sums:
    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._values = {key: [_number(row.keys.get(key)) for row in rows] for key in _SUMMED}
        self._running = {key: [0.0, *accumulate(values)] for key, values in self._values.items()}

    def match(self, position: int, start: int, end: int, totals: Sequence[int]) -> bool:
        """Whether each number of a row is the sum of a span of rows, earlier totals aside."""
        inside = totals[bisect_left(totals, start) : bisect_left(totals, end)]
        given = [key for key in _SUMMED if self._values[key][position]]
        name = self._rows[position].keys.get("name")
        # A part may well equal its neighbour, so it takes two rows to make a named one a total.
        fewest = 2 if name and not words.WITH_TOTAL.fullmatch(name) else 1
        return (
            bool(given)
            and end - start - len(inside) >= fewest
            and all(
                math.isclose(
                    self._values[key][position],
                    self._running[key][end]
                    - self._running[key][start]
                    - sum(self._values[key][i] for i in inside),
                    rel_tol=_ROUNDING,
                )
                for key in given
            )
        )


def _number(value: object) -> float:
    return value if isinstance(value, float) else 0.0
