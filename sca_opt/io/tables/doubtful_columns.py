"""Columns with an everyday word for a header, such as Priority, Top or Interval.

Such a column may be about anything. It is read as a key only if its cells and the other columns fit
that key; otherwise it is passed over, like any unknown column.
"""

import re
from collections.abc import Callable, Iterator

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_nothing
from sca_opt.io.tables.draw_cells import names_a_distribution
from sca_opt.io.tables.grid import cell_at, is_blank, text_of
from sca_opt.io.tables.headers import Header
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.literals import is_literal
from sca_opt.io.tables.units import factor_if_any, unit_factor
from sca_opt.io.tables.vocabulary import CORRIDORS, ROOM, ROOMS, SCENARIOS, TRIPS


def claim_columns(block: Block, has_rooms: bool, ledger: Ledger) -> None:
    """Give a key to each unknown column that fits one. `has_rooms` is about the whole file."""
    for column in [column for column in block.passed_over if column not in block.assigned]:
        title = text_of(block.titles[column]).casefold().replace("_", " ").strip(" *:")
        try:
            header = _header(_Column(block, column, ledger), title, has_rooms)
            if header and header.key in block.column_of:
                raise ValueError(f"a second column for `{header.key}`")
        except ValueError as error:
            ledger.problems.append(f"{block.cell(block.number, column)}: {error}")
            continue
        if header:
            block.passed_over.remove(column)
            block.headers[column] = header


class _Column:
    def __init__(self, block: Block, column: int, ledger: Ledger) -> None:
        self.block, self._column, self._ledger = block, column, ledger
        self.title = text_of(block.titles[column])
        self.texts = [text for text in block.texts(column) if not is_nothing(text)]

    def holds_only(self, fits: Callable[[str], object]) -> bool:
        return bool(self.texts) and all(map(fits, self.texts))

    def beside(self, *keys: str) -> Iterator[str]:
        """The texts under these keys, in the rows that have something in this column."""
        others = [column for key, column in self.block.column_of.items() if key in keys]
        for _, cells in self.block.rows:
            for pair in ((cell_at(cells, self._column), cell_at(cells, c)) for c in others):
                if not any(is_blank(cell) or is_nothing(cell) for cell in pair):
                    yield text_of(pair[1])

    def warn(self, text: str) -> None:
        self._ledger.warnings.append(f"{self.block.cell(self.block.number, self._column)}: {text}")


def _header(column: _Column, title: str, has_rooms: bool) -> Header | None:
    section = column.block.section
    if section in (CORRIDORS, ROOMS) and (match := words.PRIORITY.fullmatch(title)):
        return Header("priority", None) if any(match.groups()) or _are_weights(column) else None
    if section == CORRIDORS and words.TOP.fullmatch(title):
        flows = " ".join(column.beside("specific_flow")).casefold()
        has_flow_up = "specific_flow_up" in column.block.column_of or "up" in flows
        return Header("top", None) if has_flow_up else None
    if section == TRIPS and (match := words.EVERY.fullmatch(title)):
        return _every(column, match[1], re.sub(r"[()\[\],/]", " ", match[2]).strip())
    if section == SCENARIOS and (key := words.TABLES_OF_SCENARIO.get(title)):
        is_by_name = key == "leaving" and any(":" in text for text in column.texts)
        return Header(key, None) if is_by_name or any(map(is_literal, column.texts)) else None
    if section == SCENARIOS and words.ROOM_OF_SCENARIO.fullmatch(title):
        keys = ("head_counts", "speed_factor", *(["delay"] if has_rooms else []))
        return Header(ROOM, None) if any(":" not in t for t in column.beside(*keys)) else None
    return None


def _are_weights(column: _Column) -> bool:
    """Whether a column of priorities holds weights, and not words or the ranks 1, 2, 3."""
    if not column.holds_only(lambda text: re.fullmatch(r"(?=.*[1-9])\d*[.,]?\d+", text)):
        return False
    kinds = set(column.texts)
    are_ranks = len(kinds) > 1 and kinds == {str(rank + 1) for rank in range(len(kinds))}
    is_full = len(column.texts) >= sum(any(cells[1:]) for _, cells in column.block.rows)
    if are_ranks and is_full and column.title != "priority":
        column.warn(
            "taken for ranks, and passed over; if they are the weights with which queues take "
            "turns, head it `merge priority`"
        )
        return False
    return True


def _every(column: _Column, word: str, unit: str) -> Header | None:
    """Only head counts repeat. An interval may also be a time of day, or that of a survey."""
    if not any(column.beside("occupants")):
        return None
    if word.startswith("interval"):
        is_time = not unit or factor_if_any("every", unit)
        if not (is_time and column.holds_only(_is_a_duration)):
            return None
        if not unit and all(text[-1].isdigit() for text in column.texts):
            column.warn(
                "read as the time after which the occupants come again; if it is that, give it a "
                "unit, and if not, head it `notes`"
            )
    return Header("every", unit_factor("every", unit) if unit else None)


def _is_a_duration(text: str) -> bool:
    is_unit = factor_if_any("every", text.strip("()[]"))
    is_number = re.match(r"\[?\d", text) and not re.search(r"(?i)\d:\d\d|\d ?[ap]\.?m|\b0\d", text)
    return bool(is_unit or is_number or names_a_distribution(text))
