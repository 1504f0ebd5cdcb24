"""Understand a table's headers: the key that each names, and the unit that it states."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from sca_opt.errors import mistyped
from sca_opt.io.tables.grid import Line
from sca_opt.io.tables.units import LENGTH_KEYS, factor_if_any, unit_factor
from sca_opt.network import Congestion, Corridor

# Columns for people only, and a column that may stand in for `name`.
NOTES, ID = "notes", "id"
CURVE_KEYS = tuple(key for key in Congestion.model_fields if key != "model")
HEADER_WITHIN = 50

_ALIASES = {
    "name": ("corridor", "corridor name"),
    ID: ("corridor id",),
    "arrival_rate": ("arrivals", "arrival", "rate", "flow", "flow rate", "inflow", "demand"),
    "to": ("next", "leads to", "goes to", "destination"),
    "kind": ("type",),
    "congestion": ("curve", "speed curve"),
    "cost": ("cost per place",),
    "epsilon": ("threshold",),
    "min_width": ("minimum width",),
    "max_width": ("maximum width",),
    NOTES: ("note", "comment", "comments", "description", "remarks"),
}
_KEYS = {
    spelling.replace(" ", "").replace("_", ""): key
    for key in (*Corridor.model_fields, *CURVE_KEYS, ID, NOTES)
    for spelling in (key, *_ALIASES.get(key, ()))
}
# One slip turns these into other words, such as Date, Text and Floor.
_TOO_SHORT = ("to", "rate", "next", "type", "flow", "units")
# An unknown header with one of these words is about a key, so it is never passed over.
_TELLING_WORDS = {
    "arrival_rate": r"arriv|flow|demand|people|person|\bpax\b|passenger|pedestrian|\bpeds?\b"
    r"|occupan|\bload\b|traffic|footfall|volume|\brates?\b|entries|\bpp[smh]\b",
    "min_width": r"\bmin\b.*width|width.*\bmin\b",
    "max_width": r"\bmax\b.*width|width.*\bmax\b",
    "width": r"width|\bwide\b",
    "length": r"length|distance",
    "cost": r"\bcosts?\b|price",
    "epsilon": r"threshold|blocking",
    "capacity": r"capacity",
    "jam_density": r"density",
}


class Header(NamedTuple):
    key: str
    factor: Fraction | None  # to metres, seconds and persons; None if no unit is stated


@lru_cache(maxsize=4096)
def _key_and_unit(text: str) -> tuple[str, str] | None:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("#").strip(" *:")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    words = list(re.finditer(r"[^\W_]+", text))
    for count in range(len(words), 0, -1):
        if key := _KEYS.get("".join(word[0] for word in words[:count]).casefold()):
            unit = re.sub(r"[()\[\]_,]", " ", text[words[count - 1].end() :]).strip()
            return key, unit.removeprefix("/").strip() if key in LENGTH_KEYS else unit
    return None


def key_of(text: str) -> str | None:
    found = _key_and_unit(text[:80])
    return found and ("name" if found[0] == ID else found[0])


def parse_header(text: str) -> Header | None:
    """None for a column that has nothing to do with the model. A near miss raises ValueError."""
    if found := _key_and_unit(text):
        key, unit = found
        return Header(key, unit_factor(key, unit) if unit and key != NOTES else None)
    if meant := _probably_meant(text):
        # Demand that is passed over gives a building that is too small, so that is not offered.
        other = "" if meant == "arrival_rate" else " If not, head it `notes`."
        raise ValueError(f"unknown column; did you mean '{meant}'?{other}")
    return None


def _probably_meant(text: str) -> str | None:
    folded = re.sub(r"[_\s]+", " ", text.casefold())
    title = re.split(r"[(\[/]", folded)[0]
    letters = re.sub(r"\W", "", title)
    spellings = [
        spelling
        for spelling, key in _KEYS.items()
        if key not in (NOTES, ID) and spelling not in _TOO_SHORT
    ]
    if len(letters) > 3 and (near := mistyped(letters, spellings)):
        return _KEYS[near]
    unit = re.search(r"(?<=[(\[]).*(?=[)\]])|(?:/|\bper\b).*", folded)
    if unit and factor_if_any("arrival_rate", unit[0]):
        return "arrival_rate"
    return next((key for key, words in _TELLING_WORDS.items() if re.search(words, folded)), None)


def header_score(cells: Iterable[object]) -> int:
    """How many different corridor keys a row names."""
    return len({key_of(cell) for cell in cells if isinstance(cell, str)} - {None, NOTES})


def best_header_score(rows: Iterable[Line]) -> int:
    return max((header_score(cells) for _, cells in islice(rows, HEADER_WITHIN)), default=0)
