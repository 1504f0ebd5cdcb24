"""Names, and patterns such as "stair-*" that stand for several."""

from collections.abc import Collection, Container, Iterable
from fnmatch import fnmatchcase


def matching(pattern: str, names: Collection[str]) -> list[str]:
    return [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]


def matching_any(patterns: Iterable[str] | None, names: Collection[str]) -> tuple[str, ...]:
    """With no patterns, all the names."""
    if patterns is None:
        return tuple(names)
    return tuple(dict.fromkeys(n for pattern in patterns for n in matching(pattern, names)))


def unused_name(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if it is taken."""
    count, free = 1, name
    while free in taken:
        count += 1
        free = f"{name} {count}"
    return free
