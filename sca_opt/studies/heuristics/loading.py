"""Find the heuristics that a user names, as functions or in files."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from sca_opt.errors import InputError, listed, suggestion
from sca_opt.files import FilePath
from sca_opt.formulation.hooks import hook_name, load_module
from sca_opt.studies.heuristics.trial import Heuristic

Source = Heuristic | FilePath
Heuristics = Mapping[str, Source] | Iterable[Source] | Source

_OURS = ("exact", "coordinate", "safe")


def named_heuristics(given: Heuristics) -> dict[str, Heuristic]:
    """A file is named as FILE.py, or as FILE.py:function to pick one of its functions."""
    found: dict[str, Heuristic] = {}
    for name, heuristic in _pairs(given):
        if not callable(heuristic):
            raise InputError(
                f"heuristic '{name}' must be a function of the oracle, not {heuristic!r}"
            )
        if name in found or name in _OURS:
            raise InputError(f"two methods are called '{name}'; give the heuristic another name")
        found[name] = heuristic
    return found


def _pairs(given: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(given, str | PathLike):
        yield from _in_file(str(given))
    elif isinstance(given, Mapping):
        for name, source in given.items():
            own = (
                list(_in_file(str(source)))
                if isinstance(source, str | PathLike)
                else [("", source)]
            )
            yield from ((f"{name}: {inner}" if own[1:] else str(name), each) for inner, each in own)
    elif isinstance(given, Iterable):
        for source in given:
            yield from _pairs(source)
    else:
        yield hook_name(given) if callable(given) else repr(given), given


def _in_file(text: str) -> Iterator[tuple[str, Any]]:
    file, _, picked = text.rpartition(":")
    if Path(text).exists() or not (file and picked.isidentifier()):
        file, picked = text, ""
    path = Path(file)
    names = vars(module := load_module(path))
    if picked:
        if picked not in names:
            raise InputError(
                f"{path}: it has no '{picked}'{suggestion(picked, _functions(module))}"
            )
        yield picked, names[picked]
    elif isinstance(table := names.get("heuristics", names.get("HEURISTICS")), Mapping):
        yield from ((str(name), each) for name, each in table.items())
    elif "heuristic" in names:
        yield path.stem, names["heuristic"]
    elif len(functions := _functions(module)) == 1:
        yield functions[0], names[functions[0]]
    else:
        some = f", or pick one of {listed(functions)} as {path.name}:NAME" if functions else ""
        raise InputError(f"{path}: define heuristic(judge), or a dict called heuristics{some}")


def _functions(module: ModuleType) -> list[str]:
    """Its own public functions that need exactly one argument."""
    return [
        name
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__
        and not name.startswith("_")
        and function.__code__.co_argcount - len(function.__defaults__ or ()) == 1
    ]
