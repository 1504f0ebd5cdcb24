"""Read instances and results. Every format goes through the same validator."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from sca_opt import limits
from sca_opt.errors import InputError, InputWarning
from sca_opt.files import FilePath, decode, read_bytes
from sca_opt.io.documents import parse_document
from sca_opt.io.idle_keys import idle_keys
from sca_opt.io.plausibility import doubts, idle_detours, idle_settings
from sca_opt.io.sources import RawInstance, with_rule_files
from sca_opt.io.tables.frames import SOURCE, SOURCES, are_frames, frame_grid, frame_sheets, is_frame
from sca_opt.io.tables.grid import Grid
from sca_opt.io.tables.loading import load_grids
from sca_opt.network import Network
from sca_opt.network.fields import check_detour, check_epsilon, check_period, check_risk
from sca_opt.network.network import parse, with_limit
from sca_opt.network.validation import describe
from sca_opt.results.result import Result
from sca_opt.simulation.evacuation.crowds import crowds_of
from sca_opt.studies.given_design import CheckedDesign, given_design

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
_OTHER_SHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def _document(path: Path, encoding: str | None = None) -> dict[str, Any]:
    text = decode(path, read_bytes(path), encoding)
    suffix = path.suffix.lower()
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    data = parse_document(path, text, is_json)
    if not isinstance(data, dict):
        raise InputError(f"{path}: the top level must be a table of keys, such as `corridors`")
    return data


def _document_source(path: Path, data: dict[str, Any]) -> RawInstance:
    return RawInstance(data, lambda place: f"{path}: {describe(place, data)}")


def _is_table(path: Path) -> bool:
    if (suffix := path.suffix.lower()) in _OTHER_SHEETS:
        raise InputError(f"{path}: cannot read {suffix} files; save it as .xlsx or .csv")
    return suffix in TABLE_SUFFIXES


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower().startswith(".xls")


def _paths(given: object, fault: str) -> list[Path]:
    """One path or several, without repeats."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    paths: list[Any] = list(cast(Iterable[Any], given)) if is_many else [given]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(fault)
    return list({Path(path).resolve(): Path(path) for path in paths}.values())


def _file_grids(paths: Sequence[Path], encoding: str | None, sheet: str | None) -> list[Grid]:
    """The sheets of these files. `sheet` is one of the first workbook's."""
    first = next(filter(_is_workbook, paths), None)
    return [grid for p in paths for grid in load_grids(p, encoding, sheet if p == first else None)]


def _frame_grids(subject: Any, sheet: str | None) -> list[Grid]:
    if is_frame(subject):
        return [frame_grid(subject)]
    grids = frame_sheets(subject)
    if sheet is not None and sheet not in (titles := [grid.title for grid in grids]):
        raise InputError(f"{SOURCES}: no sheet '{sheet}'; they are {', '.join(titles)}")
    return grids


def _table_source(grids: list[Grid], sheet: str | None, other_keys: set[str]) -> RawInstance:
    from sca_opt.io.tables.table import TableReader

    if len(grids) > 1:  # A text file is then a sheet that has the file's name.
        grids = [replace(grid, title=grid.title or Path(grid.file).stem) for grid in grids]
    table = TableReader(grids, sheet, other_keys)
    return RawInstance(table.data, table.place, table.remarks.problems, table.remarks.warnings)


def _source(
    subject: Any, rules: object, encoding: str | None, sheet: str | None
) -> tuple[RawInstance, str]:
    """The data of all the input, and what to call it in messages."""
    fault = "`rules` takes the path of a file, or a list of them"
    extra, own, grids = _paths(rules or (), fault), list[Path](), list[Grid]()
    if is_frame(subject) or are_frames(subject):
        grids, label = _frame_grids(subject, sheet), SOURCE if is_frame(subject) else SOURCES
    else:
        fault = f"expected a file's path or a DataFrame, not {type(subject).__name__}"
        if not (own := _paths(subject, fault)):
            raise InputError("the list of files is empty")
        label = ", ".join(map(str, own))
        if sheet is not None and not any(map(_is_workbook, own)):
            raise InputError(f"{label}: only a workbook has sheets")
    tables = _paths([*filter(_is_table, own), *filter(_holds_a_table, extra)], fault)
    documents = [
        (path, _document_source(path, _document(path, encoding if path in own else None)))
        for path in (*own, *extra)
        if not (_is_table(path) if path in own else _holds_a_table(path))
    ]
    if grids or any(map(_is_table, own)):
        grids += _file_grids(tables, encoding, sheet)
        main = _table_source(grids, sheet, {key for _, each in documents for key in each.data})
        return with_rule_files(main, documents), label
    (path, main), *documents = documents
    if "status" in main.data and isinstance(main.data.get("instance"), dict):
        raise InputError(f"{path}: this is a result, not an instance; pass it with --design")
    if tables:
        raise InputError(
            f"{tables[0]}: a table goes only with other tables; make {path} a workbook first, "
            f"with `sca-opt new --from {path} -o {path.stem}.xlsx`"
        )
    return with_rule_files(main, documents), label


