"""Turn the cells of a table into the values of corridor keys."""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import Any

from sca_opt.errors import mistyped
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.draw_cells import draws_by_name, parse_draw
from sca_opt.io.tables.durations import is_duration, seconds_in
from sca_opt.io.tables.grid import Formatted, Unreadable, clean, text_of
from sca_opt.io.tables.headers import Header
from sca_opt.io.tables.units import LENGTH_KEYS, PERCENT, TIME_KEYS, factor_if_any, unit_factor
from sca_opt.io.tables.vocabulary import ONE_WAY, ROOM
from sca_opt.network.kinds import KINDS

_QUANTITY = re.compile(
    r"(?P<before>[$€£¥]?)\s*(?P<digits>[-+]?[.,]?\d(?:[\d.,'\u2019]|\s(?=\d{3}\b))*)"
    r"(?P<exponent>[eE][-+]?\d{1,3})?\s*(?P<unit>.*)"
)
# With one mark and three digits after it, "1,250" is 1250 to some and 1.25 to others.
_AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_NAME_KEYS = ("name", "start", "end", "origin", "scenario", "top", "destination")
_LIST_KEYS = ("destinations", "via", "closed", "close_each", ROOM, "corridors", "scenarios")
FLAG_KEYS = ("hold_peak", "two_way", ONE_WAY)
_TEXT_KEYS = (
    *_NAME_KEYS,
    *_LIST_KEYS,
    *FLAG_KEYS,
    "congestion",
    "kind",
    "label",
    "level",
    "rule",
    "people",
)
_BY_NAME_KEYS = ("to", "rates", "head_counts", "leaving")
_COUNT_KEYS = ("occupants", "head_counts", "capacity")
_SMALL_UNIT = Fraction(1, 900)  # Millimetres and flows per 15 minutes or hour run into thousands.
DRAW_KEYS = ("delay", "speed_factor", "every")
WORD_KEYS = (*_TEXT_KEYS, "to")
# Those that may hold a value as TOML writes it.
LITERAL_KEYS = {*_LIST_KEYS, *_BY_NAME_KEYS, *DRAW_KEYS, "label", "level", "forks", "trips"} - {
    ROOM
}
_FEET_AND_INCHES = re.compile(
    r"""(\d+)\s*(?:['\u2019\u2032]|ft\.?)\s*-?\s*(\d+(?:\.\d+)?)(?:[\s-]+(\d+)/([1-9]\d*))?"""
    r"""\s*(?:["\u201d\u2033]|''|in\.?)"""
)
_OTHER_MARK = {".": ",", ",": "."}


def _ascii_number(number: str) -> str:
    """Convert typographic minus signs and full-width digits, and drop a leading apostrophe."""
    return clean(number).translate(_TO_ASCII).lstrip("'")


def is_nothing(cell: object) -> bool:
    """Whether the cell is a dash, which stands for no value."""
    return isinstance(cell, str) and clean(cell) in words.DASHES


def yes_or_no(text: str) -> bool | None:
    return words.YES_NO.get(text.casefold())


def is_kind(text: str) -> bool:
    """Whether the text names a kind of part, allowing for a typing error."""
    return mistyped(text.casefold(), (*KINDS, *words.KIND_SYNONYMS)) is not None


def kind_in(text: str) -> str | None:
    """The kind of part that the text names, if any."""
    word = words.KIND_SYNONYMS.get(text.casefold(), text.casefold())
    return word if word in KINDS else None


def rule_in(text: str) -> str:
    """A kind of rule as a file has it, from a text such as "Max clearing time"."""
    return re.sub(r"\W+", "_", text.casefold())


def sign_of(cell: object) -> int:
    """1 if a number is shown with a plus, -1 if with a minus, and otherwise 0."""
    if isinstance(cell, Formatted):
        return -1 if cell.number < 0 else int(cell.shows_plus)
    return {"+": 1, "-": -1}.get(_ascii_number(str(cell))[:1], 0)


def is_bare_number(cell: object) -> bool:
    """Whether the cell ends in a number with no unit, either in its text or in its format."""
    if isinstance(cell, Formatted):
        return not cell.unit
    texts = [text for _, text in draws_by_name(text_of(cell))] or [text_of(cell)]
    texts = [words.HOW_MEASURED.sub("", text) for text in texts]
    texts = [text for text in texts if not re.search(r"(?i)(?:m|ft)\^?[2\u00b2]\W*$", text)]
    return any(text.rstrip(")] ")[-1:].isdigit() for text in texts)


