"""Say what keeps a room schedule and a door schedule from being a whole building."""

from collections import Counter
from collections.abc import Collection, Sequence

from sca_opt.errors import InputError, listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import Grid, lone_text, texts_in
from sca_opt.io.tables.headers import exact_key, heads_rooms, key_of
from sca_opt.io.tables.layout import joined_rows
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.vocabulary import ROOMS

_DOORS = "a door schedule with the columns From room, To room and Clear width"
_STAIRS = "a table headed Stair, From room, To room, Length and Width"


def check_both_schedules(grids: Sequence[Grid], has_defaults: bool) -> None:
    """Refuse a room schedule that comes with no doors, or with doors that name no rooms.

    With `has_defaults`, a table with no lengths may still be one of corridors.
    """
    rooms, doors, keys = "", "", set[str | None]()
    header, title = words.SCHEDULES["door"]
    for grid in grids:
        is_titled = title.search(grid.title)
        for number, cells in joined_rows(grid)[0]:
            texts, place = texts_in(cells), f"{grid.source}, row {number}"
            own = set(map(exact_key, texts))
            is_titled = is_titled or title.search(lone_text(cells))
            if heads_rooms(texts):
                has_factor = any(key_of(text, ROOMS) == "load_factor" for text in texts)
                rooms = rooms or (place if has_factor or not has_defaults else "")
                own -= {"kind"}
            if own & {"end", "to"} or ("length" in own and not heads_rooms(texts)):
                return
            if "width" in own and (is_titled or any(map(header.fullmatch, texts))):
                doors = doors or place
            keys |= own
    if doors and (rooms or keys.isdisjoint(("arrival_rate", "occupants"))):
        raise InputError(
            f"{doors}: the doors do not say which rooms they join; export the schedule with the "
            "columns From room and To room"
        )
    if rooms and "length" not in keys:
        raise InputError(
            f"{rooms}: rooms alone are no building; add {_DOORS}, as a table, a sheet or a second "
            "file (rooms.csv doors.csv)"
        )


def check_building(
    parts: Sequence[Row], rooms: Sequence[Row], exits: Collection[str] | None, ledger: Ledger
) -> None:
    """Refuse rooms that share a name or have no way out. `exits` is None if it is not known yet."""
    counts = Counter(row.keys.get("name") for row in rooms)
    if repeated := {name for name, count in counts.items() if name and count > 1}:
        second = [row for row in rooms if row.keys.get("name") == min(repeated)][1]
        ledger.problems.append(
            f"{second.place('name')}: several rooms are named {_quoted(sorted(repeated))}, so a "
            "door cannot say which it means; give both schedules the rooms' numbers"
        )
    elif exits is not None and not exits:
        if any(map(_has_people, rooms)):
            ledger.problems.append(
                f"{parts[0].block.source}: no door leads out; write Outside as the To room of each "
                "exit, or add a row such as `Exits, yard`"
            )
    elif exits and not ledger.problems:
        _check_ways_out(parts, rooms, exits, ledger)
    if ledger.problems:  # The validator would only repeat them, room by room.
        raise InputError(ledger.problems)


def _has_people(room: Row) -> bool:
    return bool(room.keys.get("occupants") or room.keys.get("load_factor"))


def _quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names])


def _check_ways_out(
    parts: Sequence[Row], rooms: Sequence[Row], exits: Collection[str], ledger: Ledger
) -> None:
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph(
        (row.keys.get("start", ""), row.keys.get("end", "")) for row in parts
    )
    occupied = {row.keys.get("name"): row for row in rooms if _has_people(row)}
    for piece in nx.connected_components(graph):
        if piece.isdisjoint(exits) and (own := sorted(piece & occupied.keys())):
            ledger.problems.append(
                f"{occupied[own[0]].place('name')}: no door leads out from {_quoted(sorted(piece))}"
                f"; if they are on another floor, add its stairs, as {_STAIRS}"
            )


def warn_of_gaps(
    parts: Sequence[Row],
    rooms: Sequence[Row],
    junctions: Sequence[Row],
    exits: Collection[str],
    ledger: Ledger,
) -> None:
    """Warn of doors to rooms that are not listed, and of doors that stand in for a stair."""
    known = Spellings("room", (row.keys.get("name", "") for row in rooms), ledger)
    landings = {
        row.keys.get(key) for row in parts if row.block.kind != "door" for key in ("start", "end")
    }
    levels = {row.keys["name"]: str(row.keys.get("level", "")) for row in junctions}
    unlisted, sides = dict[str, str](), dict[str, dict[object, Row]]()
    for row in (row for row in parts if row.block.kind == "door"):
        ends = {key: row.keys[key] for key in ("start", "end") if key in row.keys}
        for key, name in ends.items():
            if name not in exits:
                if not known.knows(name) and name not in landings:
                    unlisted.setdefault(name, row.place(key))
                for level in filter(None, map(levels.get, ends.values())):
                    sides.setdefault(name, {}).setdefault(level, row)
    for name, place in unlisted.items() if rooms else ():
        ledger.warnings.append(
            f"{place}: '{name}' is not among the rooms, so it holds nobody and takes no time to "
            f"cross{known.hint(name)}"
        )
    if shafts := [name for name, own in sides.items() if len(own) > 1]:
        ledger.warnings.append(
            f"{[*sides[shafts[0]].values()][1].place()}: the doors of {_quoted(shafts)} are on "
            "different levels, but no stair lies between them, so the times are too short; give "
            f"each landing a name, and join them in {_STAIRS}"
        )
