"""Families of networks: the paper's four, and seeded random meshes for larger sizes."""

import random
import tomllib
from importlib.resources import files
from numbers import Integral
from typing import Any

from sca_opt import limits
from sca_opt.errors import InputError, suggestion
from sca_opt.network import Network
from sca_opt.network.fields import check_whole

Keys = dict[str, Any]

# Default size, least size and default arrival rate.
KINDS = {
    "series": (3, 1, 1.0),
    "split": (3, 3, 1.0),
    "merge": (3, 3, 1.0),
    "tower": (10, 1, 0.25),
    "mesh": (50, 2, 0.5),
}


def _chain(first: int, last: int, end: int | None = None) -> list[Keys]:
    targets = [*range(first + 1, last + 1), end]
    return [
        {"name": str(number), "length": 8.0, "to": target and str(target)}
        for number, target in enumerate(targets, start=first)
    ]


def _series(size: int, rate: float) -> list[Keys]:
    corridors = _chain(1, size)
    corridors[0]["arrival_rate"] = rate
    return corridors


def _split(size: int, rate: float) -> list[Keys]:
    second = size // 2 + 2
    head = {"name": "1", "length": 8.0, "arrival_rate": rate, "to": {"2": 0.6, str(second): 0.4}}
    return [head, *_chain(2, second - 1), *_chain(second, size)]


def _merge(size: int, rate: float) -> list[Keys]:
    branches = _chain(1, size // 2, size), _chain(size // 2 + 1, size - 1, size)
    for branch in branches:
        branch[0]["arrival_rate"] = rate / 2
    return [*branches[0], *branches[1], *_chain(size, size)]


def _tower(floors: int, rate: float) -> list[Keys]:
    levels = range(1, floors + 1)
    stairs: list[Keys] = [
        {"name": f"stair-{n}", "to": f"stair-{n - 1}" if n > 1 else None} for n in levels
    ]
    halls: list[Keys] = [
        {"name": f"floor-{n}", "arrival_rate": rate, "to": f"stair-{n}"} for n in levels
    ]
    return [{**keys, "length": 8.5} for keys in (*stairs, *halls)]


def _mesh(size: int, rate: float, seed: int) -> list[Keys]:
    """Each corridor leads to one or two of the next few; those nobody leads to are entrances."""
    rng, reach = random.Random(seed), max(2, round(2 * size**0.5))
    corridors, fed = [], set()
    for number in range(1, size + 1):
        keys: Keys = {"name": str(number), "length": rng.choice([5, 6.5, 8, 8.5, 10, 12])}
        keys["cost"] = rng.choice([1, 1.5, 2, 3])
        if keys["name"] not in fed or rng.random() < 0.1:
            keys["arrival_rate"] = rate * rng.choice([0.2, 0.4, 0.5, 0.8, 1])
        ahead = range(number + 1, min(number + reach, size) + 1)
        if ahead and (len(ahead) > reach / 3 or rng.random() < 0.5):
            shares = rng.choice([(0.5, 0.5), (0.6, 0.4), (0.7, 0.3)])
            splits = len(ahead) > 1 and rng.random() < 0.25
            targets = map(str, rng.sample(ahead, 2 if splits else 1))
            keys["to"] = dict(zip(targets, shares if splits else (1,), strict=True))
            fed.update(keys["to"])
        corridors.append(keys)
    return corridors


def building_text() -> str:
    """A small office as a TOML file, with comments that teach the format."""
    return files("sca_opt.network").joinpath("building.toml").read_text("utf-8")


def generate(
    kind: str, size: int | None = None, rate: float | None = None, seed: int = 0
) -> Network:
    """A building, series, split, merge, tower or mesh. `size` counts corridors, or floors."""
    if kind == "building":
        if size is not None or rate is not None:
            raise InputError("the building takes no size or rate; edit it instead")
        return Network.from_dict(tomllib.loads(building_text()))
    if kind not in KINDS:
        hint = (
            suggestion(kind, ["building", *KINDS]) or f"; choose from building, {', '.join(KINDS)}"
        )
        raise InputError(f"unknown kind '{kind}'{hint}")
    usual, least, usual_rate = KINDS[kind]
    size, rate = usual if size is None else size, usual_rate if rate is None else rate
    most = limits.MAX_CORRIDORS // (2 if kind == "tower" else 1)
    try:
        size = check_whole(size, least, most)
    except ValueError as error:
        raise InputError(f"the size of a {kind} {error}") from None
    rate, seed = float(rate), int(seed) if isinstance(seed, Integral) else seed
    if not 0 < rate <= limits.MAX_RATE:
        raise InputError(f"the rate must be above 0 and at most {limits.MAX_RATE:,g}, not {rate}")
    if kind == "mesh":
        return Network(_mesh(size, rate, seed), name=f"mesh-{size}-seed-{seed}")
    build = {"series": _series, "split": _split, "merge": _merge, "tower": _tower}[kind]
    return Network(build(size, rate), name=f"{kind}-{size}-rate-{rate:g}")
