"""Draws as people write them in a cell: `30-90`, `12 | 31 | 44` or `normal 60 sd 15`."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.durations import is_duration

Convert = Callable[[str], float]  # from a number with any unit, to the value in an instance file

# The parameters that may go without their names, in order.
_IN_ORDER = {
    "normal": ("mean", "sd"),
    "lognormal": ("mean",),
    "triangular": ("min", "mode", "max"),
    "uniform": ("min", "max"),
}
_EXAMPLES = "30-90, 12 | 31 | 44, normal(mean=60, sd=15) or lognormal(mu=3.44, sigma=0.94, max=300)"

_NAME = "|".join(words.PARAMETERS.values())
_KINDS = "|".join(words.DISTRIBUTIONS.values())
_NAMED = rf"(?:{_NAME})\s*[:=]?\s*(?=[-+.\d])"
_KIND = re.compile(rf"({_KINDS})(?: distribution)?[\s:=,]*(?=[(\[]|[-+.\d]|{_NAMED})")
_TERM = re.compile(
    rf"[\s,;|]*(?:(?P<name>{_NAME})\s*[:=]?\s*)?(?P<digits>[-+]?\.?\d(?:[.,:]?\d)*(?:e[-+]?\d+)?)"
    rf"\s*(?P<unit>(?!{_NAMED})[a-z%]+\b\.?|%|)[\s,;|]*"
)
_RANGE = re.compile(r"\[?(\d.*?)\s*(?:(?<!\de)-|[\u2013|;]|to|, )\s*(\d.*?)\]?")
_BETWEEN_VALUES = re.compile(r"[|;\n]|,\s")


class _Term(NamedTuple):
    name: str  # of the parameter; empty if it is known by its position
    digits: str
    unit: str


def names_a_distribution(text: str) -> bool:
    return bool(_KIND.match(text.casefold()))


def parse_draw(text: str, convert: Convert, has_unit: bool) -> Any:
    """The draw as an instance file has it. Raises ValueError with the cause.

    `has_unit` says whether the column has one, which `convert` gives to bare numbers.
    """
    if is_duration(text):
        return convert(text)
    folded = text.casefold()
    if start := _KIND.match(folded):
        kind = next(
            kind for kind, own in words.DISTRIBUTIONS.items() if re.fullmatch(own, start[1])
        )
        return _distribution(kind, folded[start.end() :], convert, has_unit)
    if len(values := [own.strip() for own in _BETWEEN_VALUES.split(text.strip("|;, "))]) > 2:
        if any(map(is_duration, values)):
            return {"values": list(map(convert, values))}
        return _distribution("values", folded, convert, has_unit)
    if ends := _RANGE.fullmatch(text):
        unit = re.sub(r"^[\d.,'\s]+", " ", ends[2]) if ends[1][-1].isdigit() else ""
        if is_duration(ends[2]):  # As in 1:30-2:00 min, or 1-2 min 30 s.
            shown = re.search("[a-z]+", ends[2]) if unit else None
            unit = f" {shown[0]}" if shown else ""
        return [convert(ends[1] + unit), convert(ends[2])]
    if re.search(r"\u00b1|\+/?-|[a-z]\s*\(|\bsd\b", folded):
        raise ValueError(f"{text!r:.60} is no draw that is known; write it as in {_EXAMPLES}")
    return convert(text)


def _distribution(kind: str, text: str, convert: Convert, has_unit: bool) -> Any:
    bracketed = re.fullmatch(r"[(\[](.*)[)\]]\s*(?:in )?([a-z%]*)\.?", text, re.DOTALL)
    inside, shared = bracketed.groups() if bracketed else (text, "")
    terms = _terms(inside)
    if kind != "values":
        terms = _with_names(kind, terms)
    elif any(term.name for term in terms) or len(terms) < 2:
        raise ValueError("write observed values as in 12 | 31 | 44")
    shared = shared or _shared_unit(terms, convert, has_unit)

    def value(term: _Term) -> float:
        if term.name not in ("mu", "sigma"):
            return convert(f"{term.digits} {term.unit or shared}")
        if ":" in term.digits:
            raise ValueError(f"`{term.name}` is of the logarithm, so it cannot be a clock time")
        if term.unit:
            raise ValueError(f"`{term.name}` has no unit; write '{term.unit}' after the brackets")
        # A change of unit shifts the logarithm, and leaves its spread as it is.
        shift = math.log(convert(f"1 {shared}")) if term.name == "mu" else 0.0
        return float(term.digits.replace(",", ".")) + shift

    if kind == "values":
        return {"values": list(map(value, terms))}
    keys = {term.name: value(term) for term in terms}
    if kind == "uniform" and keys.keys() == {"min", "max"}:
        return [keys["min"], keys["max"]]
    return {"distribution": kind, **keys}


def _terms(text: str) -> list[_Term]:
    terms, position = [], 0
    while position < len(text):
        if not (match := _TERM.match(text, position)):
            rest = text[position:].strip()
            raise ValueError(f"cannot read {rest!r:.40} in a draw; write it as in {_EXAMPLES}")
        name = next(
            (n for n, w in words.PARAMETERS.items() if re.fullmatch(w, match["name"] or "")), ""
        )
        digits, position = match["digits"], match.end()
        # A comma with no space after it is a decimal mark, unless it cannot be one.
        is_list = (
            match.span() == (0, len(text))
            or digits.count(":") > 1
            or digits.count(",") + digits.count(".") > 1
        )
        first, *others = digits.split(",") if is_list else [digits]
        terms += [_Term(name, first, ""), *(_Term("", each, "") for each in others)]
        terms[-1] = terms[-1]._replace(unit=match["unit"])
    return terms


def _with_names(kind: str, terms: list[_Term]) -> list[_Term]:
    same = {"mu": "mean", "sigma": "sd"} if kind == "normal" else {}
    names = [same.get(term.name, term.name) for term in terms]
    if kind == "lognormal" and "" in names and "sd" not in names:
        raise ValueError(
            "a lognormal's numbers need their names: `mu` and `sigma` if they are of the "
            "logarithm, or else `mean` and `sd`"
        )
    unused = (name for name in _IN_ORDER[kind] if name not in names)
    names = [name or next(unused, "") for name in names]
    if "" in names or len(set(names)) < len(names):
        raise ValueError(f"name each number of the {kind} distribution once, as in {_EXAMPLES}")
    return [term._replace(name=name) for term, name in zip(terms, names, strict=True)]


def _shared_unit(terms: list[_Term], convert: Convert, has_unit: bool) -> str:
    """The unit of the bare numbers: that of the last number, if only it has one."""
    units = [term.unit for term in terms if term.unit]
    if has_unit or len(units) == len(terms) or all(convert(f"1 {unit}") == 1 for unit in units):
        return ""
    is_of_logarithm = any(term.name == "mu" for term in terms)
    is_a_cut = terms[-1].name in ("min", "max") and any(term.name == "sd" for term in terms)
    if units == [terms[-1].unit] and not (is_of_logarithm or is_a_cut):
        return units[0]
    raise ValueError(
        f"'{units[0]}' could be the unit of all its numbers, or only of some; write the unit in "
        "the header, or once after the brackets"
    )


def draws_by_name(text: str) -> list[tuple[str, str]]:
    """The names and draws of a cell such as `office: 30-60 | lab: normal(60; 15)`.

    Empty if the cell is one draw, with no names.
    """
    found: list[tuple[str, str]] = []
    for part in filter(None, map(str.strip, re.split(r"[|;\n](?![^()]*\))", text))):
        is_time = bool(found) and is_duration(part)
        is_draw = is_time or names_a_distribution(part) or re.match(_NAMED, part.casefold())
        if named := not is_draw and re.fullmatch(r"(.+?)\s*[:=]\s*(.+)", part, re.DOTALL):
            found.append((named[1], named[2]))
        elif not found:
            return []
        else:
            found[-1] = found[-1][0], f"{found[-1][1]} | {part}"
    return found
