"""Understand a table's headers: the key that each names, and the unit that it states."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from sca_opt.errors import mistyped
from sca_opt.io.tables.grid import Line
from sca_opt.io.tables.units import LENGTH_KEYS, factor_if_any, unit_factor
from sca_opt.network import Congestion, Corridor

# Keys of a column of free text, which is not read, and of one that may stand in for `name`.
NOTES, ID = "notes", "id"
ONE_WAY = "one_way"
ROOM = "room"  # in a table of scenarios: the room that the row's other cells are about
CORRIDORS, ROOMS, TRIPS, SCENARIOS = "corridors", "rooms", "trips", "scenarios"
# Some columns of trips and scenarios are parsed differently from a corridor's column of the same
# name, so they have internal keys. This maps each to its key in an instance file.
FILE_KEYS = {
    "origin": "from",
    "destinations": "to",
    "factor": "demand",
    "rates": "arrival_rate",
    "head_counts": "occupants",
    "specific_flow_down": "specific_flow",
}
_OF_SCENARIOS = {"name", "closed", "close_each"}
CURVE_KEYS = tuple(key for key in Congestion.model_fields if key != "model")
HEADER_WITHIN = 50

_ALIASES = {
    "name": ("corridor", "corridor name"),
    ID: ("corridor id",),
    "arrival_rate": ("arrivals", "arrival", "rate", "flow", "flow rate", "inflow", "demand"),
    "to": ("next", "leads to", "goes to", "destination"),
    "kind": ("type",),
    "width": ("clear width",),
    "congestion": ("curve", "speed curve"),
    "cost": ("cost per place",),
    "epsilon": ("threshold",),
    "min_width": ("minimum width",),
    "max_width": ("maximum width",),
    NOTES: ("note", "comment", "comments", "description", "remarks"),
}
_JUNCTION = ("junction", "node", "room")
_SCENARIO = ("scenario", "scenario name", "case", "load case", "design case")
_ALIASES |= {
    "start": ("from", *(f"{word} {noun}" for word in ("from", "start") for noun in _JUNCTION)),
    "end": tuple(f"{word} {noun}" for word in ("to", "end") for noun in _JUNCTION),
    "two_way": ("both ways", "bidirectional"),
    ONE_WAY: (),
    "occupants": ("occupant load", "head count", "number of occupants", "no of occupants"),
    "delay": ("pre movement", "pre movement time", "pre evacuation time"),
    "speed_factor": ("walking speed factor",),
    "specific_flow_up": ("flow up", "up specific flow"),
    "specific_flow_down": ("flow down", "down specific flow"),
}
# `doubtful_columns` finds the columns of these, by their cells.
_EVERYDAY_WORDS = ("priority", "top")
_OF_PARTS = [
    key for key in (*Corridor.model_fields, *CURVE_KEYS) if key not in (*_EVERYDAY_WORDS, "label")
]
_OF_ONE_LOAD = ("train load", "passengers per train", "people per train", "occupants per load")
# For each kind of table, the spellings of each key.
_SPELLINGS: dict[str, dict[str, tuple[str, ...]]] = {
    CORRIDORS: dict.fromkeys(_OF_PARTS, ()) | _ALIASES,
    ROOMS: {
        "area": ("floor area", "room area", "net area", "gross area", "net floor area"),
        "load_factor": (
            "occupant load factor",
            "occupancy load factor",
            "floor space factor",
            "area per person",
            "area per occupant",
        ),
        "walk": ("walking distance", "travel distance"),
        "occupants": (*_ALIASES["occupants"], "people", "persons"),
        **dict.fromkeys(("specific_flow", "jam_density", *CURVE_KEYS), ()),
        **{key: _ALIASES[key] for key in ("delay", "speed_factor", "congestion", NOTES)},
    },
    TRIPS: {
        "origin": ("start", *_ALIASES["start"]),
        "destinations": ("to", "end", *_ALIASES["to"], *_ALIASES["end"]),
        "via": (),
        "detour": ("max detour", "maximum detour", "allowed detour"),
        "scenario": _SCENARIO,
        "occupants": (*_ALIASES["occupants"], *_OF_ONE_LOAD),
        **{key: _ALIASES[key] for key in ("arrival_rate", "delay", "speed_factor")},
        NOTES: (*_ALIASES[NOTES], "name", "id", "trip"),
    },
    SCENARIOS: {
        "name": _SCENARIO,
        "factor": ("demand", "demand factor", "multiplier", "demand multiplier", "load factor"),
        "closed": ("close", "shut", "closures", "closure", "blocked", "out of service"),
        "close_each": (),
        "period": (),
        "rates": ("arrival rate", "arrival rates"),
        "head_counts": ("occupants",),
        **{key: _ALIASES[key] for key in ("epsilon", "delay", "speed_factor", NOTES)},
    },
}
_KEYS = {
    section: {
        re.sub("[ _]", "", spelling): key
        for key, others in spellings.items()
        for spelling in (key, *others)
    }
    for section, spellings in _SPELLINGS.items()
}
# Too short to be matched with a typing error: one letter turns them into Date, Text or Floor.
_TOO_SHORT = ("to", "rate", "next", "type", "flow", "units", "from", "start", "end", "via", "case")
# An unknown header that matches one of these probably means that key, so it is refused, not
# skipped.
_KEY_HINTS = {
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
# Headers that are taken for `name` in a table with no such column.
_NAMES = re.compile(r"(?i)(?:room|space|door|part|element)(?: (?:name|no\.?|number|id))?")
_ROOM_NAMES = re.compile(
    r"(?i)(?:room|space|zone|location|junction|node)s?(?:[ _](?:name|no\.?|number|id))?"
    r"|name|no\.?|number|id"
)
# These describe a room, and change nothing once its area and its occupants are given.
_BESIDE_AN_AREA = re.compile(
    r"(?i)(?:room )?(?:length|width|volume|occupancy (?:type|class|group|category))\b.*"
    r"|area (?:name|type|code|no|id)\b.*"
)
# Words for a time or a design case. Trips titled with one are a scenario of their own.
_OCCASION = re.compile(
    r"(?<![a-z])(?:(?:scenario|case|option|phase) \w+|[ap]\.?m|morning|midday|noon|lunch(?:time)?"
    r"|afternoon|evening|night|(?:off|inter)\W?peak|peak|week(?:day|end)|(?:mon|fri|satur|sun)day"
    r"|summer|winter|holiday|event|match\W?day|normal|base(?:line)?|existing|future|emergency"
    r"|evacuation|(?<!\d)(?:20\d\d|\d\d?:\d\d)(?!\d))(?![a-z])"
)


class Header(NamedTuple):
    key: str
    factor: Fraction | None  # to metres, seconds and persons; None if no unit is stated


@lru_cache(maxsize=256)
def _words(text: str) -> tuple[str, list[re.Match[str]]]:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("#").strip(" *:?")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return text, list(re.finditer(r"[^\W_]+", text))


@lru_cache(maxsize=4096)
def _key_and_unit(text: str, section: str) -> tuple[str, str] | None:
    text, words = _words(text)
    for count in range(len(words), 0, -1):
        if key := _KEYS[section].get("".join(word[0] for word in words[:count]).casefold()):
            unit = re.sub(r"[()\[\]_,]", " ", text[words[count - 1].end() :]).strip()
            if unit and key in ("start", "end"):  # Such as "Start date".
                return None
            if unit.casefold() in (NOTES, *_ALIASES[NOTES]):  # Such as "Case description".
                return NOTES, ""
            if re.fullmatch(r"(?i)[?\s]*y(?:es)?\s*/\s*no?", unit):
                return key, ""
            return key, unit.removeprefix("/").strip() if key in LENGTH_KEYS else unit
    return None


def key_of(text: str, section: str = CORRIDORS) -> str | None:
    """The key that a header names, whatever its unit; None if it names none."""
    found = _key_and_unit(text[:80], section)
    return found and ("name" if found[0] == ID else found[0])


def parse_header(text: str, section: str = CORRIDORS) -> Header | None:
    """The key and unit of a header; None for a column that is unrelated to the model.

    Raises ValueError for a header that resembles a key, or has a unit that does not fit.
    """
    if section == SCENARIOS and is_of_growth(text):
        raise ValueError("head it `demand`, and write each change with its sign, as in +20%")
    if section == ROOMS and _BESIDE_AN_AREA.fullmatch(text):
        return None
    if found := _key_and_unit(text, section):
        key, unit = found
        if key == "occupants" and unit.casefold().startswith("factor"):
            raise ValueError(
                "occupants are not worked out from areas, except in a table of a plan's rooms; "
                "give them in a column headed `occupants`, and head this one `notes`"
            )
        return Header(key, unit_factor(key, unit) if unit and key != NOTES else None)
    meant = _probably_meant(text, section)
    if meant and meant not in _SPELLINGS[section]:
        known = ", ".join(FILE_KEYS.get(key, key) for key in _SPELLINGS[section])
        raise ValueError(f"not a column of {section}, which take {known}")
    if meant:
        # Skipping a column of demand would undersize the building, so `notes` is not suggested.
        other = "" if meant in ("arrival_rate", "occupants") else " If not, head it `notes`."
        if meant == "arrival_rate" and re.search("(?i)occupan|people|person|load", text):
            other = " Or `occupants`, for a head count."
        raise ValueError(f"unknown column; did you mean '{FILE_KEYS.get(meant, meant)}'?{other}")
    return None


def may_head_names(text: str) -> bool:
    return bool(_NAMES.fullmatch(text))


def may_head_rooms(text: str) -> bool:
    return bool(_ROOM_NAMES.fullmatch(text.strip(" *:#")))


def is_of_growth(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)(?:demand )?(?:growth|uplift|increase|change)\W*", text))


def occasion_in(text: str) -> str:
    """The words of a text that name a time or a case, such as "am peak"; empty if it has none."""
    return " ".join(_OCCASION.findall(text.casefold()))


def section_of(texts: Sequence[str], title: str) -> str | None:
    """The kind of table that a row of texts heads, if any. `title` is that of its sheet.

    A cell counts only if all of it is a key and a unit. Otherwise a row of data such as "Corridor
    door, Speed gates" would pass for a header.
    """
    keys = {section: set[str | None]() for section in (CORRIDORS, TRIPS, SCENARIOS)}
    for text, section in product(texts, keys):
        key, unit = _key_and_unit(text[:80], section) or (None, "")
        if key and (not unit or factor_if_any(key, unit)):
            keys[section].add(key_of(text, section))
    parts, trips, scenarios = (found - {None, NOTES} for found in keys.values())
    if texts and may_head_names(texts[0]) and "start" not in parts and parts - {"to", "end"}:
        parts.add("name")
    is_built = not parts.isdisjoint(("length", "kind", "width", "two_way"))
    is_titled = re.match(r"(?i)scenario|(?:load |design )?cases", title) and "name" in scenarios
    if not is_built and "origin" in trips and not trips.isdisjoint(("arrival_rate", "occupants")):
        return TRIPS
    has_values = len(keys[SCENARIOS] - {None}) > 1 or any(map(is_of_growth, texts))
    is_named = "scenario" in trips and has_values
    if not is_built and (is_titled or is_named or {"name"} < scenarios & _OF_SCENARIOS):
        return SCENARIOS
    is_plan = "start" in parts and not parts.isdisjoint(("to", "end")) and len(parts) > 2
    return CORRIDORS if is_plan or {"name"} < parts else None


def _probably_meant(text: str, section: str) -> str | None:
    folded = re.sub(r"[_\s]+", " ", text.casefold())
    title = re.split(r"[(\[/]", folded)[0]
    letters = re.sub(r"\W", "", title)
    spellings = [
        spelling
        for spelling, key in _KEYS[section].items()
        if key not in (NOTES, ID) and spelling not in _TOO_SHORT
    ]
    if len(letters) > 3 and (near := mistyped(letters, spellings)):
        return _KEYS[section][near]
    unit = re.search(r"(?<=[(\[]).*(?=[)\]])|(?:/|\bper\b).*", folded)
    if unit and factor_if_any("arrival_rate", unit[0]):
        return "arrival_rate"
    return next((key for key, words in _KEY_HINTS.items() if re.search(words, folded)), None)


def header_score(cells: Iterable[object]) -> int:
    """How many different corridor keys a row names."""
    return len({key_of(cell) for cell in cells if isinstance(cell, str)} - {None, NOTES})


def best_header_score(rows: Iterable[Line]) -> int:
    return max((header_score(cells) for _, cells in islice(rows, HEADER_WITHIN)), default=0)
