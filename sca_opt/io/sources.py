"""An instance's data before validation, and the merging of several files into one instance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError, listed
from sca_opt.network.fields import Path as Place


@dataclass
class RawInstance:
    """Unvalidated instance data, with the problems and warnings from reading it.

    `place` turns a path into `data` into a location for messages, such as a file, row and column.
    """

    data: dict[str, Any]
    place: Callable[[Place], str]
    problems: list[str] = field(default_factory=list)
    warnings: Sequence[str] = ()


def with_rule_files(main: RawInstance, files: Sequence[tuple[Path, RawInstance]]) -> RawInstance:
    """Merge rule files, which may hold any key but `corridors`, into the main instance.

    Rules accumulate over all files, and rooms, junctions, trips and scenarios over the rule files.
    Any other key replaces its earlier value, with a warning.
    """
    joined = main
    for path, extra in files:
        if "corridors" in extra.data:
            raise InputError(f"{path}: a file of rules must not hold corridors")
    for index, (path, extra) in enumerate(files):
        earlier = {key for _, each in files[:index] for key in each.data}
        adding = {"rules"} | (earlier & {"rooms", "junctions", "trips", "scenarios"})
        joined = _joined(joined, path, extra, adding)
    return joined


def _joined(first: RawInstance, path: Path, second: RawInstance, adding: set[str]) -> RawInstance:
    data, kept, replaced = first.data | second.data, dict[str, int](), list[str]()
    for key, new in second.data.items():
        old = first.data.get(key)
        if key in adding and isinstance(old, list) and isinstance(new, list):
            data[key], kept[key] = old + new, len(old)
        elif key == "defaults" and isinstance(old, dict) and isinstance(new, dict):
            data[key] = old | new
            replaced += [f"default `{own}`" for own in old if old[own] != data[key][own]]
        elif old and old != new and key not in ("name", "format"):
            replaced.append(f"`{key}`")

    def place(where: Place) -> str:
        section = where[0] if where else None
        if section in kept and len(where) > 1 and isinstance(where[1], int):
            if where[1] < kept[section]:
                return first.place(where)
            return second.place((where[0], where[1] - kept[section], *where[2:]))
        is_second = section in second.data
        if section == "defaults" and len(where) > 1 and isinstance(second.data.get(section), dict):
            is_second = where[1] in second.data["defaults"]
        return (second if is_second else first).place(where)

    warning = f"{path}: it replaces the {listed(replaced)} given before it"
    return RawInstance(data, place, first.problems, [*first.warnings, *[warning] * bool(replaced)])
