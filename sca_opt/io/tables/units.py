"""Units as people write them, and their factors to metres, seconds and persons."""

import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction

from sca_opt.io.tables import vocabulary as words

PERCENT = Fraction(1, 100)
_ONE = Fraction(1)


def _seconds(text: str) -> Fraction | None:
    """The seconds in a unit of time such as "min" or "15min"; None for any other text."""
    match = re.fullmatch(r"([1-9]\d*)?-?([a-z]+)", text)
    return (
        int(match[1] or 1) * words.SECONDS[match[2]]
        if match and match[2] in words.SECONDS
        else None
    )


def _rate(unit: str) -> Fraction | None:
    per = re.fullmatch(rf"{words.PEOPLE}?/(.+)", words.SHORT_RATES.get(unit, unit))
    seconds = per and _seconds(per[1])
    return 1 / seconds if seconds else None


def _density(unit: str) -> Fraction | None:
    per = re.fullmatch(rf"{words.PEOPLE}?/(\w+)", unit)
    return 1 / words.AREAS[per[1]] if per and per[1] in words.AREAS else None


def _area_each(unit: str) -> Fraction | None:
    return words.AREAS.get(re.sub(rf"/{words.PEOPLE}$", "", words.HOW_MEASURED.sub("", unit)))


def _speed(unit: str) -> Fraction | None:
    length, _, time = words.SHORT_SPEEDS.get(unit, unit).partition("/")
    return (
        words.METRES[length] / words.SECONDS[time]
        if length in words.METRES and time in words.SECONDS
        else None
    )


def _specific_flow(unit: str) -> Fraction | None:
    unit = re.sub(r"[()]", "", unit)
    per = re.fullmatch(
        rf"{words.PEOPLE}?/(\w+)[-/*\u00b7\u22c5](\w+)", words.SHORT_FLOWS.get(unit, unit)
    )
    for time, length in (per.groups(), per.groups()[::-1]) if per else ():
        if time in words.SECONDS and length in words.METRES:
            return 1 / (words.SECONDS[time] * words.METRES[length])
    return None


def _one_if(pattern: str) -> Callable[[str], Fraction | None]:
    return lambda unit: _ONE if re.fullmatch(pattern, unit) else None


LENGTH_KEYS = (
    "length",
    "width",
    "min_width",
    "max_width",
    "widths",
    "boundary_layer",
    "riser",
    "tread",
    "walk",
)
FLOW_KEYS = ("specific_flow", "specific_flow_up", "specific_flow_down")
TIME_KEYS = ("delay", "period", "every", "detour")
SHARE_KEYS = ("to", "leave", "epsilon", "factor", "share", "forks", "leaving")
_SHARES = {"%": PERCENT, "percent": PERCENT, "share": _ONE, "-": _ONE}
# For each key: the function from a unit to its factor, and the accepted units for messages.
_QUANTITIES: dict[str, tuple[Callable[[str], Fraction | None], str]] = {
    key: (factor, known)
    for keys, factor, known in (
        ((*LENGTH_KEYS, "x", "y"), words.METRES.get, "m, cm, mm, ft or in"),
        (
            ("arrival_rate", "unit_flow", "rates"),
            _rate,
            "per second, per minute, per 15 min or per hour",
        ),
        (("density", "jam_density", "density_a", "density_b"), _density, "per m2 or per ft2"),
        (("speed", "free_speed", "speed_a", "speed_b"), _speed, "m/s, m/min, km/h or ft/min"),
        (FLOW_KEYS, _specific_flow, "p/s/m, p/min/m, p/min/ft or p/in/min"),
        (TIME_KEYS, lambda unit: words.CLOCKS.get(unit) or _seconds(unit), "s, min or h"),
        (("area",), lambda unit: words.AREAS.get(words.HOW_MEASURED.sub("", unit)), "m2 or ft2"),
        (("load_factor",), _area_each, "m2 or ft2 per person"),
        (("speed_factor",), _SHARES.get, "% or no unit: it is a factor on the free speed"),
        (SHARE_KEYS, _SHARES.get, "% or no unit"),
        (("cost",), _one_if(rf"{words.MONEY}?(?:/(?:{words.PEOPLE}|unit))?"), "a currency"),
        (
            ("capacity", "waiting_places", "occupants", "head_counts"),
            _one_if(words.PEOPLE),
            "persons",
        ),
    )
    for key in keys
}


def _folded(unit: str) -> str:
    folded = re.sub(r"\bper\b", "/", unicodedata.normalize("NFKC", unit).casefold())
    return re.sub(r"[\s^.]", "", re.sub(r"^in\s+", "", folded.strip()))


def factor_if_any(key: str, unit: str) -> Fraction | None:
    return _QUANTITIES[key][0](_folded(unit)) if key in _QUANTITIES else None


def unit_factor(key: str, unit: str) -> Fraction:
    """The factor to metres, seconds and persons. Raises ValueError if the unit does not fit."""
    if (factor := factor_if_any(key, unit)) is None:
        known = _QUANTITIES[key][1] if key in _QUANTITIES else "no unit"
        raise ValueError(f"cannot convert the unit '{unit.strip()}' for {key}; use {known}")
    return factor
