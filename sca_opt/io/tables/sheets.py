"""Choose the sheets or files that describe the building, and say why the others do not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from sca_opt.errors import InputError, listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import Grid, cell_at, filled, is_blank, text_of, texts_in
from sca_opt.io.tables.headers import best_header_score, key_of, may_head_names
from sca_opt.io.tables.layout import LOADS, UNKNOWN, sections_in, tables_in
from sca_opt.io.tables.names import folded, names_in_route
from sca_opt.io.tables.vocabulary import (
    CORRIDORS,
    EXITS,
    JUNCTIONS,
    ROOMS,
    ROUTES,
    RULES,
    SCENARIOS,
    TRIPS,
)

_OF_PLANS = {ROOMS, TRIPS, EXITS, JUNCTIONS}
_SUPPORTING_SECTIONS = {*_OF_PLANS, SCENARIOS, RULES, ROUTES, LOADS}
_TABLES = "corridors, doors, rooms, trips, scenarios, rules or exits"
# The layout that a sheet must have if its title announces one of these.
_EXPECTED = {
    TRIPS: "a row for each trip, headed From, To and Rate or Occupants, or a matrix of junctions",
    SCENARIOS: "a row for each scenario, headed Scenario and Demand or Closed",
}


class _Parts(NamedTuple):
    """What the corridors of one sheet are called, and what they lead to."""

    names: set[str]
    links: set[frozenset[str]]  # the pairs of junctions that they join
    targets: set[str]  # the parts that they lead to, or their junctions

    @classmethod
    def of(cls, grid: Grid) -> "_Parts":
        found = cls(set(), set(), set())
        for row in _corridor_rows(grid):
            if "start" in row and (end := row.get("end") or row.get("to")):
                found.links.add(frozenset((row["start"], end)))
                found.targets.update({row["start"], end}.difference(words.OUTSIDE))
            else:
                found.targets.update(names_in_route(row.get("to", "")))
            if "name" in row and len(row) > 1 and not words.WITH_TOTAL.fullmatch(row["name"]):
                found.names.add(row["name"])
        return found

    def meets(self, other: "_Parts") -> bool:
        if self.links:
            return bool(self.targets & other.targets)
        return bool(self.targets & other.names or self.names & other.targets)


def _corridor_rows(grid: Grid) -> Iterator[dict[str | None, str]]:
    for section, (_, titles), rows in tables_in(grid):
        texts = {column: text_of(cell) for column, cell in filled(titles).items()}
        keys = {c: key_of(t) or ("name" if may_head_names(t) else None) for c, t in texts.items()}
        # Numbers and IDs come last, so they count in place of names, which may repeat.
        order = sorted(filter(keys.get, keys), key=lambda c: bool(words.NUMBERED.search(texts[c])))
        for _, cells in rows if section == CORRIDORS else ():
            given = (column for column in order if not is_blank(cell_at(cells, column)))
            yield {keys[column]: folded(text_of(cells[column])) for column in given}


def check_is_no_result(grids: Sequence[Grid], only: str | None) -> None:
    """Refuse a file that starts with a result's table, unless another sheet of it was chosen."""
    for grid in {grid.file: grid for grid in reversed(grids)}.values() if only is None else ():
        titles = {text for _, cells in grid.rows[:1] for text in texts_in(cells)}
        if any(titles >= own for own in words.RESULT_HEADERS):
            cause = "this is a result, not an instance; pass it with --design"
            raise InputError(f"{grid.file}: {cause}")


