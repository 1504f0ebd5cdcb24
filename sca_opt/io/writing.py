"""Write instances and results. A file is replaced only by a complete one."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError
from sca_opt.files import FilePath, check_writable, write_text
from sca_opt.io.tables.literals import assignment
from sca_opt.limits import FORMAT
from sca_opt.network import Network
from sca_opt.network.network import SECTIONS
from sca_opt.results.outcomes import Outcome, sheets_of
from sca_opt.results.result import Result

INSTANCE_SUFFIXES = (".toml", ".json", ".xlsx")
OUTCOME_SUFFIXES = (".json", ".csv", ".tsv", ".xlsx", ".html", ".htm")
RESULT_SUFFIXES = (*OUTCOME_SUFFIXES, ".toml")


def json_text(data: object) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def outcome_json(outcome: Outcome) -> str:
    if isinstance(outcome, Sequence):
        return json_text({"format": FORMAT, "comparisons": [item.to_dict() for item in outcome]})
    return json_text(outcome.to_dict())


def toml_text(network: Network) -> str:
    """A table for each corridor and a line for each key, as people write it by hand."""
    data = network.to_dict()
    sections = {name: data.pop(name, []) for name in SECTIONS}
    lines = [assignment(key, value) for key, value in data.items()]
    for name, entries in sections.items():
        for keys in entries:
            lines += _table_lines(name, keys)
    return "\n".join(lines) + "\n"


def _table_lines(name: str, keys: dict[str, Any]) -> list[str]:
    trips = keys.pop("trips") if keys.get("trips") else []
    to = keys.get("to", ())
    is_one_name = len(to) == 1 and (name.endswith("trips") or to == dict.fromkeys(to, 1.0))
    if is_one_name and name != "scenarios":
        keys["to"] = next(iter(to))
    lines = ["", f"[[{name}]]", *(assignment(key, value) for key, value in keys.items())]
    return lines + [line for trip in trips for line in _table_lines(f"{name}.trips", trip)]


def _write_network(network: Network, path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".xlsx":
        from sca_opt.io.network_sheets import write_network_workbook

        write_network_workbook(network, path)
    else:
        write_text(path, toml_text(network) if suffix == ".toml" else json_text(network.to_dict()))


def write(subject: Network | Outcome, path: FilePath) -> None:
    """Save a network as .toml, .json or .xlsx; a result, comparison or sweep as .json, .csv, .tsv,
    .xlsx or an .html report. A result saved as .toml is its `to_network`."""
    path = Path(path)
    suffix = path.suffix.lower()
    if isinstance(subject, Network):
        check_writable(path, INSTANCE_SUFFIXES)
        _write_network(subject, path)
        return
    check_writable(path, RESULT_SUFFIXES if isinstance(subject, Result) else OUTCOME_SUFFIXES)
    if isinstance(subject, Result) and suffix == ".toml":
        if not subject.capacity:
            raise InputError(f"{path}: not written, as the result holds no design")
        write_text(path, toml_text(subject.to_network()))
    elif suffix == ".json":
        write_text(path, outcome_json(subject))
    elif suffix.startswith(".htm"):
        from sca_opt.report.page import report_page

        write_text(path, report_page(subject))
    else:
        from sca_opt.io.spreadsheets import write_sheets

        write_sheets(sheets_of(subject), path)
