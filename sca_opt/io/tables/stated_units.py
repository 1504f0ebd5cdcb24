"""Units that are stated away from their column: in the header of a group, a title or a note."""

import re
from fractions import Fraction
from typing import NamedTuple

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_bare_number
from sca_opt.io.tables.grid import cell_at, filled, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.units import FLOW_KEYS, LENGTH_KEYS, TIME_KEYS, factor_if_any, unit_factor

_RATE_KEYS = ("arrival_rate", "unit_flow", "rates")


class _Quantity(NamedTuple):
    """A physical quantity: its keys, and patterns for text that gives it a non-default unit."""

    keys: tuple[str, ...]
    stated: str  # clearly states a unit other than metres, seconds and persons
    hinted: str  # only suggests one, and so counts only in the table's own title
    example: str


_QUANTITIES = tuple(
    _Quantity(keys, *words.UNITS_IN_TEXT[name], example)
    for name, keys, example in (
        ("length", LENGTH_KEYS, "length (ft)"),
        ("rate", _RATE_KEYS, "rate (per min)"),
        ("time", TIME_KEYS, "delay (min)"),
        ("speed", ("speed", "free_speed", "speed_a", "speed_b"), "speed (m/min)"),
        ("flow", FLOW_KEYS, "specific flow (p/min/m)"),
        ("area", ("area", "load_factor"), "area (ft2)"),
        ("threshold", ("epsilon",), "threshold (%)"),
    )
)


def states_a_unit(text: str) -> bool:
    return any(re.search(quantity.stated, text.casefold()) for quantity in _QUANTITIES)


def _set_unit(block: Block, column: int, factor: Fraction) -> None:
    block.headers[column] = block.headers[column]._replace(factor=factor)


def take_group_units(block: Block, ledger: Ledger) -> None:
    """Apply a row such as `, Size (mm), , Times (min)` to the columns that each cell spans."""
    if not block.above or block.above[-1][0] != block.number - 1:
        return
    number, cells = block.above[-1]
    starts = list(filled(cells))
    if starts[-1] <= min(filled(block.titles)) and not block.is_tall:
        return  # A title.
    merged = {m.first_column: m.last_column + 1 for m in block.grid.merges if m.first_row == number}
    for start, end in zip(starts, [*starts[1:], len(block.titles)], strict=True):
        text = text_of(cell_at(cells, start))
        unit = re.fullmatch(r"[^(\[]*[(\[](.+)[)\]]", text)
        factors = {
            column: factor
            for column, header in block.headers.items()
            if unit and start <= column < merged.get(start, end)
            if (factor := factor_if_any(header.key, unit[1]))
        }
        for column, factor in factors.items():
            if block.headers[column].factor is None:
                _set_unit(block, column, factor)
                if factor != 1 and column != start and start not in merged:
                    ledger.warnings.append(
                        f"{block.cell(block.number, column)}: read in the unit of '{text}' in "
                        f"row {number}; if it has another, add that to the header"
                    )
        if factors:
            ledger.settle(block.grid, number, [start])


def check_unit_columns(block: Block, ledger: Ledger) -> None:
    """Warn of a unit in a column of its own or in a row's notes, since it is not applied."""
    for column in (*block.passed_over, *block.notes):
        for number, cells in block.rows:
            text = text_of(cell_at(cells, column) or "")
            keys = {
                key
                for quantity in (_QUANTITIES if text and not text[0].isdigit() else ())
                if re.search(quantity.stated, text.casefold())
                or factor_if_any(quantity.keys[0], text) not in (None, 1)
                for key in quantity.keys
            }
            bare = (c for c, h in block.headers.items() if h.key in keys and h.factor is None)
            if any(is_bare_number(cell_at(cells, other)) for other in bare):
                ledger.warnings.append(
                    f"{block.cell(number, column)}: '{text:.40}' is not applied to the numbers of "
                    "its row, here or below; write a unit in the header, or beside the number"
                )
                break


def heed_units(block: Block, text: str, where: str, is_own_title: bool, ledger: Ledger) -> None:
    """Apply a text's unit of time to a block, and refuse unitless columns that it makes unclear.

    A unit of length is not applied, since a drawing in feet gives its doors in inches.
    """
    text, doubts = text.casefold(), list[tuple[_Quantity, str]]()
    times = words.TIMES_IN.search(text)
    if times and not re.search(r"\b(?:seconds|minutes|hours)\b", text.replace(times[0], " ")):
        is_general = times["what"].startswith("time")
        for column in block.columns_with_no_unit(TIME_KEYS if is_general else ("delay",)):
            _set_unit(block, column, unit_factor("delay", times["unit"]))
        if is_general and not re.search(r"(?:/|per )s(?:ec|econd)?\b|seconds", text):
            doubts.append((_QUANTITIES[1], times["unit"]))  # Rates may then be per minute too.
        text = text.replace(times[0], " ")
    for quantity in _QUANTITIES:
        hint = re.search(quantity.hinted, text) if is_own_title else None
        if found := hint or re.search(quantity.stated, text):
            doubts.append((quantity, found[1]))
    for quantity, unit in dict(doubts).items():
        ledger.problems += [
            f"{block.cell(block.number, column)}: {where} speaks of '{unit}', but this header has "
            f"no unit; add one, as in `{quantity.example}`"
            for column in block.columns_with_no_unit(quantity.keys)
        ]
