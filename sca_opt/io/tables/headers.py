"""Understand a table's headers: the key that each names, and the unit that it states."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from sca_opt.errors import mistyped
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import Line
from sca_opt.io.tables.units import LENGTH_KEYS, factor_if_any, unit_factor
from sca_opt.io.tables.vocabulary import CORRIDORS, FILE_KEYS, ID, NOTES, ROOMS, SCENARIOS, TRIPS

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


class Header(NamedTuple):
    key: str
    factor: Fraction | None  # to metres, seconds and persons; None if no unit is stated


@lru_cache(maxsize=256)
def _split(text: str) -> tuple[str, list[re.Match[str]]]:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("#").strip(" *:?")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return text, list(re.finditer(r"[^\W_]+", text))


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
            if words.YES_OR_NO_HINT.fullmatch(unit):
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
    if section == ROOMS and words.BESIDE_AN_AREA.fullmatch(text):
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
    if meant and meant not in words.HEADERS[section]:
        known = ", ".join(FILE_KEYS.get(key, key) for key in words.HEADERS[section])
        raise ValueError(f"not a column of {section}, which take {known}")
    if meant:
        # Skipping a column of demand would undersize the building, so `notes` is not suggested.
        other = "" if meant in ("arrival_rate", "occupants") else " If not, head it `notes`."
        if meant == "arrival_rate" and words.OF_HEAD_COUNTS.search(text):
            other = " Or `occupants`, for a head count."
        raise ValueError(f"unknown column; did you mean '{FILE_KEYS.get(meant, meant)}'?{other}")
    return None


def may_head_names(text: str) -> bool:
    return bool(words.PART_NAMES.fullmatch(text))


def may_head_rooms(text: str) -> bool:
    return bool(words.ROOM_NAMES.fullmatch(text.strip(" *:#")))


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
    keys = {section: set[str | None]() for section in (CORRIDORS, TRIPS, SCENARIOS)}
    for text, section in product(texts, keys):
        key, unit = _key_and_unit(text[:80], section) or (None, "")
        if key and (not unit or factor_if_any(key, unit)):
            keys[section].add(key_of(text, section))
    parts, trips, scenarios = (found - {None, NOTES} for found in keys.values())
    if texts and may_head_names(texts[0]) and "start" not in parts and parts - {"to", "end"}:
        parts.add("name")
    is_built = not parts.isdisjoint(("length", "kind", "width", "two_way"))
    is_titled = words.SHEET_OF_CASES.match(title) and "name" in scenarios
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
        if key not in (NOTES, ID) and spelling not in words.TOO_SHORT
    ]
    if len(letters) > 3 and (near := mistyped(letters, spellings)):
        return _KEYS[section][near]
    unit = re.search(r"(?<=[(\[]).*(?=[)\]])|(?:/|\bper\b).*", folded)
    if unit and factor_if_any("arrival_rate", unit[0]):
        return "arrival_rate"
    return next((key for key, hint in words.HINTS.items() if re.search(hint, folded)), None)


def header_score(cells: Iterable[object]) -> int:
    """How many different corridor keys a row names."""
    return len({key_of(cell) for cell in cells if isinstance(cell, str)} - {None, NOTES})


def best_header_score(rows: Iterable[Line]) -> int:
    return max((header_score(cells) for _, cells in islice(rows, HEADER_WITHIN)), default=0)
