"""Buildings with occupants, for the benchmark of evacuation."""

import random
from typing import Any, NamedTuple

import sca_opt

Keys = dict[str, Any]


def office(floors: int, people: int, delay: Any = 0) -> list[Keys]:
    """Half of the SFPE Handbook's office, with this many floors above the ground."""
    parts: list[Keys] = []
    for floor in range(floors + 1, 1, -1):
        room = {"kind": "room", "length": 45.72, "width": 2.44, "occupants": people, "delay": delay}
        stair = {"kind": "stair", "length": 11.6, "width": 1.118}
        parts += [
            {"name": f"floor-{floor}", **room, "to": f"door-{floor}"},
            {"name": f"door-{floor}", "kind": "door", "width": 0.914, "to": f"stair-{floor}"},
            {
                "name": f"stair-{floor}",
                **stair,
                "to": f"stair-{floor - 1}" if floor > 2 else "exit",
            },
        ]
    return [*parts, {"name": "exit", "kind": "door", "width": 0.914}]


class Case(NamedTuple):
    """Seconds as published, and as jupedsim-network 0.5.0 gives them on its own model of it."""

    name: str
    corridors: list[Keys]
    by_hand: float | None
    by_peer: float | None
    bottleneck: str


def _rooms_with_doors(*rooms: tuple[str, float, float, int, float, str | None]) -> list[Keys]:
    parts: list[Keys] = []
    for name, length, width, people, door, to in rooms:
        room = {"kind": "room", "length": length, "width": width, "occupants": people}
        parts.append({"name": name, **room, "to": f"{name} door"})
        parts.append(
            {"name": f"{name} door", "kind": "door", "width": door, "specific_flow": 1.33, "to": to}
        )
    return parts


_WALKER = {"name": "corridor", "length": 40, "width": 2, "occupants": 1}
_STAIR = {"name": "stair", "kind": "stair", "length": 10, "width": 1.2}
_NIGHTCLUB = _rooms_with_doors(
    ("dart room", 7.2, 5.4, 39, 0.6, "kitchen"),
    ("kitchen", 7.2, 2.2, 3, 0.91, None),
    ("bar", 8.5, 7.6, 31, 0.91, None),
    ("sunroom", 10.9, 4.6, 76, 9.2, "dance floor"),
    ("hallway", 4.8, 8.2, 12, 1.6, "dance floor"),
    ("platform", 12.2, 2.2, 18, 1.4, "dance floor"),
    ("dance floor", 13.2, 7.8, 237, 2.4, "stage side"),
    ("stage", 5.2, 3.6, 4, 1.4, "stage side"),
    ("stage side", 2.4, 3.6, 0, 0.91, None),
)
PUBLISHED = [
    Case(
        "IMO test 1",
        [_WALKER | {"congestion": {"model": "constant", "free_speed": 1}}],
        40,
        None,
        "corridor",
    ),
    Case("IMO test 4", _rooms_with_doors(("room", 8, 5, 100, 1, None)), 107.4, 106.5, "room door"),
    Case(
        "Room over a stair",
        [*_rooms_with_doors(("room", 10, 10, 90, 1, "stair")), _STAIR],
        None,
        110,
        "stair",
    ),
    Case("Nine-storey office", office(8, 150), 1524, 1520.5, "exit"),
    Case("Nightclub", _NIGHTCLUB, 428, 429, "stage side door"),
]


def to_be_sized(parts: list[Keys], kinds: tuple[str, ...], limit: float) -> sca_opt.Network:
    """The other kinds keep their widths and cost nothing, so that a gap counts only these."""
    corridors = [
        {k: v for k, v in keys.items() if k != "width"}
        if keys["kind"] in kinds
        else keys | {"cost": 0}
        for keys in parts
    ]
    return sca_opt.Network(corridors, rules=[{"kind": "max_clearing_time", "limit": limit}])


def random_building(seed: int) -> sca_opt.Network:
    """One to three wings of one to eight floors, whose stairs end in a lobby or outside."""
    rng, parts = random.Random(seed), list[Keys]()

    def add(kind: str, to: str | None, **ranges: Any) -> str:
        keys = {key: round(rng.uniform(*ends), 2) for key, ends in ranges.items()}
        parts.append({"name": f"{kind}-{len(parts)}", "kind": kind, "to": to, **keys})
        return str(parts[-1]["name"])

    lobby = add("room", add("door", None, width=(1, 3)), length=(8, 25), width=(3, 8))
    for wing in range(rng.randint(1, 3)):
        below = add("door", lobby if not wing or rng.random() < 0.5 else None, width=(0.9, 2))
        stair_width = rng.uniform(1, 2)
        for _ in range(rng.randint(1, 8)):
            below = add("stair", below, length=(8, 13), width=(stair_width, stair_width))
            for _ in range(rng.randint(1, 2)):
                add("room", add("door", below, width=(0.8, 1.6)), length=(8, 40), width=(3, 12))
                room = parts[-1]
                room["occupants"] = int(room["length"] * room["width"] * rng.uniform(0.1, 0.6)) + 1
                room["delay"] = rng.choice([0, 0, 30, 60])
    return sca_opt.Network(parts, name=f"building-{seed}")
