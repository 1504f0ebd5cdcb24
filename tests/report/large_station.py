"""An invented station of 150 parts on three levels, with ids as a feed has them."""

import math
from itertools import pairwise

import sca_opt

EVERY_KEY = ("label", "x", "y", "level")
GATES = {"kind": "gate", "unit_flow": 0.42, "units": 5}
ESCALATOR = {"kind": "escalator", "unit_flow": 1.25, "length": 12, "units": 1}


class Builder:
    def __init__(self):
        self.places, self.parts, self.exits, self.trips = {}, [], [], []
        self.platforms = [
            [
                self.place(f"Platform {number}, zone {zone}", 22 * n, y, -2)
                for n, zone in enumerate("ABCDEFGHI")
            ]
            for number, y in ((1, 14), (2, -14))
        ]
        for stops in self.platforms:
            for pair in pairwise(stops):
                self.join(*pair, width=3)
        paid_areas = [
            self.hall(n, name) for n, name in enumerate(("West", "Market", "Museum", "East"))
        ]
        for n, (west, east) in enumerate(pairwise(paid_areas)):
            bridge = self.place("Link bridge", 44 + 44 * n, 5, -1)
            self.join(west, bridge)
            self.join(bridge, east)
        for stops in list(zip(*self.platforms, strict=True))[: 150 - len(self.parts)]:
            self.join(*stops, label="Cross passage")

    def place(self, *values):
        name = f"N{len(self.places) + 1:04}"
        self.places[name] = dict(zip(EVERY_KEY, values, strict=True))
        return name

    def join(self, start, end, **keys):
        ends = [
            (own["x"], own["y"], 5 * own["level"]) for own in map(self.places.get, (start, end))
        ]
        if keys.get("kind") in (None, "stair"):
            keys = {"length": round(math.dist(*ends)), "width": 2.4, "congestion": "sfpe"} | keys
        self.parts.append(
            {"name": f"PW{len(self.parts) + 1:04}", "start": start, "end": end} | keys
        )

    def hall(self, n, name):
        x = 22 + 44 * n
        paid = self.place(f"{name} paid area", x, 0, -1)
        unpaid = self.place(f"{name} hall", x + 12, 0, -1)
        for side, stops, road in zip((1, -1), self.platforms, ("North", "South"), strict=True):
            inner, outer = (self.place(f"{name} gates", x + dx, 2 * side, -1) for dx in (5, 7))
            self.join(paid, inner)
            self.join(*(inner, outer)[::side], label=f"{name} {road.lower()} gates", **GATES)
            self.join(outer, unpaid)
            top = self.place(f"{name} landing", x, 9 * side, -1)
            foot = self.place(f"{name} stair foot", x + 10, 9 * side, -2)
            self.join(paid, top)
            self.join(top, foot, kind="stair", label=f"{name} stair, {road.lower()} side")
            self.join(foot, top, **ESCALATOR)
            self.join(foot, stops[2 * n + 2])
            kiosk, street = self.entrance(unpaid, x, side, f"{road} Road, {name}")
            self.trips += [
                {"from": stops[2 * n + 1], "to": street, "rate": 0.3 + 0.1 * n},
                {"from": street, "to": stops[2 * n], "rate": 0.25},
                {"from": kiosk, "to": street, "rate": 0.02},
            ]
        return paid

    def entrance(self, hall, x, side, name):
        turn, bend, head, lobby, porch, street, kiosk = (
            self.place(f"{name} {what}", x + dx, side * y, level)
            for what, dx, y, level in (
                ("subway", 12, 16, -1),
                ("bend", 16, 24, -1),
                ("stair head", 16, 34, 0),
                ("lobby", 16, 40, 0),
                ("porch", 16, 42, 0),
                ("entrance", 26, 46, 0),
                ("kiosk", 5, 18, -1),
            )
        )
        for pair in ((hall, turn), (turn, bend), (turn, kiosk), (head, lobby), (porch, street)):
            self.join(*pair)
        self.join(bend, head, kind="stair", label=f"{name} stair")
        self.join(bend, head, **ESCALATOR)
        self.join(lobby, porch, kind="door", label=f"{name} doors", width=2.4)
        self.exits.append(street)
        return kiosk, street


def station(keys=EVERY_KEY, **changes):
    """Four ticket halls lie along two platforms. `keys` are those that its junctions are given."""
    built = Builder()
    places = built.places.items() if keys else ()
    junctions = [{"name": name} | {key: own[key] for key in keys} for name, own in places]
    data = {"name": "Central", "exits": built.exits, "trips": built.trips, "junctions": junctions}
    return sca_opt.Network(built.parts, **data | changes)
