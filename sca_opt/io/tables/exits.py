"""The exits of a plan in a table: a row that starts with "Exits", or a list under that word."""

import re
from typing import Any

from sca_opt.errors import mistyped
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import CellReader, is_nothing, is_number, yes_or_no
from sca_opt.io.tables.grid import Grid, Line, cell_at, filled, is_blank, text_of
from sca_opt.io.tables.headers import key_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings
from sca_opt.io.tables.vocabulary import EXITS, NOTES


def _label(cells: list[Any]) -> re.Match[str] | None:
    return words.EXIT_LABEL.fullmatch(
        text_of(next((cell for cell in cells if not is_blank(cell)), ""))
    )


def is_exit_row(cells: list[Any]) -> bool:
    label = _label(cells)
    return bool(label and label[1] and (label[2] or len(filled(cells)) > 1))


def is_exit_header(texts: list[str]) -> bool:
    """Whether a row heads a list of exits: "Exits" alone, or beside a column such as "Open"."""
    label = _label(texts)
    has_flag = any(
        words.IS_OPEN.fullmatch(text) or words.IS_SHUT.fullmatch(text) for text in texts[1:]
    )
    return bool(label and not label[2] and (has_flag or (label[1] and len(texts) == 1)))


def is_of_exits(grid: Grid) -> bool:
    """Whether a sheet is a list of exits. One titled Exits may instead be a table of doors."""
    texts = (text_of(cell) for _, cells in grid.rows[:5] for cell in filled(cells).values())
    is_table = any(key_of(text) not in (None, "name", NOTES) for text in texts)
    return bool(words.SHEET_TITLES[EXITS].fullmatch(grid.title.strip())) and not is_table


class Exits:
    """Collects the `names` of the exits, and the `place` where the first was given."""

    def __init__(self, reader: CellReader, junctions: Spellings, ledger: Ledger) -> None:
        self.names: list[str] = []
        self.place = ""
        self._reader, self._junctions, self._ledger = reader, junctions, ledger

    def take_row(self, grid: Grid, line: Line) -> bool:
        """Read a row such as `Exits, street, yard`; False if the row is something else."""
        number, cells = line
        if not (label := _label(cells)):
            return False
        first, *others = filled(cells)
        texts = {first: label[2] or ""} | {column: text_of(cells[column]) for column in others}
        if not (is_exit_row(cells) or any(map(self._is_junction, texts.values()))):
            return False
        for column, text in texts.items():
            self._add(grid, number, column, text)
        return True

    def take_list(self, block: Block) -> None:
        """Read exits that stand below or beside each other, with or without a header."""
        grid, titles = block.grid, filled(block.titles)
        self._settle_headers(grid, (block.number, block.titles))
        is_first = True
        for number, cells in block.rows:
            texts = {column: text_of(cell) for column, cell in filled(cells).items()}
            has_junction = any(map(self._is_junction, texts.values()))
            if (
                is_first
                and not has_junction
                and any(map(words.EXIT_HEADER.fullmatch, texts.values()))
            ):
                titles = dict(texts)
                self._settle_headers(grid, (number, cells))
                continue
            is_first = False
            if not (is_exit_row(cells) and self.take_row(grid, (number, cells))):
                self._take_entry(grid, (number, cells), {c: text_of(t) for c, t in titles.items()})

    def _settle_headers(self, grid: Grid, line: Line) -> None:
        for column, cell in filled(line[1]).items():
            if _label([cell]) or not (is_number(cell) or self._is_junction(text_of(cell))):
                self._ledger.settle(grid, line[0], [column])

    def _take_entry(self, grid: Grid, line: Line, titles: dict[int, str]) -> None:
        number, cells = line
        texts = {column: text_of(cell) for column, cell in filled(cells).items()}
        flags = [
            c for c, t in titles.items() if words.IS_OPEN.fullmatch(t) or words.IS_SHUT.fullmatch(t)
        ]
        notes = [column for column, title in titles.items() if key_of(title) == NOTES]
        self._ledger.settle(grid, number, notes)
        self._ledger.explain(grid, number, "stands among the exits, but is no junction")
        options = [column for column in texts if column not in (*flags, *notes)]
        if len(titles) > 1:  # Only one column names the exit; the others describe it.
            options = [
                c for c in options if words.EXIT_HEADER.fullmatch(titles.get(c, ""))
            ] or options[:1]
            self._ledger.explain(grid, number, "is in a column that exits do not take")
        columns = [c for c in options if self._is_junction(texts[c])] or options[:1]
        columns += [c for c in options if c not in columns and mistyped(texts[c], self._junctions)]
        if not columns:
            return
        is_open = all(self._is_open(grid, line, column, titles[column]) for column in flags)
        for column in columns:
            if is_open:
                self._add(grid, number, column, texts[column])
            else:
                self._ledger.explain(grid, number, "is marked as not open, so it is no exit")

    def _is_open(self, grid: Grid, line: Line, column: int, title: str) -> bool:
        number, cells = line
        cell, asks_if_open = cell_at(cells, column), bool(words.IS_OPEN.fullmatch(title))
        word = "" if is_blank(cell) else text_of(cell)
        self._ledger.settle(grid, number, [column])
        if words.IS_OPEN.fullmatch(word) or words.IS_SHUT.fullmatch(word):
            return bool(words.IS_OPEN.fullmatch(word))
        answer = False if is_nothing(word) or not (word or asks_if_open) else yes_or_no(word)
        if answer is None:
            cause = f"must be yes or no, not {word!r:.40}"
            self._ledger.problems.append(f"{grid.cell(number, column)} ({title}): {cause}")
        return answer is None or answer == asks_if_open

    def _is_junction(self, text: str) -> bool:
        return any(self._junctions.knows(name) for name in self._reader.names(text))

    def _add(self, grid: Grid, number: int, column: int, text: str) -> None:
        place = grid.cell(number, column)
        self._ledger.settle(grid, number, [column])
        for name in () if is_nothing(text) else self._reader.names(text):
            if self._junctions and not self._junctions.knows(name):
                self._ledger.problems.append(f"{place}: {self._junctions.unknown(name)}")
            else:
                self.names.append(self._junctions.usual(name, lambda: place))
                self.place = self.place or f"{grid.source}, row {number}"
