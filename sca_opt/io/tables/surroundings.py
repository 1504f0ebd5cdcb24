"""Read the cells around the tables: use the settings, and tell harmless prose from stray data."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import CellReader, is_nothing, is_number
from sca_opt.io.tables.durations import is_duration
from sca_opt.io.tables.grid import Grid, Line, filled, lone_text, text_of, texts_in
from sca_opt.io.tables.headers import Header, key_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.literals import is_literal, parse_literal
from sca_opt.io.tables.stated_units import check_unit_columns, heed_units, states_a_unit
from sca_opt.io.tables.units import factor_if_any, unit_factor
from sca_opt.io.tables.vocabulary import CORRIDORS, JUNCTIONS, NOTES, RULES, SCENARIOS, TRIPS


def _label_and_value(cells: list[Any]) -> tuple[str, Any] | None:
    values = list(filled(cells).values())
    if len(values) == 1 and isinstance(values[0], str):
        values = re.split(r"\s*[:=]\s*|\s+(?=[\d.])", values[0].strip(), maxsplit=1)
    is_value = len(values) == 2 and (is_number(values[1]) or is_duration(text_of(values[1])))
    return (text_of(values[0]), values[1]) if is_value else None


def _setting_in(cells: list[Any]) -> tuple[str, str | None, Any, list[int]] | None:
    """The key, unit, value and columns of a row such as `Period, 15, min`."""
    columns = list(filled(cells))
    label, value = _label_and_value([cells[column] for column in columns[:2]]) or ("", None)
    for key, names in words.SETTINGS.items():
        if match := re.fullmatch(rf"(?:{names})\s*(?:[(\[](.*)[)\]])?\s*[:=]?", label.casefold()):
            after = text_of(cells[columns[2]]) if len(columns) > 2 else ""
            if not match[1] and factor_if_any(key, after):
                return key, after, value, columns[:3]
            is_clear = len(columns) < 3 or not is_number(after)
            return (key, match[1], value, columns[:2]) if is_clear else None
    return None


def _name_in(cells: list[Any]) -> str | None:
    """The name in a row such as `Network name, North wing`; empty if it is left blank."""
    label, *others = texts_in(cells) or [""]
    is_named = words.NETWORK_NAME.fullmatch(label) and len(others) < 2
    return "".join(others) if is_named else None


def _is_note(text: str) -> bool:
    """Whether the text is a footnote, a statement of units, or a line such as -----."""
    return bool(words.NOTE.match(text) or re.fullmatch(r"[-=_`*~]{3,}", text)) or states_a_unit(
        text
    )


def _gives_a_unit(cells: list[Any]) -> bool:
    """Whether the row is like `Time unit, minutes`."""
    texts = [text_of(cell) for cell in filled(cells).values()]
    is_label = len(texts) == 2 and re.search(r"(?i)\bunits?:?$", texts[0])
    return bool(is_label) and states_a_unit(" ".join(texts))


def set_aside(block: Block, is_in_use: Callable[[str], bool]) -> None:
    """Move the settings, notes and headings out of a block's rows.

    `is_in_use` says whether some corridor refers to a name. A row with such a name is no heading.
    """
    spanning = {
        (m.first_row, m.first_column) for m in block.grid.merges if m.last_column > m.first_column
    }
    may_be_bare = block.section in (SCENARIOS, JUNCTIONS, RULES) or (
        block.section == CORRIDORS and block.column_of.keys().isdisjoint(("length", "start"))
    )
    rows = []
    for line in block.rows:
        number, cells = line
        given = [column for column in filled(cells) if column in block.headers]
        text = lone_text(cells) if len(given) < 2 else ""
        is_banner = len(given) == 1 and (number, given[0]) in spanning
        is_first = given == [min(block.headers, default=0)]
        is_floor = words.FLOOR.fullmatch(text) and (block.adds_to_parts or not may_be_bare)
        is_heading = is_floor or (is_first and not may_be_bare)
        setting = _setting_in(cells) if len(given) <= 3 else None
        is_note = _is_note(text) if text else len(given) <= 2 and _gives_a_unit(cells)
        if (
            (setting and {*given} <= {*setting[3]})
            or (len(given) <= 2 and _name_in(cells))
            or all(map(is_nothing, filled(cells).values()))
            or (is_note and not is_in_use(text))
            or (is_banner and block.section != TRIPS)
        ):
            block.asides.append(line)
        elif is_banner or (text and is_heading and not is_in_use(text)):
            block.headings.append(line)
        else:
            rows.append(line)
    block.rows = rows


class Surroundings:
    """Collects `settings` from outside the tables, and settles the text that holds no data.

    `names` are those of the parts and junctions, in lower case.
    """

    def __init__(self, reader: CellReader, names: Collection[str], ledger: Ledger) -> None:
        self.settings: dict[str, float | str] = {}
        self.places: dict[str, str] = {}
        self._reader, self._names, self._ledger = reader, names, ledger

    def take_setting(self, grid: Grid, line: Line) -> bool:
        """Read a row such as `Threshold, 0.0001`; False if the row is something else."""
        if (name := _name_in(line[1])) is not None:
            self._ledger.settle_line(grid, line)
            cell = [*filled(line[1]).values()][-1]
            with suppress(ValueError):
                name = parse_literal(cell) if is_literal(cell) and name[0] == '"' else name
            self.settings |= {"name": name} if name else {}
            self.places["name"] = f"{grid.source}, row {line[0]}"
            return True
        if not (setting := _setting_in(line[1])):
            return False
        key, unit, cell, columns = setting
        place = self.places[key] = f"{grid.source}, row {line[0]}"
        self._ledger.settle(grid, line[0], columns)
        self._ledger.explain(grid, line[0], "stands beside a setting")
        try:
            value = self._reader.number(Header(key, unit_factor(key, unit) if unit else None), cell)
            if self.settings.setdefault(key, value) != value:
                raise ValueError(f"a second value for `{key}`")
        except ValueError as error:
            self._ledger.problems.append(f"{place}: {error}")
        return True

    def check_title(self, block: Block, line: Line) -> None:
        """Refuse a row above a header if it looks like data, and settle it if it is prose."""
        number, cells = line
        values = list(filled(cells).values())
        text, numbers = " ".join(map(text_of, values)), sum(map(is_number, values))
        label, _ = _label_and_value(cells) or ("", None)
        if (
            numbers > 1
            or key_of(label) not in (None, "name", NOTES)
            or (numbers and re.search("(?i)threshold|blocking", text))
        ):
            self._ledger.problems.append(
                f"{block.source}, row {number}: '{text:.60}' stands above the header, where it "
                "would not be read; move it into the table, or into a file of rules"
            )
        columns = list(filled(cells))
        is_spread = block.is_tall or columns != list(range(len(columns)))
        heads_groups = number == block.number - 1 and is_spread
        if heads_groups and self._are_words(values):
            self._ledger.settle_line(block.grid, line)
        self._ledger.explain(block.grid, number, "stands above the header")
        self.settle_prose(block.grid, line)

    def settle_spare_headers(self, block: Block) -> None:
        """Settle the unknown titles of empty columns, unless one is a number or a known name."""
        cells = self._ledger.open_cells(block.grid, block.number)
        spare = [c for c in block.passed_over if c in cells and self._are_words([cells[c]])]
        self._ledger.settle(block.grid, block.number, spare)
        self._ledger.explain(block.grid, block.number, "stands among the headers")

    def settle_prose(self, grid: Grid, line: Line) -> None:
        """Settle a row of prose: one text, or a sentence split at commas, with no data in it."""
        values = list(self._ledger.open_cells(grid, line[0]).values())
        is_sentence = len(values) == 1 or all(" " in text_of(value) for value in values)
        if is_sentence and self._are_words(values):
            self._ledger.settle_line(grid, line)

    def _are_words(self, values: list[Any]) -> bool:
        texts = [text_of(value) for value in values]
        parts = (part.strip().casefold() for text in texts for part in re.split("[:=,|]", text))
        return (
            all(isinstance(value, str) and not is_number(value) for value in values)
            and not any(map(words.FIGURE.search, texts))
            and not any(part in self._names for part in parts)
        )

    def take_other_sheet(self, grid: Grid) -> None:
        """Read the settings and settle the prose of a sheet with no table. The rest stays open."""
        has_settings = words.SHEET_OF_SETTINGS.search(grid.title) and not grid.is_hidden
        for position, line in enumerate(grid.rows):
            if has_settings and self.take_setting(grid, line):
                continue
            text = lone_text(line[1])
            if text and (" " in text or position == 0) and not _label_and_value(line[1]):
                self.settle_prose(grid, line)


def heed_all_units(grids: Sequence[Grid], blocks: Sequence[Block], ledger: Ledger) -> None:
    """Apply each statement of units in a title or note to the blocks that it covers.

    A title covers its own block. A sheet's first titles and its notes cover the sheet. Those that
    say "all", and the prose of sheets with no table, cover the whole file.
    """

    def open_text(grid: Grid, number: int) -> str:
        return " ".join(map(text_of, ledger.open_cells(grid, number).values()))

    for block in blocks:
        check_unit_columns(block, ledger)
        for number, _ in (*block.above, *block.headings):
            heed_units(block, open_text(block.grid, number), f"row {number}", True, ledger)
    for grid in (grid for grid in grids if not grid.is_hidden or not grid.left_out):
        own = [block for block in blocks if block.grid is grid]
        if grid.left_out:  # The units of some other table say nothing of these.
            lines = [
                (number, cells)
                for number, cells in grid.rows
                if re.search(r"(?i)^(?:\w+ )?units?\b|\b(?:all|are) ", open_text(grid, number))
            ]
        else:
            lines = [line for line in grid.rows if lone_text(line[1]).startswith("# ")]
            lines += [*(own[0].above if own else ()), *(a for block in own for a in block.asides)]
        for block in own if states_a_unit(grid.title) else ():
            heed_units(block, grid.title, "the sheet's name", False, ledger)
        for number, cells in lines:
            if (
                _setting_in(cells)
                or _name_in(cells)
                or not states_a_unit(text := open_text(grid, number))
            ):
                continue
            for block in blocks if not own or re.search(r"(?i)\ball\b", text) else own:
                sheet = "" if block.grid is grid else f" of sheet '{grid.title}'"
                if (number, cells) not in block.above:
                    heed_units(block, text, f"row {number}{sheet}", False, ledger)
