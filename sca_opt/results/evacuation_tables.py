"""The tables of an evacuation: by part, by room, by group and by repeated trip."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sca_opt.network.network import named_rules
from sca_opt.network.views import view_named
from sca_opt.results.columns import size_cell
from sca_opt.results.names import IDS, Names
from sca_opt.results.numbers import NOTHING, figure
from sca_opt.results.parts import EvacuatedCorridor, EvacuatedGroup, Evacuation, Load
from sca_opt.results.table import Table

if TYPE_CHECKING:
    from sca_opt.results.result import Result

_MOST_IN_BRIEF = 10  # rooms, groups or trips


def evacuations_of(result: Result) -> list[Evacuation]:
    """One for each scenario that has a crowd, or the only one."""
    found = [each.evacuation for each in result.scenarios if each.evacuation]
    return found or list(filter(None, [result.evacuation]))


def limits_in(
    result: Result, evacuation: Evacuation, kind: str
) -> Iterator[tuple[float, set[str]]]:
    """Of each rule of this kind that applies in the scenario: its limit, and what it covers."""
    for _, rule, covered in named_rules(result.network):
        if rule.kind == kind and (
            not rule.scenarios
            or view_named(result.network, evacuation.scenario).is_among(rule.scenarios)
        ):
            yield float(rule.limit), set(covered)


def _seconds(value: float | None) -> str:
    return NOTHING if value is None else f"{value:,.1f}"


def _spaces_table(
    title: str, header: str, evacuation: Evacuation, sizes: dict[str, str], names: Names
) -> Table:
    """The figures of those of the parts or rooms in `sizes` that somebody passes, in its order."""
    is_spread = evacuation.replications > 1 or bool(evacuation.loads)

    def cells(own: EvacuatedCorridor) -> list[str]:
        clears = own.cleared_at > 0  # A part that only steady trips pass never does.
        return [
            names.parts.cell(own.name),
            (clears and own.scenario) or NOTHING,
            sizes[own.name],
            f"{own.people:,}",
            figure(own.peak_flow),
            NOTHING if own.peak_density is None else f"{own.peak_density:.2f}",
            f"{own.most_waiting:,}",
            _seconds(own.longest_wait),
            _seconds(own.cleared_at if clears else None),
            _seconds(own.cleared_at_95 if clears and is_spread else None),
        ]

    used = {own.name: own for own in evacuation.corridors if own.people}
    headers = [header, "clears last in", "size", "people", "can pass /s", "peak density /m2"]
    headers += ["longest queue", "longest wait s", "clear at s", "95% by s"]
    return Table(title, headers, [cells(used[name]) for name in sizes if name in used], 2)


def parts_table(result: Result, names: Names = IDS) -> Table:
    """Each part's figures, from the scenario in which it clears last."""
    assert result.evacuation is not None
    rows = zip(result.network, result.corridors, strict=True)
    sizes = {part.name: size_cell(part, row) for part, row in rows}
    return _spaces_table(
        "Evacuation", "corridor", result.evacuation, sizes, names
    ).without_blank_columns()


def rooms_table(result: Result, names: Names = IDS) -> Table:
    """The most crowded first."""
    assert result.evacuation is not None
    density = {own.name: own.peak_density or 0.0 for own in result.evacuation.corridors}
    rooms = sorted(result.network.rooms, key=lambda room: -density.get(room.name, 0.0))
    sizes = {room.name: f"{room.area:g} m2" for room in rooms}
    return _spaces_table("Rooms", "room", result.evacuation, sizes, names).without_blank_columns()


def groups_table(result: Result, names: Names = IDS) -> Table:
    """The slowest first, each from the scenario in which it is slowest. One group needs none."""
    slowest: dict[str, tuple[EvacuatedGroup, str | None]] = {}
    for evacuation in evacuations_of(result):
        uses = Counter(group.name for group in evacuation.groups)
        for group in evacuation.groups:
            name = names.group(group.name)
            if uses[group.name] > 1 and group.trip is not None:
                name += f" (trip {group.trip + 1})"
            if name not in slowest or group.cleared_at > slowest[name][0].cleared_at:
                slowest[name] = group, evacuation.scenario
    rows = [
        [name, scenario or NOTHING, f"{group.people:,}", _seconds(group.cleared_at)]
        for name, (group, scenario) in sorted(slowest.items(), key=lambda g: -g[1][0].cleared_at)
    ]
    headers = ["group", "slowest in", "people", "out in s"]
    return Table("Groups", headers, rows if len(rows) > 1 else [], 2).without_blank_columns()


def loads_by_name(evacuation: Evacuation, names: Names) -> dict[str, list[Load]]:
    """In order of arrival. Trips with the same start and destination get their numbers too."""
    trips = Counter(name for name, _ in {(load.name, load.trip) for load in evacuation.loads})
    found: dict[str, list[Load]] = {}
    for load in evacuation.loads:
        number = f" (trip {(load.trip or 0) + 1})" * (trips[load.name] > 1)
        found.setdefault(names.group(load.name) + number, []).append(load)
    return found


def loads_table(result: Result, names: Names = IDS) -> Table:
    """A row for the loads of each trip, the slowest first, from the scenario of its slowest."""
    slowest: dict[str, tuple[float, list[str]]] = {}
    for evacuation in evacuations_of(result):
        for name, loads in loads_by_name(evacuation, names).items():
            worst = max(loads, key=lambda load: load.clearing_time)
            if name not in slowest or worst.clearing_time > slowest[name][0]:
                fewest, most = (end(load.people for load in loads) for end in (min, max))
                people = f"{fewest:,} to {most:,}" if fewest < most else f"{most:,}"
                times = (_seconds(load.clearing_time) for load in (loads[0], loads[-1], worst))
                row = [name, evacuation.scenario or NOTHING, f"{len(loads):,}", people, *times]
                slowest[name] = worst.clearing_time, row
    headers = ["trip, in the first run", "slowest in", "loads", "people each"]
    headers += ["first load s", "last load s", "slowest load s"]
    rows = [row for _, row in sorted(slowest.values(), key=lambda each: -each[0])]
    return Table("Loads", headers, rows, 2).without_blank_columns()


def each_load_table(evacuation: Evacuation, names: Names) -> Table:
    rows = [
        [
            names.group(load.name),
            _seconds(load.arrival),
            f"{load.people:,}",
            _seconds(load.clearing_time),
        ]
        for load in evacuation.loads
    ]
    return Table("Each load", ["trip", "arrives at s", "people", "out in s"], rows)


def _in_brief(table: Table, kept: str) -> Table:
    if len(table.rows) <= _MOST_IN_BRIEF:
        return table
    note = f"The {_MOST_IN_BRIEF} {kept} of {len(table.rows):,}; a workbook or a report has all."
    return table._replace(rows=table.rows[:_MOST_IN_BRIEF], note=note)


def brief_tables(result: Result) -> list[Table]:
    """For the terminal and the notebook."""
    if not result.evacuation:
        return []
    return [
        parts_table(result),
        _in_brief(rooms_table(result), "most crowded"),
        _in_brief(groups_table(result), "slowest"),
        _in_brief(loads_table(result), "slowest"),
    ]
