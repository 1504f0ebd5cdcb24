"""Choose the sheets of a workbook that describe the building, and say why the others do not."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import Grid, filled, text_of
from sca_opt.io.tables.headers import HEADER_WITHIN, best_header_score, key_of
from sca_opt.io.tables.layout import LOADS, UNKNOWN, sections_in
from sca_opt.io.tables.vocabulary import CORRIDORS, EXITS, ROOMS, SCENARIOS, TRIPS

_SUPPORTING_SECTIONS = {ROOMS, TRIPS, SCENARIOS, EXITS, LOADS}
# For each kind of table: the sheet titles that announce it, and the layout that it must have.
_EXPECTED_BY_TITLE = {
    TRIPS: (r"trips\b|o\W?d\b", "a row for each trip, headed From, To and Rate or Occupants"),
    SCENARIOS: (r"scenarios\b", "a row for each scenario, headed Scenario and Demand or Closed"),
}


def choose_sheets(path: Path | str, grids: dict[str, Grid], only: str | None) -> list[Grid]:
    """The sheet of corridors, followed by the others. Those to skip have `left_out` set."""
    sections = {title: sections_in(grid) for title, grid in grids.items()}
    supporting = [
        t for t in grids if t != only and set() < sections[t] - {UNKNOWN} <= _SUPPORTING_SECTIONS
    ]
    scores = {title: best_header_score(grid.rows) for title, grid in grids.items()}
    rest = [t for t, grid in grids.items() if t not in supporting and not grid.is_hidden]
    tables = [t for t in rest if scores[t] >= 2 and sections[t] != {UNKNOWN}]
    if len(tables) > 1 and not only:
        raise InputError(
            f"{path}: sheets {', '.join(map(repr, tables))} each hold a table; choose one with "
            "--sheet, or if they are parts of one building, put them below each other on one sheet"
        )
    # Where lengths come from a file of rules, names and rates may be all that corridors have.
    options = [only] if only else tables or [t for t in supporting if LOADS in sections[t]] or rest
    hidden = [t for t, grid in grids.items() if grid.is_hidden and CORRIDORS in sections[t]]
    if not options or (hidden and not (only or tables)):
        hint = f"; unhide '{hidden[0]}', or choose it with --sheet" if hidden else ""
        raise InputError(f"{path}: the workbook has no visible sheet of corridors{hint}")
    main = max(options, key=lambda title: (scores[title], len(grids[title].rows)))

    def is_spare(title: str) -> bool:
        """Whether a sheet may be an old copy, or belong with corridors that were not chosen."""
        is_named_for_it = words.SUPPORTING_SHEET.match(title)
        return grids[title].is_hidden or bool(only and not is_named_for_it)

    found = sections[main].union(*(sections[title] for title in supporting if not is_spare(title)))
    # A spare sheet is skipped if it repeats a section or holds loads, which are probably scratch
    # calculations. Only a plan takes rooms, trips or exits.
    unwanted = found | {LOADS} | (set() if _is_plan(grids[main]) else {ROOMS, TRIPS, EXITS})
    chosen = [grids[main]]
    for title, grid in grids.items():
        if title == main or title in tables:  # --sheet has chosen among these.
            continue
        if title in supporting and not (is_spare(title) and sections[title] & unwanted):
            cause = ""
        elif grid.is_hidden:
            cause = "the sheet is hidden; unhide it if it counts"
        elif title in supporting:
            cause = f"the sheet does not seem to go with '{main}', which --sheet chose"
        else:
            cause = "the sheet has no header of corridors, trips, scenarios or exits"
        chosen.append(replace(grid, left_out=grid.left_out or cause))
    return chosen


def _is_plan(grid: Grid) -> bool:
    texts = (text_of(c) for _, cells in grid.rows[:HEADER_WITHIN] for c in filled(cells).values())
    return any(key_of(text) == "start" for text in texts)


def unreadable_sheet_error(grid: Grid, data: Mapping[str, Any]) -> str | None:
    """An error for a skipped sheet titled Trips or Scenarios, if the instance has none."""
    is_table = not grid.is_hidden and any(len(filled(cells)) > 1 for _, cells in grid.rows)
    is_plan = any("start" in keys for keys in data[CORRIDORS])
    for section, (title, form) in _EXPECTED_BY_TITLE.items():
        is_expected = is_table and re.match(title, grid.title.strip().casefold())
        if is_expected and not _has(data, section) and (is_plan or section != TRIPS):
            return (
                f"{grid.source}, row {grid.rows[0][0]}: cannot be read as {section}, which need "
                f"{form}; if it holds none, rename the sheet"
            )
    return None


def _has(data: Mapping[str, Any], section: str) -> bool:
    return any(section in owner for owner in (data, *data.get(SCENARIOS, ())))