def _holds_a_table(path: Path) -> bool:
    """Whether a file of rules or a design is a table. One named .txt may be TOML or JSON."""
    if path.suffix.lower() != ".txt":
        return _is_table(path)
    try:
        _document(path)
    except InputError:
        return not re.search(rb"(?m)^\s*(?:\[|\{|\w+ *=)", read_bytes(path))
    return False


def read(
    path: FilePath | Iterable[FilePath] | Any,
    *,
    rules: FilePath | Iterable[FilePath] | None = None,
    epsilon: float | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    period: float | None = None,
    stall_risk: float | None = None,
    clear_in: float | None = None,
    detour: float | None = None,
) -> Network:
    """Read a TOML, JSON, CSV, TSV or xlsx instance, or a pandas DataFrame.

    A dict of DataFrames is read as the sheets of a workbook, with its keys as their names. So is a
    list of tables, such as a room schedule and a door schedule.
    `rules` names one or more TOML or JSON files to go with it, with any keys but `corridors`,
    or further tables.
    `epsilon` replaces the network's threshold; a corridor's own threshold stays.
    `period`, `stall_risk` and `clear_in` likewise replace the period, and the limits on the whole
    network's stall risk and clearing time. `detour` replaces the plan's; a trip's own stays.
    """
    source, path = _source(path, rules, encoding, sheet)
    for key, what, check, value in (
        ("epsilon", "threshold", check_epsilon, epsilon),
        ("period", "period", check_period, period),
        ("detour", "detour", check_detour, detour),
        (None, "stall risk", check_risk, stall_risk),
        (None, "time to clear in", check_period, clear_in),
    ):
        try:
            if value is not None and check(value) is not None and key:
                source.data[key] = value
        except ValueError as error:
            source.problems.append(f"the {what} given for {path} {error}")
    try:
        network = parse(source.data, source.place)
    except InputError as error:
        # A cell that could not be read is reported once, not again as a missing value.
        reported = {problem.partition(": ")[0] for problem in source.problems}
        fresh = [p for p in error.problems if p.partition(": ")[0] not in reported]
        # Warnings about skipped or reinterpreted cells may explain the errors, so they are added.
        raise InputError([*source.problems, *fresh, *(source.warnings if fresh else ())]) from None
    if source.problems:
        raise InputError(source.problems)
    remarks = (
        *doubts(network),
        *idle_keys(network, source.data),
        *idle_settings(network, epsilon, period),
        *idle_detours(network),
    )
    for message in (*source.warnings, *(f"{path}: {remark}" for remark in remarks)):
        warnings.warn(message, InputWarning, stacklevel=2)
    if clear_in is not None and not crowds_of(network):
        raise InputError(f"{path}: a time to clear in needs `occupants`, and there are none")
    for kind, limit in (("max_stall_risk", stall_risk), ("max_clearing_time", clear_in)):
        network = network if limit is None else with_limit(network, kind, limit)
    return network


def _check_format(version: object, source: object) -> None:
    if version != limits.FORMAT:
        raise InputError(
            f"{source}: format {version} is not one that this release reads "
            f"({limits.FORMAT}); upgrade sca_opt"
        )


def result_from_dict(data: Mapping[str, Any], source: object) -> Result:
    from sca_opt.io.result_schema import parse_result

    if not isinstance(data.get("instance"), dict) or "status" not in data:
        raise InputError(f"{source}: not a result; save one with `solve --json` or `--output`")
    _check_format(data.get("format"), source)
    instance = data["instance"]
    network = parse(instance, lambda place: f"{source}: instance, {describe(place, instance)}")
    return parse_result(data, network, source)


def read_result(path: FilePath) -> Result:
    """Read a result that was saved as JSON."""
    return result_from_dict(_document(Path(path)), path)


def _design_table(path: Path, network: Network) -> dict[str, Any]:
    from sca_opt.io.design_tables import read_design_table
    from sca_opt.io.edited_sizes import edited_keys

    saved, remarks = read_design_table(path, network)
    for message in remarks:
        warnings.warn(message, InputWarning, stacklevel=3)
    return saved | {"edited": edited_keys(network, saved)}


def read_design(path: Path, network: Network) -> CheckedDesign:
    """The sizes in a result, or in any table or JSON whose rows have a name and a size."""
    data = _design_table(path, network) if _holds_a_table(path) else _document(path)
    rows = data.get("corridors")
    if not isinstance(rows, list) or not all(isinstance(r, dict) and "name" in r for r in rows):
        raise InputError(f"{path}: a design needs `corridors`, each with a name and a capacity")
    if len(rows) != len({str(row["name"]) for row in rows}):
        raise InputError(f"{path}: a corridor is listed twice")
    _check_format(data.get("format", limits.FORMAT), path)
    capacity = {str(row["name"]): row.get("capacity") for row in rows}
    if "status" in data and not any(capacity.values()):
        raise InputError(f"{path}: the result holds no design; its status is {data['status']}")
    try:
        return given_design(network, capacity, data)
    except InputError as error:
        raise InputError(f"{path}: {p.removeprefix('design: ')}" for p in error.problems) from None
