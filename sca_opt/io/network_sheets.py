"""A network as the sheets of a workbook that people can edit, and that reads back the same."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError
from sca_opt.files import replacing
from sca_opt.io.spreadsheets import Rows, save_workbook
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.draw_cells import names_a_distribution
from sca_opt.io.tables.literals import inline_toml, is_literal
from sca_opt.io.tables.loading import load_grids
from sca_opt.io.tables.table import TableReader
from sca_opt.network import Network
from sca_opt.network.draws import is_distribution
from sca_opt.network.network import is_plan, parse

Keys = Mapping[str, Any]

_TITLES = {
    "start": "From",
    "end": "To",
    "kind": "Type",
    "congestion": "Curve",
    "epsilon": "Threshold",
    "priority": "Merge priority",
}
_NAME_TITLES = {"rooms": "Room", "junctions": "Junction", "scenarios": "Scenario"}
_UNITS = {
    key: unit
    for unit, keys in {
        "m": "length width min_width max_width widths boundary_layer riser tread walk x y",
        "s": "delay every detour period",
        "p/s": "arrival_rate rate unit_flow",
        "p/s/m": "specific_flow specific_flow_up",
        "m/s": "speed free_speed speed_a speed_b",
        "p/m2": "jam_density density_a density_b",
        "m2": "area",
        "m2/person": "load_factor",
    }.items()
    for key in keys.split()
}
# The columns that a sheet has even while they are empty, so that they can be filled in.
_USUAL = {
    "parts": "name kind length width min_width arrival_rate occupants delay to cost",
    "corridors": "name label kind start end length width min_width two_way cost",
    "rooms": "name area occupants load_factor walk delay",
    "trips": "from to rate occupants delay scenario",
    "scenarios": "name demand closed epsilon",
    "rules": "kind limit corridors scenarios name",
    "junctions": "name label level x y",
    "routes": "from corridors share",
}
_NAME_KEYS = ("name", "start", "end", "top", "from", "scenario")
_DRAW_KEYS = ("delay", "speed_factor", "every", "occupants")
_PLAIN_NAME = re.compile(r"[^\W_][\w ./*?&'-]*|\*[\w ./*?-]*")
_WORDS = (*words.OUTSIDE, *words.ANY_EXIT, *words.NONE)
_LARGEST_BARE_DEMAND = 10  # A larger number would be read as a percentage.


def write_network_workbook(network: Network, path: Path) -> None:
    """Raises InputError, and writes nothing, if the workbook would read as another network."""
    with replacing(path) as temporary:
        save_workbook(_sheets(network), temporary)
        if fault := _difference(network, temporary):
            raise InputError(
                f"{path}: not written, as it would not read back the same: "
                f"{fault.replace(str(temporary), path.name)}; change that name, or write .toml"
            )


def _difference(network: Network, path: Path) -> str:
    """Names are free text, so one can always be found that the reader takes for something else."""
    try:
        with warnings.catch_warnings(action="ignore"):
            table = TableReader(load_grids(path))
            if table.remarks.problems:
                return table.remarks.problems[0]
            found = parse(table.data, table.place)
    except InputError as error:
        return error.problems[0]
    if found == network:
        return ""
    back = found.to_dict()
    for key, own in network.to_dict().items():
        if own != back.get(key):
            lost = [e for e in own if e not in back.get(key, ())] if isinstance(own, list) else []
            return f"`{key}` would differ, at {next(iter(lost), own)!r:.200}"
    return f"it would gain `{min(back.keys() - network.to_dict().keys(), default='keys')}`"


def _sheets(network: Network) -> dict[str, Rows]:
    data, has_junctions = network.to_dict(), is_plan(network)
    scenarios = [_scenario(keys) for keys in data.get("scenarios", ())]
    parts = [_with_curve(keys) for keys in data["corridors"]]
    if has_junctions:
        sheets = {
            "Corridors": _table("corridors", parts),
            "Exits": [["Exits"], *([name] for name in network.exits)],
            "Rooms": _table("rooms", map(_with_curve, data.get("rooms", ()))),
            "Trips": _table("trips", _trips(data)),
            "Junctions": _table("junctions", _junctions(data)),
        }
    else:
        # A part that leads nowhere says so, or it could be taken for a row of totals.
        taken = {
            name.casefold() for name in (*network.names, *(each.name for each in network.scenarios))
        }
        outside: object = next((word.title() for word in words.OUTSIDE if word not in taken), {})
        sheets = {"Corridors": _table("parts", ({"to": outside} | keys for keys in parts))}
    sheets["Scenarios"] = _table("scenarios", scenarios)
    sheets["Rules"] = _table("rules", data.get("rules", ()))
    if network.routes:
        sheets["Routes"] = _table("routes", data["routes"])
    settings: list[list[object]] = [
        ["Network name", network.name and _cell("settings", "label", network.name)],
        ["Threshold", network.epsilon],
    ]
    settings.append(["Period (s)", network.period])
    if network.detour is not None:
        settings.append(["Detour (s)", network.detour])
    return sheets | {"Settings": settings}


def _with_curve(keys: Keys) -> dict[str, Any]:
    """A speed curve's keys each have a column."""
    if not isinstance(curve := keys.get("congestion"), dict):
        return dict(keys)
    own = {key: value for key, value in curve.items() if key != "model"}
    return {**keys, "congestion": curve.get("model", "exponential"), **own}


