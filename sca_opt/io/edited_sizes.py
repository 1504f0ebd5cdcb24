"""Tell which of its two sizes was edited in a row of a result's table.

A row gives a capacity, and a width or units. Unlike JSON, a table holds no copy of the instance, so
its other figures must show which of the two they belong to.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from sca_opt.errors import InputError
from sca_opt.formulation.sizes import least_width
from sca_opt.network import Corridor, Network
from sca_opt.studies.evaluate import evaluate
from sca_opt.studies.given_design import given_design
from sca_opt.studies.saved_sizes import size_key

Row = dict[str, Any]

_SHOWN = 1e-6  # A spreadsheet keeps about ten digits when it saves text.
_ROUNDED = 0.02  # how far a size may be off if the figures were cut to a few decimals
_SECONDS_TO_CHECK = 10.0


def edited_keys(network: Network, saved: Mapping[str, Any]) -> dict[str, str]:
    """For each part whose two sizes disagree, the key that counts, if that can be told.

    A width that has only lost its last digits is taken out of its row.
    """
    disputed = [row for row in saved["corridors"] if _disagrees(network[row["name"]], row)]
    edited, unknown = dict[str, str](), list[Row]()
    for row in disputed:
        part = network[row["name"]]
        if part.has_floor and math.isclose(
            row["width"], least_width(part, row["capacity"]), rel_tol=_SHOWN
        ):
            del row["width"]
        elif row.get("density") and row.get("occupancy"):
            edited |= {part.name: key} if (key := _by_density(part, row)) else {}
        elif "blocking" in row and part.has_floor:  # Nobody uses it, so it had the least size.
            least = part.width or least_width(part, max(part.size_of(part.min_width or 0), 1))
            is_as_saved = math.isclose(row["width"], least, rel_tol=_SHOWN)
            edited[part.name] = "capacity" if is_as_saved else "width"
        elif "blocking" in row:
            unknown.append(row)
    return edited | (_by_figures(network, saved, edited, unknown) if unknown else {})


def _disagrees(part: Corridor, row: Row) -> bool:
    size, capacity = row.get(size_key(part), 0), row.get("capacity", 0)
    return bool(0 < size < 1e9 and 0 < capacity < 1e9 and part.places(size) != capacity)


def _by_density(part: Corridor, row: Row) -> str | None:
    """Occupancy over density is the floor that was saved. The size further from it was edited."""
    area = row["occupancy"] / row["density"]
    width_off = abs(row["width"] / (abs(area) / part.length + part.lost_width) - 1)
    places = part.jam_density * area  # Rounded down, they were the capacity.
    capacity_off = max(abs(places - row["capacity"] - 0.5) - 0.5, 0) / row["capacity"]
    if min(width_off, capacity_off) > _ROUNDED:
        return None
    return "capacity" if width_off < max(capacity_off, _SHOWN) else "width"


def _by_figures(
    network: Network, saved: Mapping[str, Any], edited: dict[str, str], unknown: Sequence[Row]
) -> dict[str, str]:
    """Evaluate the widths of these rows. If a row's figures come out again, its width is as saved.

    Otherwise the width counts, since that is what people edit.
    """
    keys = {row["name"]: size_key(network[row["name"]]) for row in unknown}
    stale = edited | dict.fromkeys(keys, "capacity")
    rows = [
        {k: v for k, v in row.items() if k != stale.get(row["name"])} for row in saved["corridors"]
    ]
    with suppress(InputError), warnings.catch_warnings(action="ignore"):  # They come again later.
        capacity: Row = {row["name"]: row.get("capacity") for row in rows}
        design = given_design(network, capacity, {**saved, "corridors": rows})
        found = evaluate(network, design, time_limit=_SECONDS_TO_CHECK)
        figures = {row.name: row for row in found.corridors}
        keys |= {r["name"]: "capacity" for r in unknown if _are_alike(r, figures.get(r["name"]))}
    return keys


def _are_alike(row: Row, found: object) -> bool:
    """Whether the figures agree. Those that are 0 or 1 at any size say nothing."""
    keys = [key for key in ("blocking", "stall_risk") if 0 < row.get(key, 0) < 1]
    pairs = ((row[key], getattr(found, key, None) or 0) for key in keys)
    return bool(keys) and all(math.isclose(*pair, rel_tol=1e-4) for pair in pairs)
