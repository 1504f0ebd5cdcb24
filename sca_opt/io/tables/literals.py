"""Single values as TOML writes them. A cell may hold one where a value has no plainer form."""

import re
import tomllib
from typing import Any

import tomli_w

_LITERAL = re.compile(r'\{.*\}|\[\s*(?:".*)?\]|"[^"].*"', re.DOTALL)


def is_literal(cell: object) -> bool:
    """Whether the cell is like `{ east = 1 }`, `["a", "b"]`, `[]` or `"text"`."""
    return isinstance(cell, str) and bool(_LITERAL.fullmatch(cell.strip()))


def parse_literal(cell: str) -> Any:
    try:
        return tomllib.loads(f"value = {cell.strip()}")["value"]
    except (ValueError, RecursionError):
        raise ValueError(
            f'{cell!r:.60} starts like a TOML value, but is none; write it as in {{ "a" = 1 }} '
            'or ["a", "b"]'
        ) from None


def inline_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(assignment(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline_toml, value)) + "]"
    return tomli_w.dumps({"": value}).partition(" = ")[2].strip()


def assignment(key: str, value: Any) -> str:
    """One line of TOML, `key = value`, with any list or table written inline."""
    return f"{tomli_w.dumps({key: 0}).rpartition(' = ')[0]} = {inline_toml(value)}"