def _scenario(keys: Keys) -> dict[str, Any]:
    own = {"demand": 1} | {key: value for key, value in keys.items() if key != "trips" or not value}
    if own["demand"] > _LARGEST_BARE_DEMAND:
        own["demand"] = f"{own['demand']!r}x"
    return own


def _trips(data: Keys) -> Iterator[Keys]:
    scenarios = data.get("scenarios", ())
    # Trips that no scenario uses would become a scenario of their own if they named none.
    is_idle = scenarios and all(keys.get("trips") for keys in scenarios)
    for trip in data.get("trips", ()):
        yield trip | ({"scenario": words.EVERY_SCENARIO} if is_idle else {})
    for keys in scenarios:
        yield from (trip | {"scenario": keys["name"]} for trip in keys.get("trips", ()))


def _junctions(data: Keys) -> Iterable[Keys]:
    """Those that the network describes, and then the names of the others."""
    found = {keys["name"]: keys for keys in data.get("junctions", ())}
    for name in (keys[end] for keys in data["corridors"] for end in ("start", "end")):
        found.setdefault(name, {"name": name})
    return found.values()


def _table(section: str, entries: Iterable[Keys]) -> Rows:
    entries = list(entries)
    keys = list(dict.fromkeys([*_USUAL[section].split(), *(k for own in entries for k in own)]))
    rows = [
        [_cell(section, key, own[key]) if key in own else None for key in keys] for own in entries
    ]
    return [[_title(section, key) for key in keys], *rows]


def _title(section: str, key: str) -> str:
    if (section, key) == ("rules", "kind"):
        return "Rule"
    titles = _TITLES | {"name": _NAME_TITLES.get(section, "Name")}
    title = titles.get(key, key.replace("_", " ").capitalize())
    return f"{title} ({_UNITS[key]})" if key in _UNITS else title


def _cell(section: str, key: str, value: Any) -> object:
    """A value as people would type it, or else as TOML."""
    if key in _NAME_KEYS or (section, key) == ("routes", "to") or isinstance(value, int | float):
        return value
    if isinstance(value, str):
        is_bare = key not in ("label", "level") or _is_bare_text(key, value)
        return value if is_bare else inline_toml(value)
    if (section, key) == ("parts", "to") and len(value) == 1:
        if isinstance(value, list):  # A name alone would mean a fixed share.
            return inline_toml(value)
        if [*value.values()] == [1] and _are_plain(value):
            return next(iter(value))
    return _text(key, value) or inline_toml(value)


def _is_bare_text(key: str, text: str) -> bool:
    is_number = key == "level" and re.fullmatch(r"[-+\d.]+", text)
    return text.isprintable() and not (is_number or is_literal(text) or text in words.DASHES)


def _are_plain(names: Iterable[str]) -> bool:
    """Whether none of the names could be taken for a separator, a keyword or another name."""
    return all(
        (_PLAIN_NAME.fullmatch(name) or name.startswith("kind:"))
        and not (name.casefold() in _WORDS or name.endswith(".0") or names_a_distribution(name))
        for name in names
    )


def _text(key: str, value: Any) -> str:
    """A list, a draw or a table by name in the plain form of a cell; empty if it has none."""
    if isinstance(value, int | float):
        return _number(value)
    if key in _DRAW_KEYS and isinstance(value, list):
        return " to ".join(map(_number, value))
    if key in _DRAW_KEYS and is_distribution(value):
        return _distribution(value)
    if isinstance(value, dict):
        is_flat = key in _DRAW_KEYS or all(isinstance(v, int | float) for v in value.values())
        texts = {name: _text(key, own) for name, own in value.items()} if is_flat else {}
        is_plain = _are_plain(texts) and ":" not in "".join(texts) and all(texts.values())
        return " | ".join(f"{name}: {text}" for name, text in texts.items()) if is_plain else ""
    if key == "points":
        return " | ".join(":".join(map(_number, point)) for point in value)
    if key == "widths":
        return " | ".join(map(_number, value))
    return " | ".join(value) if _are_plain(value) else ""


def _distribution(draw: Keys) -> str:
    if draw.keys() == {"values"} and len(draw["values"]) > 1:
        return f"values({' | '.join(map(_number, draw['values']))})"
    if draw.get("distribution", "uniform") == "uniform":
        return ""
    terms = (f"{key}={_number(own)}" for key, own in draw.items() if key != "distribution")
    return f"{draw['distribution']}({', '.join(terms)})"


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
