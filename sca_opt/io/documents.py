"""Parse TOML and JSON, with errors that give the line."""

import json
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from sca_opt import limits
from sca_opt.errors import InputError

_CURLY_QUOTES = "\u201c\u201d\u2018\u2019"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = dict(pairs)
    if len(keys) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = f" in '{keys['name']}'" if "name" in keys else ""
        raise ValueError(f"the key '{repeated}' is given twice{owner}")
    return keys


def parse_document(path: Path, text: str, is_json: bool) -> Any:
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if not is_json and text.count("[[corridors]]") > limits.MAX_CORRIDORS:  # Parsing is slow.
        raise InputError(f"{path}: more than the limit of {limits.MAX_CORRIDORS:,} corridors")
    try:
        return (
            json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
        )
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be an instance") from None
    except ValueError as error:
        hint = ""
        if any(quote in text for quote in _CURLY_QUOTES):
            hint = "; if curly quotes stand for straight ones, retype them"
        elif "\u00a0" in text:
            hint = "; if no-break spaces stand for spaces, retype them"
        raise InputError(
            f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}{hint}"
        ) from None