def is_number(cell: object) -> bool:
    """Whether the cell holds a number, with or without a unit."""
    if isinstance(cell, str):
        match = _QUANTITY.fullmatch(_ascii_number(cell))
        return bool(
            match
            and (
                not match["unit"]
                or _FEET_AND_INCHES.fullmatch(match[0])
                or any(
                    factor_if_any(key, match["unit"])
                    for key in ("length", "arrival_rate", "epsilon", "period", "area", "occupants")
                )
            )
        )
    return isinstance(cell, int | float | Formatted)


def _route_parts(text: str) -> list[tuple[str, str | None]]:
    parts = (part.strip() for part in re.split(r"[|;\n]", text))
    split = (re.fullmatch(r"(.+?)\s*[:=]\s*([^:=]*)", part) or part for part in parts if part)
    return [(item, None) if isinstance(item, str) else (item[1], item[2]) for item in split]


def _list_parts(text: str) -> list[str]:
    return [
        part
        for part in re.split(
            r"\s*[|;\n]\s*|,\s+|(?<![\u2019\u2032'])(?<!ft)\s+(?=\d+(?![\d/]))", text.strip("[] ")
        )
        if part
    ]


def decimal_marks(cells: Iterable[tuple[str, object]]) -> set[str]:
    """The decimal marks ("." or ",") that these (key, cell) pairs use unambiguously."""
    marks = set()
    for key, cell in cells:
        if not isinstance(cell, str) or key in (*_TEXT_KEYS, "points"):
            continue
        if words.ANY_DISTRIBUTION.search(cell) and key != "to":
            continue  # Its commas may separate the parameters.
        texts = (
            [share or "" for _, share in _route_parts(cell)]
            if key in _BY_NAME_KEYS
            else _list_parts(cell)
        )
        if key == "widths" and len(texts) == 1:  # Its comma may be what separates two widths.
            continue
        for match in filter(None, (_QUANTITY.fullmatch(_ascii_number(text)) for text in texts)):
            found = re.findall("[.,]", match["digits"])
            if (
                found
                and found.count(found[-1]) == 1
                and not _AMBIGUOUS_NUMBER.fullmatch(match["digits"])
            ):
                marks.add(found[-1])
    return marks


