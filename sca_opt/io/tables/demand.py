"""A scenario's demand, which people write as 1.2, 120%, +20% or 120."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.cells import CellReader, sign_of
from sca_opt.io.tables.grid import Formatted, text_of
from sca_opt.io.tables.headers import Header
from sca_opt.io.tables.units import PERCENT

_LARGEST_FACTOR = 10  # A number with no unit is read as a factor up to this,
_PERCENTAGES = (50, 500)  # and as a percentage within this range.
_FACTOR = re.compile(r"[1-9]|10|\d?[.,]\d*[1-9]\d*|[1-9][.,]0+")
_BARE = re.compile(r"[\d.,]+")


class ColumnStyle(NamedTuple):
    """How the cells of a demand column are written, which decides what an unclear one means."""

    has_bare_factor: bool  # Some cell is like 1 or 0.8, so 120 may not be a percentage.
    has_change: bool  # Some cell is like -10%, so 20% may mean +20%.

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "ColumnStyle":
        return cls(any(_FACTOR.fullmatch(text_of(c)) for c in cells), any(map(sign_of, cells)))


def demand_factor(
    reader: CellReader, header: Header, cell: Any, style: ColumnStyle
) -> tuple[float, str]:
    """The factor on demand, and a warning if it is a guess. Raises ValueError if too unclear."""
    text = text_of(cell)
    if isinstance(cell, Formatted) and re.fullmatch(words.TIMES, cell.unit):
        return float(cell.number), ""
    if times := re.fullmatch(rf"(?i){words.TIMES}\s*(.+)|(.+?)\s*{words.TIMES}", text):
        return reader.number(Header(header.key, None), times[1] or times[2]), ""
    value = reader.number(header, cell)
    is_percentage = header.factor == PERCENT or bool(re.search("%|percent", text))
    if sign_of(cell) or (style.has_change and is_percentage and value == 0):
        if not is_percentage:
            raise ValueError(f"'{text}' is a change, but not in %; write it as in +20%, or 1.2")
        return float(1 + Fraction(str(value))), ""
    if is_percentage and 0 < value < 0.5:  # A spreadsheet drops the plus of a typed +20%.
        more = f"for {100 * value:g}% more, write {100 + 100 * value:g}%"
        if style.has_change:
            raise ValueError(f"among changes, '{text}' could be one too; {more}, else {value:g}x")
        return value, f"'{text}' is read as {value:g} times the demand; {more}"
    if is_percentage or value <= _LARGEST_FACTOR or header.factor or not _BARE.fullmatch(text):
        return value, ""
    if style.has_bare_factor or not _PERCENTAGES[0] <= value <= _PERCENTAGES[1]:
        raise ValueError(
            f"a scenario's demand is a factor, and '{text}' could be a percentage; write {text}%, "
            f"+{text}% or {text}x"
        )
    remark = f"'{text}' is read as {text}%; for {text} times the demand, write {text}x"
    return float(Fraction(str(value)) * PERCENT), remark
