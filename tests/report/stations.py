"""An invented station of 150 parts on three levels, with ids as a feed has them."""

import math
from itertools import pairwise

import sca_opt

LEVELS = {0: "Street", -1: "Concourse", -2: "Platform"}
GATES = {"kind": "gate", "unit_flow": 0.42}
ESCALATOR = {"kind": "escalator", "unit_flow": 1.25, "length": 12}


def station(keys=("label", "x", "y", "level"), **changes):
    """Four ticket halls lie along two platforms. `keys` are those that its junctions are given."""
    places, parts, exits, trips = {}, [], [], []

    def place(label, x, y, level):
        name = f"N{len(places) + 1:04}"
        places[name] = {"label": label, "x": x, "y": y, "level": level}
        return name

    def join(start, end, **own):
        a, b = places[start], places[end]
        length = round(math.hypot(a["x"] - b["x"], a["y"] - b["y"], 5 * (a["level"] - b["level"])))
        if own.get("kind") in (None, "stair"):
            own = {"length": max(length, 4), "min_width": 1.8, "congestion": "sfpe"} | own
        label = own.pop("label", None) if "label" in keys else own.pop("label", None) and None
        parts.append(
            {"name": f"PW{len(parts) + 1:04}", "label": label, "start": start, "end": end} | own
        )

    platforms = []
    for number, y in ((1, 9), (2, -9)):
        stops = [
            place(f"Platform {number}, zone {'ABCDEFGHI'[n]}", 22 * n, y, -2) for n in range(9)
        ]
        for pair in pairwise(stops):
            join(*pair, min_width=3)
        platforms.append(stops)
    paid_areas = []
    for n, hall in enumerate(("West", "Market", "Museum", "East")):
        x = 22 + 44 * n
        paid, unpaid = place(f"{hall} paid area", x, 0, -1), place(f"{hall} hall", x + 12, 0, -1)
        paid_areas.append(paid)
        for y, is_out in ((2, True), (-2, False)):
            inner, outer = (place(f"{hall} gates", x + dx, y, -1) for dx in (5, 7))
            join(paid, inner)
            join(
                *(inner, outer)[:: 1 if is_out else -1],
                label=f"{hall} gates {'out' if is_out else 'in'}",
                **GATES,
            )
            join(outer, unpaid)
        for number, (stops, side) in enumerate(zip(platforms, (1, -1), strict=True), start=1):
            top, foot = (
                place(f"{hall} landing {number}", x - dx, side * 9, level)
                for dx, level in ((0, -1), (-10, -2))
            )
            join(paid, top)
            join(top, foot, kind="stair", label=f"{hall} stair to platform {number}")
            join(foot, top, label=f"{hall} escalator from platform {number}", **ESCALATOR)
            join(foot, stops[2 * n + 2])
            road = "North" if side > 0 else "South"
            turn = place(f"{hall} subway, {road.lower()}", x + 12, side * 16, -1)
            bend = place(f"{hall} subway", x + 16, side * 24, -1)
            head = place(f"{hall} stair head", x + 16, side * 34, 0)
            lobby = place(f"{hall} lobby", x + 16, side * 40, 0)
            porch = place(f"{hall} porch", x + 16, side * 42, 0)
            street = place(f"{road} Road, {hall} entrance", x + 26, side * 46, 0)
            kiosk = place(f"{hall} kiosk", x + 5, side * 18, -1)
            join(unpaid, turn)
            join(turn, bend)
            join(turn, kiosk)
            join(bend, head, kind="stair", label=f"{hall} stair to {road} Road")
            join(bend, head, **ESCALATOR)
            join(head, lobby)
            join(lobby, porch, kind="door", label=f"{hall} doors, {road} Road", min_width=1.8)
            join(porch, street)
            exits.append(street)
            trips += [
                {"from": stops[2 * n + 1], "to": street, "rate": 0.3 + 0.1 * n},
                {"from": street, "to": stops[2 * n], "rate": 0.25},
                {"from": kiosk, "to": street, "rate": 0.02},
            ]
    bridges = [place("Link bridge", 44 + 44 * n, 5, -1) for n in range(3)]
    for (west, east), bridge in zip(pairwise(paid_areas), bridges, strict=True):
        join(west, bridge)
        join(bridge, east)
    for stops in platforms:
        trips.append({"from": stops[0], "to": exits[-1], "rate": 0.1})
    for stops in zip(*platforms, strict=True):
        if len(parts) < 150:
            join(*stops, label="Cross passage")
    junctions = [{"name": name} | {key: own[key] for key in keys} for name, own in places.items()]
    data = {"name": "Central", "exits": exits, "trips": trips, "junctions": junctions * bool(keys)}
    return sca_opt.Network(parts, **data | changes)
