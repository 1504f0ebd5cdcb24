"""Understand a table's headers: the key that each names, and the unit that it states."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from sca_opt.errors import mistyped
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import Line
from sca_opt.io.tables.units import LENGTH_KEYS, factor_if_any, unit_factor
from sca_opt.io.tables.vocabulary import (
    CORRIDORS,
    FILE_KEYS,
    ID,
    JUNCTIONS,
    NOTES,
    ROOMS,
    ROUTES,
    SCENARIOS,
    TRIPS,
)

_OF_SCENARIOS = {"name", "closed", "close_each"}
HEADER_WITHIN = 50
_KEYS = {
    section: {
        re.sub("[ _]", "", spelling): key
        for key, others in spellings.items()
        for spelling in (key, *others)
    }
    for section, spellings in words.HEADERS.items()
}
_BEGINNINGS = {own[:n] for keys in _KEYS.values() for own in keys for n in range(1, len(own) + 1)}


class ResemblanceError(ValueError):
    """A header is unknown, but is a slip away from `key`, or has a word that speaks of it."""

    def __init__(self, cause: str, key: str, is_slip: bool) -> None:
        super().__init__(cause)
        self.key, self.is_slip = key, is_slip


class Header(NamedTuple):
    key: str
    factor: Fraction | None  # to metres, seconds and persons; None if no unit is stated


@lru_cache(maxsize=256)
def _split(text: str) -> tuple[str, list[re.Match[str]]]:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("#").strip(" *:?")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return text, list(re.finditer(r"[^\W_]+", text))


@lru_cache(maxsize=4096)
def may_be_header(text: str) -> bool:
    """A quick test that most cells of data fail: some header starts with its first word."""
    parts = _split(text[:80])[1]
    return bool(parts) and parts[0][0].casefold() in _BEGINNINGS


@lru_cache(maxsize=4096)
def _key_and_unit(text: str, section: str) -> tuple[str, str] | None:
    text, parts = _split(text)
    for count in range(len(parts), 0, -1):
        if key := _KEYS[section].get("".join(word[0] for word in parts[:count]).casefold()):
            unit = re.sub(r"[()\[\]_,]", " ", text[parts[count - 1].end() :]).strip()
            if unit and key in ("start", "end"):  # Such as "Start date".
                return None
            if unit.casefold() in (
                NOTES,
                *words.HEADERS[CORRIDORS][NOTES],
            ):  # Such as "Case description".
                return NOTES, ""
            is_measure = key in ("area", "load_factor") and words.HOW_MEASURED.fullmatch(unit)
            if is_measure or words.YES_OR_NO_HINT.fullmatch(unit):
                return key, ""
            return key, unit.removeprefix("/").strip() if key in LENGTH_KEYS else unit
    return None


def key_of(text: str, section: str = CORRIDORS) -> str | None:
    """The key that a header names, whatever its unit; None if it names none."""
    found = _key_and_unit(text[:80], section)
    return found and ("name" if found[0] == ID else found[0])


@lru_cache(maxsize=4096)
def exact_key(text: str, section: str = CORRIDORS) -> str | None:
    """As `key_of`, but only if all of the header is a key and a unit that fits it."""
    key, unit = _key_and_unit(text[:80], section) or (None, "")
    return key_of(text, section) if key and (not unit or factor_if_any(key, unit)) else None


def parse_header(text: str, section: str = CORRIDORS) -> Header | None:
    """The key and unit of a header; None for a column that is unrelated to the model.

    Raises ValueError for a header that resembles a key, or has a unit that does not fit.
    """
    if section == SCENARIOS and is_of_growth(text):
        raise ValueError("head it `demand`, and write each change with its sign, as in +20%")
    if section == ROOMS and words.BESIDE_AN_AREA.fullmatch(text):
        return None
    if found := _key_and_unit(text, section):
        key, unit = found
        return Header(key, unit_factor(key, unit) if unit and key != NOTES else None)
    slip = _mistyped_key(text, section)
    if not (meant := slip or _hinted_key(text)):
        return None
    if section == ROOMS and not slip and meant in ("arrival_rate", "capacity", "jam_density"):
        cause = (
            "unknown column; for a head count, head it `occupants`; for the area that a person "
            "takes, `load factor`; and if it is neither, `notes`"
        )
    elif meant not in words.HEADERS[section]:
        known = ", ".join(FILE_KEYS.get(key, key) for key in words.HEADERS[section])
        cause = f"not a column of {section}, which take {known}"
    else:
        # Skipping a column of demand would undersize the building, so `notes` is not suggested.
        other = "" if meant in ("arrival_rate", "occupants") else " If not, head it `notes`."
        if meant == "arrival_rate" and words.OF_HEAD_COUNTS.search(text):
            other = " Or `occupants`, for a head count."
        cause = f"unknown column; did you mean '{FILE_KEYS.get(meant, meant)}'?{other}"
    raise ResemblanceError(cause, meant, bool(slip))


def may_head_names(text: str) -> bool:
    return bool(words.PART_NAMES.fullmatch(text))


def may_head_rooms(text: str) -> bool:
    return bool(words.ROOM_NAMES.fullmatch(text.strip(" *:#")))


def heads_rooms(texts: Sequence[str]) -> bool:
    """Whether a row could head a table of rooms: it has names and areas, and no routes."""
    return (
        any(map(may_head_rooms, texts))
        and any(key_of(text, ROOMS) == "area" for text in texts)
        and not any(key_of(text) in ("start", "to") for text in texts)
    )


def is_of_growth(text: str) -> bool:
    return bool(words.GROWTH.fullmatch(text))


def occasion_in(text: str) -> str:
    """The words of a text that name a time or a case, such as "am peak"; empty if it has none."""
    return " ".join(words.OCCASION.findall(text.casefold()))


def section_of(texts: Sequence[str], title: str) -> str | None:
    """The kind of table that a row of texts heads, if any. `title` is that of its sheet.

    A cell counts only if all of it is a key and a unit. Otherwise a row of data such as "Corridor
    door, Speed gates" would pass for a header.
    """
    likely = list(filter(may_be_header, texts))
    keys = {own: {exact_key(text, own) for text in likely} - {None} for own in words.HEADERS}
    if not any(keys.values()):
        return None
    parts, trips, scenarios = (
        keys[own] - {NOTES, "label"} for own in (CORRIDORS, TRIPS, SCENARIOS)
    )
    has_ends = "start" in parts and not parts.isdisjoint(("to", "end"))
    is_named_otherwise = any(map(may_head_names, texts if has_ends else texts[:1]))
    if is_named_otherwise and (has_ends or ("start" not in parts and parts - {"to", "end"})):
        parts.add("name")
    if {"origin", "corridors"} <= keys[ROUTES] and parts <= {"start", "to"}:
        return ROUTES
    if _heads_junctions(texts, keys[JUNCTIONS]) and parts <= {"name"}:
        return JUNCTIONS
    is_built = not parts.isdisjoint(("length", "kind", "width", "two_way"))
    is_titled = words.SHEET_OF_CASES.match(title) and "name" in scenarios
    if not is_built and "origin" in trips and not trips.isdisjoint(("arrival_rate", "occupants")):
        return TRIPS
    has_values = len(keys[SCENARIOS]) > 1 or any(map(is_of_growth, texts))
    is_named = "scenario" in trips and has_values
    if not is_built and (is_titled or is_named or {"name"} < scenarios & _OF_SCENARIOS):
        return SCENARIOS
    is_plan = has_ends and (len(parts) > 2 or any(map(words.BETWEEN_ROOMS.search, texts)))
    return CORRIDORS if is_plan or {"name"} < parts else None


def _heads_junctions(texts: Sequence[str], keys: set[str | None]) -> bool:
    says_junction = any(exact_key(t, JUNCTIONS) == "name" and not key_of(t) for t in texts)
    return {"name", "x", "y"} <= keys or (says_junction and bool(keys & {"label", "level"}))


def _mistyped_key(text: str, section: str) -> str | None:
    letters = re.sub(r"[\W_]", "", re.split(r"[(\[/]", text.casefold())[0])
    spellings = [
        spelling
        for spelling, key in _KEYS[section].items()
        if key not in (NOTES, ID, "label", "level", "x", "y") and spelling not in words.TOO_SHORT
    ]
    is_a_word = len(letters) <= 3 or may_head_names(text) or may_head_rooms(text)
    near = None if is_a_word else mistyped(letters, spellings)
    return near and _KEYS[section][near]


def _hinted_key(text: str) -> str | None:
    folded = re.sub(r"[_\s]+", " ", text.casefold())
    unit = re.search(r"(?<=[(\[]).*(?=[)\]])|(?:/|\bper\b).*", folded)
    if unit and factor_if_any("arrival_rate", unit[0]):
        return "arrival_rate"
    return next((key for key, hint in words.HINTS.items() if re.search(hint, folded)), None)


def header_score(cells: Iterable[object]) -> int:
    """How many different corridor keys a row names."""
    return len({key_of(cell) for cell in cells if isinstance(cell, str)} - {None, NOTES, "label"})


def best_header_score(rows: Iterable[Line]) -> int:
    return max((header_score(cells) for _, cells in islice(rows, HEADER_WITHIN)), default=0)