class CellReader:
    """Parses cells, given the file's decimal marks and the names of its parts and junctions."""

    def __init__(self, marks: set[str], has_semicolons: bool, names: Iterable[str]) -> None:
        # Files with decimal commas are separated by semicolons. In any other file, the decimal mark
        # is a point unless its numbers show otherwise.
        self._marks = marks or (set() if has_semicolons else {"."})
        self._are_marks_shown = bool(marks)
        self._names = set(names)
        self._are_floats = all(re.fullmatch(r"\d+\.0", name) for name in self._names)
        self._outside = set(words.OUTSIDE).difference(name.casefold() for name in self._names)

    def is_name(self, cell: Any) -> bool:
        return text_of(cell) in self._names

    def is_empty(self, header: Header, cell: Any) -> bool:
        """Whether the cell stands for no value: a dash, or "none" in a list of names."""
        may_be_none = header.key in (*_LIST_KEYS, "load_factor", "occupants")
        is_none = may_be_none and text_of(cell).casefold() in words.NONE
        is_void = is_none or (header.key != "name" and is_nothing(cell))
        return is_void and clean(cell) not in self._names

    def keys(self, header: Header, cell: Any) -> dict[str, Any]:
        """The corridor keys that a cell gives. Raises ValueError with the cause."""
        key = header.key
        if isinstance(cell, Unreadable):
            raise ValueError(cell.cause)
        if self.is_empty(header, cell):
            return {}
        if key in _NAME_KEYS:
            return {key: self.name(text_of(cell))}
        if key in _LIST_KEYS:
            return {key: self.names(clean(cell) if isinstance(cell, str) else text_of(cell))}
        if key in FLAG_KEYS:
            if (answer := yes_or_no(text_of(cell))) is None:
                raise ValueError(f"must be yes or no, not {text_of(cell)!r:.60}")
            return {"two_way": not answer} if key == ONE_WAY else {key: answer}
        if key == "level":
            is_plain = re.fullmatch(r"[-+]?(?:0|[1-9]\d{0,3})(?:\.\d+)?", text_of(cell))
            return {key: float(text_of(cell)) if is_plain else text_of(cell)}
        if key in ("label", "rule"):
            return {key: rule_in(text_of(cell)) if key == "rule" else text_of(cell)}
        if key == "trip":
            return {key: int(text_of(cell)) if text_of(cell).isdecimal() else text_of(cell)}
        if key in ("forks", "trips"):
            raise ValueError('write it as in an instance file, such as { hall = "east" } or []')
        if key in _TEXT_KEYS:
            word = text_of(cell).casefold()
            return {key: words.KIND_SYNONYMS.get(word, word)}
        if key in ("rates", "head_counts", "leaving"):
            parts = _route_parts(clean(str(cell)))
            if any(value is None for _, value in parts):
                raise ValueError("write each with its corridor, as in hall:2 | annex:1")
            return {key: self._by_name((name, self.number(header, n)) for name, n in parts)}
        if key in DRAW_KEYS:
            return {key: self.draw(header, cell)}
        if key == "specific_flow" and re.search(r"(?i)\b(?:up|down)\b", text_of(cell)):
            return self._flows_up_and_down(header, text_of(cell))
        if key == "to":
            return self._routes(header, clean(cell) if isinstance(cell, str) else text_of(cell))
        if key == "points":
            parts = _route_parts(text_of(cell))
            if any(speed is None for _, speed in parts):
                raise ValueError("write each point as density:speed, as in 0:1.3 | 2:0.7")
            return {key: [[self.number(header, text) for text in part] for part in parts]}
        if key == "width" and isinstance(cell, str) and re.search(r"[^\seE]\s*\+", cell):
            leaves = (Fraction(str(self.number(header, leaf))) for leaf in cell.split("+"))
            return {key: float(sum(leaves))}
        if key == "widths":
            texts = _list_parts(clean(cell)) if isinstance(cell, str) else []
            widths = [
                w for text in texts for w in self._split_widths_at_commas(text, len(texts) == 1)
            ]
            return {key: [self.number(header, width) for width in widths or [cell]]}
        return {key: self.number(header, cell)}

    def draw(self, header: Header, cell: Any) -> Any:
        if not isinstance(cell, str):
            return self.number(header, cell)
        convert = partial(self.number, header)
        return parse_draw(_ascii_number(cell), convert, header.factor is not None)

    def draws(self, header: Header, cell: Any) -> Any:
        """A scenario's draw for everyone, or its draws by the name of a part or a room."""
        named = draws_by_name(clean(cell)) if isinstance(cell, str) else []
        is_clock = named and re.match(r"\d+:\d\d", text_of(cell)) and named[0][0] not in self._names
        if is_clock or not named:
            return self.draw(header, cell)
        return self._by_name((name, self.draw(header, text)) for name, text in named)

    def _by_name(self, values: Iterable[tuple[str, Any]]) -> dict[str, Any]:
        pairs = [(self.name(name), value) for name, value in values]
        if len(dict(pairs)) < len(pairs):
            raise ValueError("names a corridor twice")
        return dict(pairs)

    def _flows_up_and_down(self, header: Header, text: str) -> dict[str, float]:
        form = r"(?i)(up|down)\s*[:=]?\s*(.+?)(?:\s*[|;,/]\s*|\s+)(up|down)\s*[:=]?\s*(.+)"
        if not (both := re.fullmatch(form, text)) or both[1].casefold() == both[3].casefold():
            raise ValueError("write the two flows as in up:0.88 | down:1.1")
        flows = {both[n].casefold(): self.number(header, both[n + 1]) for n in (1, 3)}
        return {"specific_flow": flows["down"], "specific_flow_up": flows["up"]}

    def name(self, text: str) -> str:
        """The name in a cell, with "2.0" restored to "2" where pandas has made it a float."""
        whole = text.removesuffix(".0")
        is_float = self._are_floats or (text not in self._names and whole in self._names)
        return whole if is_float and whole.isdigit() else text

    def names(self, text: str) -> list[str]:
        """Split a list of names. A known name is kept whole even if it holds a separator."""
        parts = [text] if text in self._names else re.split(r"[|;\n]", text)
        split = ([part] if part.strip() in self._names else part.split(",") for part in parts)
        return [self.name(name.strip()) for names in split for name in names if name.strip()]

    def _is_outside(self, name: str) -> bool:
        return name.casefold() in self._outside

    def _routes(self, header: Header, text: str) -> dict[str, Any]:
        parts = _route_parts(text)
        if text_of(text) in self._names or (len(parts) == 1 and parts[0][1] is None):
            return {"to": {}} if self._is_outside(text) else {"to": self.name(text_of(text))}
        names = [self.name(name) for name, share in parts if share is None]
        if len(names) == len(parts) and not any(map(self._is_outside, names)):
            return {"to": names}  # Their shares are to be chosen.
        routes = {}
        for name, share in parts:
            if share is None or (":" in name and name not in self._names):
                raise ValueError("write each branch with its share, as in east:0.6 | west:0.4")
            if self.name(name) in routes:
                raise ValueError(f"names '{name}' twice")
            routes[self.name(name)] = self.number(header, share)
        leaving = [routes.pop(name) for name in list(routes) if self._is_outside(name)]
        return {"to": routes} | ({"leave": sum(leaving)} if leaving else {})

    def _split_widths_at_commas(self, text: str, is_whole_cell: bool) -> list[str]:
        """Split "900,1200" into two widths, but keep a decimal comma, as in "1,2"."""
        parts = text.split(",")
        if len(parts) == 1 or re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\.\d+\D*", text):
            return [text]
        if len(parts) > 2 or "." in text:
            return parts
        both = re.fullmatch(r"(\d+),([1-9]\d*)\D*", text)
        if (
            not both
            or not 0 < int(both[1]) < int(both[2])
            or (_AMBIGUOUS_NUMBER.fullmatch(text) and len(both[1]) == 1)
        ):
            return [text]
        has_decimal_commas = self._marks != {"."}
        if len(both[1]) > 1 and not has_decimal_commas:
            return parts
        if len(both[1]) == 1 and (has_decimal_commas or not is_whole_cell):
            return [text]
        raise ValueError(
            f"'{text}' could be one width or two; write {' | '.join(parts)}, or {'.'.join(parts)}"
        )

    def _factor(self, header: Header, unit: str, cell: object) -> Fraction:
        factor = unit_factor(header.key, unit)
        if header.factor not in (None, factor) and factor != PERCENT:
            raise ValueError(f"{cell} has another unit than its header")
        return factor

    def number(self, header: Header, cell: Any) -> float:
        if isinstance(cell, Formatted) and not cell.unit:
            cell = cell.number
        if isinstance(cell, Formatted):
            if header.key == "cost" and cell.unit != "%" and "thousands" not in cell.unit:
                return float(cell.number)  # Any currency will do.
            shown = self._factor(header, cell.unit, f"its format, '{cell.unit}',")
            return float(Fraction(str(cell.number)) * (1 if cell.unit == "%" else shown))
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(Fraction(str(cell)) * (header.factor or 1))
        if header.key in LENGTH_KEYS and (imperial := _FEET_AND_INCHES.fullmatch(clean(str(cell)))):
            feet, inches, over, under = (Fraction(part or 0) for part in imperial.groups())
            inches += 12 * feet + over / (under or 1)
            return float(inches * unit_factor(header.key, "in"))
        text = _ascii_number(str(cell))
        if header.key in TIME_KEYS and is_duration(text):
            return float(seconds_in(text, header.key, header.factor))
        if header.key in ("area", "load_factor"):
            text = words.HOW_MEASURED.sub("", text).strip(" ()")
        match = _QUANTITY.fullmatch(text)
        if match and match["unit"].startswith(":"):
            example = "; write a time as in 2:30 or 150 s" * (header.key in TIME_KEYS)
            raise ValueError(f"must be a number, not the clock time {text!r:.40}{example}")
        if match is None:
            raise ValueError(f"must be a number, not {cell!r:.60}")
        factor = header.factor
        if unit := match["before"] + match["unit"]:
            factor = self._factor(header, unit, repr(cell))
        digits = match["digits"]
        if _AMBIGUOUS_NUMBER.fullmatch(digits) and self._is_in_thousands(
            header.key, factor, digits
        ):
            digits = re.sub("[.,]", "", digits)
        exact = Fraction(self._plain_digits(digits) + (match["exponent"] or ""))
        if abs(exact) > 1e300:
            raise ValueError(f"must be a finite number, not {cell!r:.60}")
        return float(exact * (factor or 1))

    def _is_in_thousands(self, key: str, factor: Fraction | None, digits: str) -> bool:
        """Whether the mark in a number such as 1,200 can only separate thousands."""
        mark = digits[-4]
        if mark in self._marks:
            return False
        if key in _COUNT_KEYS:
            return bool(self._marks) or not digits.endswith("000")
        if key == "area":  # Square metres are also given to three decimals.
            return self._are_marks_shown or (factor not in (None, 1) and mark == ",")
        return factor is not None and factor <= _SMALL_UNIT and key != "widths"

    def _plain_digits(self, digits: str) -> str:
        found = re.findall("[.,]", digits)
        mark = found[-1] if found else "."
        if found.count(mark) > 1:
            mark = _OTHER_MARK[mark]
        elif _AMBIGUOUS_NUMBER.fullmatch(digits) and self._marks != {mark}:
            raise ValueError(
                f"'{digits}' could be {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}; "
                "write it without a thousands separator, or with a fourth decimal"
            )
        whole, _, decimals = digits.partition(mark)
        if not re.fullmatch(r"[-+]?(\d*|[1-9]\d{0,2}(\D\d{3})+)", whole) or re.search(
            r"\D", decimals
        ):
            raise ValueError(f"must be a number, not '{digits}'")
        return re.sub(r"[^-\d]", "", whole) + "." + (decimals or "0")
