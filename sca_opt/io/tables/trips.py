"""Decide which scenario each trip belongs to: by its cell, its table's title, or its sheet."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from sca_opt.errors import listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.grid import cell_at, is_blank, lone_text
from sca_opt.io.tables.headers import occasion_in
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.matrices import without_unit
from sca_opt.io.tables.names import Spellings, folded
from sca_opt.io.tables.rows import Row
from sca_opt.network.patterns import unused_name

_NAME_THEM = "name each trip's scenario in a column headed Scenario"


@dataclass
class _Group:
    """Trips that name no scenario, and stand under one header or heading."""

    rows: list[Row]
    labels: list[str]  # its heading, its titles from the nearest up, and its sheet's name

    @property
    def place(self) -> str:
        return self.rows[0].place()


class TripSorter:
    """Assigns trips to scenarios.

    `scenarios` are the rows that declare them. Those that only trips name are added to that list.
    """

    def __init__(self, scenarios: list[Row], ledger: Ledger) -> None:
        self._scenarios, self._ledger = scenarios, ledger
        self._declared = [row.keys["name"] for row in scenarios if "name" in row.keys]

    def sort(self, trips: Sequence[Row]) -> dict[str | None, list[Row]]:
        """The trips by scenario name. Those under None serve each scenario with no trips."""
        self._sort_tables(_groups([row for row in trips if "scenario" not in row.keys]))
        is_marked = words.EVERY_SCENARIO not in self._declared
        general = [r for r in trips if is_marked and r.keys.get("scenario") == words.EVERY_SCENARIO]
        for row in general:
            del row.keys["scenario"]
        named = [row.keys["scenario"] for row in trips if "scenario" in row.keys]
        known = Spellings("scenario", self._declared or named, self._ledger, self._declared)
        found: dict[str | None, list[Row]] = {}
        for row in trips:
            name = row.keys.pop("scenario", None)
            if name is not None and not known.knows(name):
                self._ledger.problems.append(f"{row.place('scenario')}: {known.unknown(name)}")
            else:
                name = name and known.usual(name, partial(row.place, "scenario"))
                found.setdefault(name, []).append(row)
        if not self._declared:
            self._scenarios += [
                _implied_scenario(name, rows[0]) for name, rows in found.items() if name
            ]
        if None in found and named and not general:
            self._keep_unnamed(found)
        for rows in found.values():
            self._warn_of_repeats(rows)
        return found

    def _sort_tables(self, groups: list[_Group]) -> None:
        """Read several tables of trips as scenarios if their titles say so, or else add them up."""
        if len(groups) < 2:
            return
        # A title that all the tables share does not distinguish them.
        shared = set.intersection(*(set(group.labels) for group in groups))
        declared = {folded(name): name for name in self._declared}
        labels = [_best_label([t for t in g.labels if t not in shared], declared) for g in groups]
        occasions = [
            folded(label) if folded(label) in declared else occasion_in(label) for label in labels
        ]
        if len(set(occasions)) == 1:
            self._add_up(groups)
            return
        pairs = set(zip(map(folded, labels), occasions, strict=True))
        if len(pairs) > len(set(occasions)) or any(label and not when for label, when in pairs):
            self._refuse(groups)
            return
        for group, label in zip(groups, labels, strict=True):
            for row in group.rows if label else ():
                row.keys["scenario"] = declared.get(folded(label), label)
            if label:
                self._settle_heading(group)
            if label and folded(label) not in declared:
                self._ledger.warnings.append(
                    f"{group.place}: the trips from here on are read as the scenario '{label}', "
                    f"and not added to the others; if that is wrong, {_NAME_THEM}"
                )

    def _settle_heading(self, group: _Group) -> None:
        block = group.rows[0].block
        if count := _headings_above(group.rows[0]):
            self._ledger.settle_line(block.grid, block.headings[count - 1])

    def _add_up(self, groups: list[_Group]) -> None:
        journeys = Counter(
            each for group in groups for each in set(map(_trip_identity, group.rows))
        )
        measures = Counter(m for g in groups for m in {"rate" in row.keys for row in g.rows})
        if max(journeys.values()) > 1:
            self._refuse(groups)
        elif max(measures.values()) > 1:
            self._ledger.warnings += [
                f"{group.place}: the trips from here on are added to those of {groups[0].place}; "
                f"if they are made at another time, {_NAME_THEM}"
                for group in groups[1:]
            ]

    def _refuse(self, groups: list[_Group]) -> None:
        self._ledger.problems.append(
            f"{groups[1].place}: these trips could add to those of {groups[0].place}, or be "
            f"another scenario; put them in one table, or {_NAME_THEM}"
        )

    def _keep_unnamed(self, found: dict[str | None, list[Row]]) -> None:
        """Give the trips that name no scenario one of their own, if no other would use them."""
        names = {row.keys.get("name", "") for row in self._scenarios}
        is_taken_up, first = not found.keys() >= names, found[None][0]
        place = first.place("scenario")
        if _names_only_first_rows(first.block):
            doubt = "a blank could mean the scenario above it, or none; name it on every row"
            if is_taken_up:
                self._ledger.warnings.append(f"{place}: read as of no scenario, but {doubt}")
            else:
                self._ledger.problems.append(f"{place}: {doubt}")
        elif not is_taken_up:
            name = unused_name("base", names)
            self._scenarios.insert(0, _implied_scenario(name, first))
            self._ledger.warnings.append(
                f"{place}: the trips that name no scenario are read as one of their own, "
                f"'{name}'; if they are also made in the others, repeat them for each"
            )

    def _warn_of_repeats(self, rows: list[Row]) -> None:
        first: dict[tuple[object, ...], Row] = {}
        repeats = [row for row in rows if first.setdefault(_trip_identity(row), row) is not row]
        if repeats:
            others = [str(row.number) for row in repeats[1:]]
            self._ledger.warnings.append(
                f"{repeats[0].place()}: the same trip as in row "
                f"{first[_trip_identity(repeats[0])].number}, so the two are added up"
                f"{', as for row ' * bool(others)}{listed(others)}; if they are made at "
                f"different times, {_NAME_THEM}"
            )


def _implied_scenario(name: str, trip: Row) -> Row:
    return Row(trip.block, trip.number, [], {"name": name}, {"name": trip.place("scenario")})


def _trip_identity(row: Row) -> tuple[object, ...]:
    keys = ("from", "to", "via", "delay", "speed_factor", "every", "detour")
    return "rate" in row.keys, *(str(row.keys.get(key)) for key in keys)


def _headings_above(row: Row) -> int:
    return bisect_left(row.block.headings, row.number, key=lambda line: line[0])


def _groups(trips: Sequence[Row]) -> list[_Group]:
    groups = []
    for (block, count), rows in groupby(trips, lambda row: (row.block, _headings_above(row))):
        lines = [*block.above, *block.headings[:count][-1:]]
        texts = [*(lone_text(cells) for _, cells in reversed(lines)), block.grid.title]
        if block.number in block.grid.matrices:
            texts = [words.SAYS_MATRIX.sub("", without_unit(t)) for t in (block.label, *texts)]
        labels = [words.SAYS_TRIPS.sub("", text.strip()).strip(" -_:,\u2013") for text in texts]
        labels = [re.sub(r"^\((.*)\)$", r"\1", label) for label in labels if label]
        groups.append(_Group(list(rows), labels))
    return groups


def _best_label(labels: list[str], declared: dict[str, str]) -> str:
    """The label that names a declared scenario, or else a time or case, or else the first."""
    ranked = sorted(labels, key=lambda text: (folded(text) not in declared, not occasion_in(text)))
    return ranked[0] if ranked else ""


def _names_only_first_rows(block: Block) -> bool:
    """Whether each scenario is named once, from the first row on, as if blanks meant "ditto"."""
    column = block.column_of.get("scenario")
    if column is None or is_blank(cell_at(block.rows[0][1], column)):
        return False
    names = block.texts(column)
    return 1 < len(names) == len(set(names))
