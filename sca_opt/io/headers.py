"""Understand a table's headers: the key that each names, and the unit that it states."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from sca_opt.errors import suggestion
from sca_opt.network import Corridor

# Columns for people only.
NOTES = "notes"

_ALIASES = {
    "name": ("corridor", "corridor name", "id"),
    "arrival_rate": ("arrivals", "arrival", "rate"),
    "to": ("next", "leads to", "goes to"),
    "cost": ("cost per place",),
    "epsilon": ("threshold",),
    "min_width": ("minimum width",),
    "max_width": ("maximum width",),
    NOTES: ("note", "comment", "comments", "description", "remarks"),
}
_KEYS = {
    spelling.replace(" ", "").replace("_", ""): key
    for key in (*Corridor.model_fields, NOTES)
    for spelling in (key, *_ALIASES.get(key, ()))
}

_FOOT = Fraction("0.3048")
_METRES = {
    spelling: factor
    for spellings, factor in (
        ("m metre metres meter meters", Fraction(1)),
        ("cm centimetres centimeters", Fraction(1, 100)),
        ("mm millimetres millimeters", Fraction(1, 1000)),
        ("km", Fraction(1000)),
        ("ft foot feet '", _FOOT),
        ('in inch inches "', _FOOT / 12),
        ("yd yards", _FOOT * 3),
    )
    for spelling in spellings.split()
}
_SECONDS = {
    spelling: Fraction(seconds)
    for spellings, seconds in (
        ("s sec second", 1),
        ("min minute", 60),
        ("h hr hour", 3600),
    )
    for spelling in spellings.split()
}
_AREAS = {"m2": Fraction(1), "sqm": Fraction(1), "ft2": _FOOT**2, "sqft": _FOOT**2}
_PEOPLE = r"(?:1|p|ped|peds|pedestrians?|persons?|people|pers|pax|veh|vehicles?|places?|occupants?)"
_MONEY = r"(?:[$€£¥]|eur|usd|gbp|chf|brl|cad|aud|jpy|cny|inr|sek|nok|dkk|euros?|dollars?)"
_LENGTH_KEYS = ("length", "width", "min_width", "max_width", "widths")
_SHARE_KEYS = ("to", "leave", "epsilon")
PERCENT = Fraction(1, 100)


class Header(NamedTuple):
    key: str
    factor: Fraction | None  # to metres, seconds and persons; None if no unit is stated


def unit_factor(key: str, unit: str) -> Fraction:
    """Raises ValueError for a unit that does not fit the key: none is ever ignored."""
    folded = re.sub(r"\bper\b", "/", unicodedata.normalize("NFKC", unit).casefold())
    folded = re.sub(r"[\s^.]", "", re.sub(r"^in\s+", "", folded.strip()))
    per = re.fullmatch(rf"{_PEOPLE}?/(\w+)", folded)
    if key in _LENGTH_KEYS:
        factor, known = _METRES.get(folded), "m, cm, mm, ft or in"
    elif key == "arrival_rate":
        factor = 1 / _SECONDS[per[1]] if per and per[1] in _SECONDS else None
        known = "per second, per minute or per hour"
    elif key == "jam_density":
        factor = 1 / _AREAS[per[1]] if per and per[1] in _AREAS else None
        known = "per m2 or per ft2"
    elif key in _SHARE_KEYS:
        factors = {"%": PERCENT, "percent": PERCENT, "share": Fraction(1), "-": Fraction(1)}
        factor, known = factors.get(folded), "% or no unit"
    elif key == "cost":
        fits = re.fullmatch(rf"{_MONEY}?(?:/{_PEOPLE})?", folded)
        factor, known = Fraction(1) if fits else None, "a currency per place"
    else:
        fits = re.fullmatch(_PEOPLE, folded) if key == "capacity" else None
        factor, known = Fraction(1) if fits else None, "persons" if key == "capacity" else "no unit"
    if factor is None:
        raise ValueError(f"cannot convert the unit '{unit.strip()}' for {key}; use {known}")
    return factor


def _key_and_unit(text: str) -> tuple[str, str] | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.strip().lstrip("#").strip(" *:"))
    words = list(re.finditer(r"[^\W_]+", text))
    for count in range(len(words), 0, -1):
        if key := _KEYS.get("".join(word[0] for word in words[:count]).casefold()):
            unit = re.sub(r"[()\[\]_,]", " ", text[words[count - 1].end() :]).strip()
            return key, unit.removeprefix("/").strip() if key in _LENGTH_KEYS else unit
    return None


def parse_header(text: str) -> Header:
    found = _key_and_unit(text)
    if found is None:
        hint = suggestion(text, Corridor.model_fields)
        raise ValueError(f"unknown column{hint or '; head it `notes` to have it passed over'}")
    key, unit = found
    return Header(key, unit_factor(key, unit) if unit and key != NOTES else None)


def header_score(cells: Iterable[object]) -> int:
    """How many different corridor keys a row names."""
    found = (_key_and_unit(cell[:80]) for cell in cells if isinstance(cell, str))
    return len({pair[0] for pair in found if pair} - {NOTES})
