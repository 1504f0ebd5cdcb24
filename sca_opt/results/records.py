"""Outcomes as flat records with full precision, for spreadsheets and data frames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sca_opt.results import wording
from sca_opt.results.evacuation_tables import evacuations_of
from sca_opt.results.parts import Evacuation

if TYPE_CHECKING:
    import pandas as pd

    from sca_opt.results.comparison import Comparison
    from sca_opt.results.result import Result
    from sca_opt.results.sweep import Sweep

Records = list[dict[str, Any]]
_NESTED = ("corridors", "simulation", "evacuation")
_EVACUATION = ("clearing_time", "clearing_time_95", "least_time", "bottleneck", "growing_queue")
_IN_EVACUATION = ("cleared_at", "cleared_at_95", "most_waiting", "peak_density", "longest_wait")
_SUMMARY = (
    "status",
    "stop_reason",
    "objective",
    "bound",
    "gap",
    "seconds",
    "max_blocking",
    "stall_risk",
)


def _flat(values: Mapping[str, Any]) -> dict[str, Any]:
    flat = {}
    for key, value in values.items():
        if key.endswith("_interval"):
            stem = key.removesuffix("interval")
            flat[f"{stem}low"], flat[f"{stem}high"] = value or (None, None)
        elif key == "shares":
            flat |= {key: " | ".join(f"{n}: {s:.6g}" for n, s in value.items())} if value else {}
        elif key not in ("lanes", "width_decimals"):
            flat[key] = " | ".join(value) if isinstance(value, tuple) else value
    return flat


def _records(items: Sequence[object]) -> Records:
    return [_flat(vars(item)) for item in items]


def _clearing(evacuation: Evacuation | None) -> dict[str, Any]:
    keys = (*_EVACUATION, *["nearest_time"] * bool(evacuation and evacuation.nearest_time))
    return {key: getattr(evacuation, key) for key in keys} if evacuation else {}


def _summary(result: Result) -> dict[str, Any]:
    summary = {key: getattr(result, key) for key in (*_SUMMARY, "feasible", "confirmed")}
    if result.headroom:
        summary |= {f"headroom_{key}": value for key, value in vars(result.headroom).items()}
    summary |= _clearing(result.evacuation)
    if result.simulation:
        summary["simulated_max_blocking"] = result.simulation.max_blocking
        summary["simulated_stall_risk"] = result.simulation.stall_risk
        summary["jam_share"] = result.simulation.jam_share
    return summary | {"verdict": " ".join([wording.headline(result), *wording.remarks(result)])}


def _corridor_records(result: Result) -> Records:
    """With each part's figures in the evacuation too, since a CSV file holds only one table."""
    records = _records(result.corridors)
    if result.evacuation:
        rows = {row.name: row for row in result.evacuation.corridors}
        for record in records:
            record |= {key: getattr(rows.get(record["name"]), key, None) for key in _IN_EVACUATION}
    return records


def _space_records(result: Result, evacuation: Evacuation) -> Records:
    """The parts and then the rooms, which have an `area`."""
    areas = {room.name: room.area for room in result.network.rooms}
    records = _records(evacuation.corridors)
    return [row | {"area": areas.get(row["name"])} for row in records] if areas else records


def _crowd_sheets(result: Result) -> dict[str, Records]:
    """The figures of every scenario's evacuation."""
    every = evacuations_of(result)
    spaces = [row for each in every if result.scenarios for row in _space_records(result, each)]
    return {"evacuation by scenario": spaces} | {
        key: [
            record | {"scenario": each.scenario}
            for each in every
            for record in _records(getattr(each, key))
        ]
        for key in ("groups", "loads")
    }


def result_sheets(result: Result) -> dict[str, Records]:
    sheets = {"corridors": _corridor_records(result), "summary": [_summary(result)]}
    if result.evacuation:
        own = {"evacuation": _space_records(result, result.evacuation)}
        sheets = own | sheets if result.method == "evacuate" else sheets | own
    rows = [row for each in result.scenarios for row in each.corridors]
    sheets["scenarios"] = [
        _flat({key: value for key, value in vars(each).items() if key not in _NESTED})
        | _clearing(each.evacuation)
        for each in result.scenarios
    ]
    sheets["by scenario"] = _records(rows)
    sheets["lanes"] = [
        {"name": row.name, "scenario": row.scenario, **vars(lane)}
        for row in rows or result.corridors
        for lane in row.lanes
    ]
    sheets["routes"] = [_flat(route.to_dict()) for route in result.routes]
    sheets |= _crowd_sheets(result)
    if result.simulation:
        sheets["entrances"] = _records(result.simulation.entrances)
        if result.method != "simulate":
            sheets["simulation"] = _records(result.simulation.corridors)
    return sheets | {
        key: _records(getattr(result, key))
        for key in ("bottlenecks", "rules", "conflict", "rounds")
    }


def comparison_sheets(comparisons: Sequence[Comparison]) -> dict[str, Records]:
    methods, corridors = [], []
    for comparison in comparisons:
        for method, result in comparison.results.items():
            owner = {"network": comparison.name, "method": method}
            saving = comparison.saving if method == "exact" else None
            gap = {"gap_to_optimum": comparison.gaps[method]}
            methods.append(owner | {"saving": saving} | _summary(result) | gap)
            corridors += [owner | record for record in _corridor_records(result)]
    return {"methods": methods, "corridors": corridors}


def sweep_records(sweep: Sweep) -> Records:
    records = []
    for point in sweep.points:
        values = dict(vars(point))
        costs, capacity = values.pop("costs"), values.pop("capacity")
        settings = {key: values.pop(key) for key in ("epsilon", "demand", "max_stall_risk")}
        settings |= {f"cost {pattern}": factor for pattern, factor in costs.items()}
        records.append(settings | values | {f"capacity {n}": c for n, c in capacity.items()})
    return records


def data_frame(records: Records) -> pd.DataFrame:
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_dataframe needs pandas: pip install pandas") from None
    return pd.DataFrame(records)
