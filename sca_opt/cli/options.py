"""Single options that more than one command has, and the reading of lists of values."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sca_opt.errors import InputError

File = Annotated[
    list[Path],
    Argument(metavar="FILE...", help="An instance: TOML, JSON, or tables as CSV, TSV or xlsx."),
]
Design = Annotated[
    Path | None,
    Option(
        metavar="RESULT", help="Take the sizes from a result or a table: JSON, CSV, TSV or xlsx."
    ),
]
Method = Annotated[str, Option(metavar="exact|coordinate", help="How to search.")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop with the best design so far.")]

_MOST_IN_RANGE = 100_000


def parse_values(option: str, text: str, geometric: bool = False) -> list[float]:
    """A list "a,b,c", or "first:last:count" spread evenly."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        *ends, number = text.split(":")
        (first, last), count = map(float, ends), int(number)
        if not 2 <= count <= _MOST_IN_RANGE or (geometric and min(first, last) <= 0):
            raise ValueError
    except ValueError:
        raise InputError(
            f"{option}: cannot read '{text}'; give a list such as 0.001,0.01 or a range "
            "FIRST:LAST:COUNT with a count of 2 or more"
        ) from None
    shares = (step / (count - 1) for step in range(count))
    spread = (
        first * (last / first) ** s if geometric else first + (last - first) * s for s in shares
    )
    return [float(f"{value:.12g}") for value in spread]


def parse_axis(option: str, texts: list[str] | None, geometric: bool = False) -> list[float] | None:
    """The values from every occurrence of a repeatable option; None if it was not given."""
    return [
        value for text in texts or () for value in parse_values(option, text, geometric)
    ] or None


def parse_costs(entries: list[str]) -> dict[str, list[float]]:
    """Each entry is "PATTERN=VALUES"; values alone apply to every corridor."""
    costs = {}
    for pattern, _, values in (entry.rpartition("=") for entry in entries):
        if (pattern := pattern or "*") in costs:
            raise InputError(f"--cost: '{pattern}' is given twice")
        costs[pattern] = parse_values("--cost", values)
    return costs
