"""Refuse tables that are past a limit by counting their rows, before any cell is read."""

from bisect import bisect
from collections import Counter
from collections.abc import Sequence

from sca_opt import limits
from sca_opt.errors import InputError
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.grid import cell_at, text_of
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.vocabulary import CORRIDORS, ROOMS, SCENARIOS, TRIPS


def check_size(blocks: Sequence[Block]) -> None:
    """Refuse too many corridors, occupants, loads or scenarios. The validator counts exactly."""
    built = [block for block in blocks if block.section == CORRIDORS and not block.adds_to_parts]
    corridors = sum(block.count_entries() for block in built)
    if corridors > limits.MAX_CORRIDORS:
        cause = f"{corridors:,} corridors are past the limit of {limits.MAX_CORRIDORS:,}"
        raise InputError(f"{built[0].source}, row {built[0].number}: {cause}")
    rooms = [block for block in blocks if block.section == ROOMS]
    for block in (block for block in blocks if "every" in block.column_of):
        _check_loads(block, corridors + sum(each.count_entries() for each in rooms))
    people = 0
    for block in (block for block in (*built, *rooms) if "occupants" in block.column_of):
        texts = block.texts(column := block.column_of["occupants"])
        people += sum(int(text) for text in texts if text.isdecimal() and len(text) < 7)
        if people > limits.MAX_OCCUPANTS:
            cause = f"{people:,} occupants are past the limit of {limits.MAX_OCCUPANTS:,}"
            raise InputError(f"{block.cell(block.number, column)}: {cause}")
    names: set[str] = set()
    for block in blocks:
        key = {SCENARIOS: "name", TRIPS: "scenario"}.get(block.section, "")
        if key in block.column_of:
            names.update(map(folded, block.texts(block.column_of[key])))
            names.discard("-")
        place = f"{block.source}, row {block.number}: {len(names):,} scenarios"
        if len(names) > limits.MAX_SCENARIOS:
            raise InputError(f"{place} are past the limit of {limits.MAX_SCENARIOS:,}")
        if len(names) * corridors > limits.MAX_SCENARIO_ROWS:
            raise InputError(
                f"{place} times {corridors:,} corridors are past the limit of "
                f"{limits.MAX_SCENARIO_ROWS:,}"
            )


def _check_loads(trips: Block, spaces: int) -> None:
    """Count only each trip's first load, since an option may yet shorten the period.

    Trips that name other scenarios, or stand under other headings, are counted apart.
    """
    headings = [number for number, _ in trips.headings]
    loads, people = Counter[tuple[int, str]](), Counter[tuple[int, str]]()
    columns = [trips.column_of.get(key) for key in ("every", "occupants", "scenario")]
    for number, cells in trips.rows:
        every, count, name = (
            "" if c is None else text_of(cell_at(cells, c) or "") for c in columns
        )
        if every.strip("-") and count.strip("-0"):
            group = bisect(headings, number), folded(name)
            loads[group] += 1
            people[group] += int(count) if count.isdecimal() and len(count) < 7 else 0
    place = trips.cell(trips.number, trips.column_of["every"])
    if (most := max(loads.values(), default=0)) * spaces > limits.MAX_LOAD_ROWS:
        raise InputError(
            f"{place}: at least {most:,} loads times {spaces:,} corridors and rooms are past the "
            f"limit of {limits.MAX_LOAD_ROWS:,}"
        )
    if (most := max(people.values(), default=0)) > limits.MAX_OCCUPANTS:
        raise InputError(
            f"{place}: at least {most:,} people in the period are past the limit of "
            f"{limits.MAX_OCCUPANTS:,}"
        )
