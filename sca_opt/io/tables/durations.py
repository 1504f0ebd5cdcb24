"""Lengths of time in more than one unit: `2:30`, `0:02:30`, `2 min 30 s`, and time cells."""

import datetime
import re
from fractions import Fraction

from sca_opt.io.tables import vocabulary as words

_MINUTE, _HOUR = 60, 3600
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?\s*([a-z]*)\.?")
_UNITS = words.SECONDS | words.SECONDS_IN_A_SUM
_TERM = rf"""(\d+(?:[.,]\d+)?)\s*({"|".join(sorted(_UNITS, key=len, reverse=True))})\.?"""
_SUM = re.compile(rf"(?:{_TERM}\s*(?:and\s*)?){{2,3}}")
_LAST_UNIT_LEFT_OUT = re.compile(r"(\d+)\s*(min|h)\s*([0-5]\d)")  # as in 2 min 30


def is_duration(text: str) -> bool:
    return any(form.fullmatch(text.casefold()) for form in (_CLOCK, _SUM, _LAST_UNIT_LEFT_OUT))


def has_short_clock(text: str) -> bool:
    """Whether it holds a time such as 2:30, with no unit to say whether the 2 is hours."""
    return bool(re.search(r"(?i)(?<![\d:])\d+:[0-5]\d(?![\d:]|\s*(?:min|h))", text))


def seconds_in(text: str, key: str, column_unit: Fraction | None) -> Fraction:
    """The seconds in a text that `is_duration`. Raises ValueError if it has two likely meanings."""
    if short := _LAST_UNIT_LEFT_OUT.fullmatch(text.casefold()):
        return words.SECONDS[short[2]] * (int(short[1]) + Fraction(int(short[3]), _MINUTE))
    if not (clock := _CLOCK.fullmatch(text.casefold())):
        terms = re.findall(_TERM, text.casefold())
        units = [_UNITS[unit] for _, unit in terms]
        if units != sorted(set(units), reverse=True):
            raise ValueError(f"'{text}' is no length of time; write it as in 2 min 30 s")
        return sum((Fraction(n.replace(",", ".")) * _UNITS[u] for n, u in terms), Fraction())
    first, second, third, decimals, shown = clock.groups()
    if shown and shown not in words.SECONDS:
        raise ValueError(f"'{text}' is a time of day, not a length of time; write it as in 150 s")
    unit = words.SECONDS.get(shown, column_unit)
    seconds = Fraction(f"{third or second}.{decimals or 0}")
    if third:
        # A spreadsheet turns a typed 2:30 into 2:30:00.
        if int(first) and not seconds and unit != _HOUR and key in ("delay", "detour"):
            raise ValueError(
                f"'{text}' is in hours, but {first} min {second} s is likelier; write that, or "
                f"{first} h {second} min"
            )
        return _HOUR * int(first) + _MINUTE * int(second) + seconds
    if key == "period" and unit is None:
        raise ValueError(
            f"'{text}' could be {first} h {second} min or {first} min {second} s; write out one"
        )
    return (_MINUTE * int(first) + seconds) * (_MINUTE if unit == _HOUR else 1)


def clock_text(value: datetime.time | datetime.timedelta, number_format: str = "h:mm:ss") -> str:
    """A time cell as text. One that shows only hours and minutes stays 2:30, as it was typed."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    minutes, rest = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
    text = f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}"
    codes = re.sub(r'"[^"]*"|\[\$[^]]*\]', "", number_format.casefold())
    if rest or "s" in codes:
        text += f":{rest / 1000:06.3f}".rstrip("0").rstrip(".")
    return text + " o'clock" * ("am/pm" in codes)
