"""Cells that hold a value as TOML writes it, for names and values that have no plainer form."""

import re
import tomllib
from typing import Any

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