def choose_sheets(source: object, grids: Sequence[Grid], only: str | None) -> list[Grid]:
    """A sheet of corridors, followed by the others. Those to skip have `left_out` set."""
    sections = {grid.source: sections_in(grid) for grid in grids}
    scores = {grid.source: best_header_score(grid.rows) for grid in grids}
    supporting = {
        g.source for g in grids if set() < sections[g.source] - {UNKNOWN} <= _SUPPORTING_SECTIONS
    }
    rest = [grid for grid in grids if grid.source not in supporting and not grid.is_hidden]
    tables = [g for g in rest if CORRIDORS in sections[g.source]]
    doubtful = [g for g in rest if scores[g.source] >= 2 and sections[g.source] != {UNKNOWN}]
    if named := [grid for grid in grids if grid.title == only]:
        built = named[:1]
    elif len(tables) > 1:
        built = _of_one_building(source, tables)
    else:
        # Where lengths come from a file of rules, names and rates may be all that corridors have.
        options = tables or doubtful or [g for g in grids if LOADS in sections[g.source]] or rest
        hidden = [g.title for g in grids if g.is_hidden and CORRIDORS in sections[g.source]]
        if not options or (hidden and not (tables or doubtful)):
            hint = f"; unhide '{hidden[0]}', or choose it with --sheet" if hidden else ""
            raise InputError(f"{source}: found no visible sheet of corridors{hint}")
        built = [max(options, key=lambda grid: (scores[grid.source], len(grid.rows)))]
    main, is_plan = built[0], bool(_Parts.of(built[0]).links)
    taken = {grid.source for grid in built}
    if stray := [g for g in doubtful if not (named or is_plan or sections[g.source] or g is main)]:
        raise InputError(
            f"{stray[0].source}: holds a table with no column of names; head that column Name, or "
            f"choose '{main.title}' alone with --sheet"
        )

    def is_spare(grid: Grid) -> bool:
        """Whether a sheet may be an old copy, or belong with corridors that were not chosen."""
        is_rival = named and grid.file == main.file
        return grid.is_hidden or bool(is_rival and not words.SUPPORTING_SHEET.match(grid.title))

    read = taken | {g.source for g in grids if g.source in supporting and not is_spare(g)}
    # A spare sheet is skipped if it repeats a section or holds loads, which are probably scratch
    # calculations.
    unwanted = {LOADS}.union(*map(sections.__getitem__, read), () if is_plan else _OF_PLANS)
    chosen = list(built)
    for grid in (grid for grid in grids if grid.source not in taken):
        if named and CORRIDORS in sections[grid.source] and not grid.is_hidden:
            if grid.file != main.file:
                chosen.append(grid)
            continue  # --sheet has chosen among those of its workbook.
        if grid.source in supporting and not (is_spare(grid) and sections[grid.source] & unwanted):
            cause = ""
        elif grid.is_hidden:
            cause = "the sheet is hidden; unhide it if it counts"
        elif grid.source in supporting:
            cause = f"the sheet does not seem to go with '{main.title}', which --sheet chose"
        elif CORRIDORS in sections[grid.source]:
            cause = f"the sheet has no From and To, so it is no part of the plan in '{main.title}'"
        else:
            cause = f"the sheet has no header of {_TABLES}"
        chosen.append(replace(grid, left_out=grid.left_out or cause))
    _check_every_file_is_read(grids, chosen)
    return chosen


def _check_every_file_is_read(grids: Sequence[Grid], chosen: Sequence[Grid]) -> None:
    read = {grid.file for grid in chosen if not grid.left_out}
    for file in dict.fromkeys(grid.file for grid in grids if grid.file not in read):
        is_empty = not any(grid.rows for grid in grids if grid.file == file)
        cause = f"found no table that goes with {chosen[0].file}; it needs a header of {_TABLES}"
        raise InputError(f"{file}: {'the file is empty' if is_empty else cause}")


def _of_one_building(source: object, grids: Sequence[Grid]) -> list[Grid]:
    """The sheets of corridors, if they add up to a building and are not versions of one."""
    pairs = [(grid, _Parts.of(grid)) for grid in grids]
    if any(parts.links for _, parts in pairs):  # The others are schedules of windows and the like.
        pairs = [(g, parts) for g, parts in pairs if parts.links or _gives_routes(g)]
    mend = "if they are versions of one building, choose one with --sheet"
    for (one, own), (other, theirs) in combinations(pairs, 2):
        both = f"{source}: '{one.title}' and '{other.title}' both have"
        if shared := sorted(own.names & theirs.names):
            raise InputError(
                f"{both} the part {listed([repr(name) for name in shared], 3)}; {mend}, and if "
                "they are floors, give each part a name of its own"
            )
        if 2 * len(own.links & theirs.links) > max(len(own.links), len(theirs.links)):
            raise InputError(f"{both} parts between the same junctions; {mend}")
    for grid, own in pairs if len(pairs) > 1 else ():
        is_joined = any(own.meets(theirs) for other, theirs in pairs if other is not grid)
        if not (is_joined or words.FLOOR.search(grid.title)):
            raise InputError(
                f"{source}: no part of '{grid.title}' is joined to one of another sheet; {mend}, "
                "and if they are wings of it, put them below each other on one sheet"
            )
    return [grid for grid, _ in pairs]


def _gives_routes(grid: Grid) -> bool:
    headers = (titles for section, (_, titles), _ in tables_in(grid) if section == CORRIDORS)
    return any(key_of(text) in ("to", "length") for titles in headers for text in texts_in(titles))


def unreadable_sheet_error(grid: Grid, data: Mapping[str, Any]) -> str | None:
    """An error for a skipped sheet titled Trips or Scenarios, if the instance has none."""
    is_table = not grid.is_hidden and any(len(filled(cells)) > 1 for _, cells in grid.rows)
    is_plan = any("start" in keys for keys in data[CORRIDORS])
    for section, form in _EXPECTED.items():
        is_expected = is_table and words.SHEET_TITLES[section].match(grid.title.strip())
        if is_expected and not _has(data, section) and (is_plan or section != TRIPS):
            return (
                f"{grid.source}, row {grid.rows[0][0]}: cannot be read as {section}, which need "
                f"{form}; if it holds none, rename the sheet"
            )
    return None


def _has(data: Mapping[str, Any], section: str) -> bool:
    return any(section in owner for owner in (data, *data.get(SCENARIOS, ())))
