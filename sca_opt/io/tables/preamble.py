"""Read what stands above a header. A setting there is used; other data is never dropped quietly."""

import re
from typing import Any

from sca_opt.io.tables.blocks import Block, Remarks
from sca_opt.io.tables.cells import CellReader, is_number
from sca_opt.io.tables.grid import Line, filled, text_of
from sca_opt.io.tables.headers import Header, key_of
from sca_opt.io.tables.units import LENGTH_KEYS, unit_factor

_SETTINGS = {
    "epsilon": r"(?:max(?:imum)?\.? )?(?:blocking )?(?:threshold|epsilon|\u03b5)"
    r"|max(?:imum)?\.? blocking",
    "period": "period",
}
# Words in a title that say that the columns below are not in metres and seconds.
_OTHER_UNITS = (
    (LENGTH_KEYS, r"\b(?:ft|feet|inches|mm|cm|(?:milli|centi)met(?:re|er)s|imperial)\b"),
    (
        ("arrival_rate",),
        r"(?:/|\bper )\s*(?:\d+\s*)?(?:min|minutes?|h|hr|hour)\b|\bpp[mh]\b|\bhourly\b",
    ),
)


def _label_and_value(cells: list[Any]) -> tuple[str, Any] | None:
    values = list(filled(cells).values())
    if len(values) == 1 and isinstance(values[0], str):
        values = re.split(r"\s*[:=]\s*|\s+(?=[\d.])", values[0].strip(), maxsplit=1)
    return (text_of(values[0]), values[1]) if len(values) == 2 and is_number(values[1]) else None


def setting_in(cells: list[Any], reader: CellReader) -> dict[str, float]:
    """A row such as `Threshold, 0.0001`, as a top-level key. Raises ValueError if unreadable."""
    label, value = _label_and_value(cells) or ("", None)
    for key, words in _SETTINGS.items():
        if match := re.fullmatch(rf"(?:{words})\s*(?:[(\[](.*)[)\]])?\s*[:=]?", label.casefold()):
            factor = unit_factor(key, match[1]) if match[1] else None
            return {key: reader.number(Header(key, factor), value)}
    return {}


def check_title(block: Block, line: Line, remarks: Remarks) -> None:
    number, cells = line
    place, values = f"{block.source}, row {number}", list(filled(cells).values())
    text = " ".join(map(text_of, values))
    numbers = sum(map(is_number, values))
    label, _ = _label_and_value(cells) or ("", None)
    if (
        numbers > 1
        or key_of(label) not in (None, "name", "notes")
        or (numbers and re.search("(?i)threshold|blocking", text))
    ):
        remarks.problems.append(
            f"{place}: '{text:.60}' stands above the header, where it would not be read; "
            "move it into the table, or into a file of rules"
        )
    elif numbers and len(values) > 1:
        remarks.warnings.append(
            f"{place}: '{text:.60}' stands above the header, and is passed over"
        )
    for keys, words in _OTHER_UNITS:
        if unit := re.search(words, text.casefold()):
            remarks.problems += [
                f"{block.cell(block.number, column)}: row {number} speaks of '{unit[0]}', but this "
                "header has no unit; add one, as in `length (ft)`"
                for column, header in block.headers.items()
                if header.key in keys
                and header.factor is None
                and any(re.fullmatch(r"[\d.,\s|]+", cell) for cell in block.texts(column))
            ]
