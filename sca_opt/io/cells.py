"""Turn the cells of a table into the values of corridor keys."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from sca_opt.io.grids import Percentage, Unreadable
from sca_opt.io.headers import PERCENT, Header, unit_factor

_QUANTITY = re.compile(
    r"(?P<before>[$€£¥]?)\s*(?P<digits>[-+]?[.,]?\d(?:[\d.,'\u2019]|\s(?=\d{3}\b))*)"
    r"(?P<exponent>[eE][-+]?\d{1,3})?\s*(?P<unit>.*)"
)
# With one mark and three digits after it, "1,250" is 1250 to some and 1.25 to others.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NOTHING = ("-", "\u2013", "\u2014")
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_TEXT_KEYS = ("name", "congestion")
_OTHER_MARK = {".": ",", ",": "."}


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not clean(cell))


def clean(text: str) -> str:
    return re.sub("[\u200b\ufeff]", "", text).replace("\u00a0", " ").strip()


def _plain(number: str) -> str:
    """Without typographic minus signs, full-width digits and a spreadsheet's text mark."""
    return clean(number).translate(_TO_ASCII).lstrip("'")


def _route_parts(text: str) -> list[tuple[str, str | None]]:
    parts = (part.strip() for part in re.split(r"[|;\n]", text))
    split = (re.fullmatch(r"(.+?)\s*[:=]\s*([^:=]*)", part) or part for part in parts if part)
    return [(item, None) if isinstance(item, str) else (item[1], item[2]) for item in split]


def _list_parts(text: str) -> list[str]:
    return [part for part in re.split(r"\s*[|;\n]\s*|,\s+|\s+(?=\d)", text.strip("[] ")) if part]


def decimal_marks(cells: Iterable[tuple[str, object]]) -> set[str]:
    """The marks that some number of the table can only be using as its decimal mark."""
    marks = set()
    for key, cell in cells:
        if not isinstance(cell, str) or key in _TEXT_KEYS:
            continue
        texts = (
            [share or "" for _, share in _route_parts(cell)] if key == "to" else _list_parts(cell)
        )
        for match in filter(None, (_QUANTITY.fullmatch(_plain(text)) for text in texts)):
            found = re.findall("[.,]", match["digits"])
            if found and found.count(found[-1]) == 1 and not _EITHER_WAY.fullmatch(match["digits"]):
                marks.add(found[-1])
    return marks


class CellReader:
    def __init__(self, marks: set[str], delimiter: str | None, names: Iterable[str]) -> None:
        # Those who write decimal commas separate by semicolons, so elsewhere a point is a point.
        self._marks = marks or (set() if delimiter == ";" else {"."})
        self._names = set(names)

    def value(self, header: Header, cell: Any) -> Any:
        """The value, or None for a cell that says "nothing". Raises ValueError with the cause."""
        if isinstance(cell, Unreadable):
            raise ValueError(cell.cause)
        if header.key in _TEXT_KEYS:
            return name_of(cell) if header.key == "name" else name_of(cell).casefold()
        if isinstance(cell, str) and clean(cell) in _NOTHING and clean(cell) not in self._names:
            return None
        if header.key == "to":
            return self._routes(header, clean(cell) if isinstance(cell, str) else name_of(cell))
        if header.key == "widths":
            parts = _list_parts(clean(cell)) if isinstance(cell, str) else [cell]
            return [self._number(header, part) for part in parts]
        return self._number(header, cell)

    def _routes(self, header: Header, text: str) -> str | dict[str, float]:
        parts = _route_parts(text)
        if name_of(text) in self._names or (len(parts) == 1 and parts[0][1] is None):
            return name_of(text)
        routes = {}
        for name, share in parts:
            if share is None or (":" in name and name not in self._names):
                raise ValueError("write each branch with its share, as in east:0.6 | west:0.4")
            if name in routes:
                raise ValueError(f"names '{name}' twice")
            routes[name] = self._number(header, share)
        return routes

    def _number(self, header: Header, cell: Any) -> float:
        if isinstance(cell, Percentage):
            unit_factor(header.key, "%")
            return cell.share
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(Fraction(str(cell)) * (header.factor or 1))
        match = _QUANTITY.fullmatch(_plain(str(cell)))
        if match is None:
            raise ValueError(f"must be a number, not {cell!r:.60}")
        factor = header.factor
        if unit := match["before"] + match["unit"]:
            factor = unit_factor(header.key, unit)
            if header.factor not in (None, factor) and factor != PERCENT:
                raise ValueError(f"{cell!r} has another unit than its header")
        exact = Fraction(self._plain_digits(match["digits"]) + (match["exponent"] or ""))
        if abs(exact) > 1e300:
            raise ValueError(f"must be a finite number, not {cell!r:.60}")
        return float(exact * (factor or 1))

    def _plain_digits(self, digits: str) -> str:
        found = re.findall("[.,]", digits)
        mark = found[-1] if found else "."
        if found.count(mark) > 1:
            mark = _OTHER_MARK[mark]
        elif _EITHER_WAY.fullmatch(digits) and self._marks != {mark}:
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


def name_of(cell: Any) -> str:
    if isinstance(cell, Percentage):
        return f"{cell.share * 100:g}%"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return re.sub(r"\s*[\n\t]\s*", " ", clean(str(cell)))  # A cell may be wrapped by hand.
