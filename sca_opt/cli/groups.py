"""Options that several commands share, each declared once as a field of a group."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import sca_opt
from sca_opt.errors import InputError

Detour = Annotated[
    float | None, Option(metavar="S", help="Choose among ways at most this much slower.")
]


@dataclass
class Reading:
    rules: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="More tables, rules, trips or scenarios for FILE. Repeatable."),
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet to read.")] = (
        None
    )
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="FILE's encoding, such as cp1250.")
    ] = None

    period: Annotated[
        float | None, Option(metavar="S", help="How long the demand lasts.  [default: 3600]")
    ] = None
    clear_in: Annotated[
        float | None, Option(metavar="S", help="Seconds in which the occupants must be out.")
    ] = None
    detour: Detour = None

    def read(self, file: Path | list[Path]) -> Any:
        return sca_opt.read(file, **vars(self))


@dataclass
class ReadingWithLimits(Reading):
    epsilon: Annotated[float | None, Option(help="Blocking threshold, in place of the file's.")] = (
        None
    )
    stall_risk: Annotated[
        float | None, Option(metavar="P", help="Most chance of a stall in the period; 0.01 is 1%.")
    ] = None


@dataclass
class Modelling:
    models: Annotated[
        list[Path] | None,
        Option("--model", metavar="FILE.py", help="Run its customize(model, network). Repeatable."),
    ] = None

    def problem(self, network: Any) -> Any:
        from sca_opt.formulation.hooks import customized

        return customized(network, self.models or ())


def _option_value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


@dataclass
class Solving(Modelling):
    gap: Annotated[float, Option(metavar="G", help="Stop at this relative gap; 0.01 is 1%.")] = 0.0
    solver: Annotated[
        str, Option(metavar="NAME", help="highs, scip, cbc, glpk or another Pyomo MILP solver.")
    ] = "highs"
    solver_options: Annotated[
        list[str] | None,
        Option(
            "--solver-option", metavar="NAME=VALUE", help="Such as threads=1 or seed=7. Repeatable."
        ),
    ] = None

    @property
    def arguments(self) -> dict[str, Any]:
        options: dict[str, Any] = {}
        for entry in self.solver_options or ():
            name, _, value = map(str.strip, entry.partition("="))
            if not (name and value) or name in options:
                raise InputError(
                    f"--solver-option: give each option once, as NAME=VALUE, not '{entry}'"
                )
            options[name] = _option_value(value)
        return {"gap": self.gap, "solver": self.solver, "solver_options": options}


Workers = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]


@dataclass
class Simulating:
    horizon: Annotated[
        float, Option(metavar="S", help="Seconds to simulate, burn-in included.")
    ] = 22000
    burn_in: Annotated[
        float, Option(metavar="S", help="Seconds at the start that are not counted.")
    ] = 2000
    seed: Annotated[int, Option(metavar="N", help="Seed of the simulation.")] = 0
    confidence: Annotated[
        float, Option(metavar="P", help="Confidence level of the simulation.")
    ] = 0.95
    workers: Workers = None

    def settings(self, replications: int) -> Any:
        return sca_opt.SimulationSettings(replications=replications, **vars(self))


@dataclass
class Output:
    as_json: Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")] = (
        False
    )
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Save as .json, .csv, .tsv or .xlsx; .toml is the instance as built. Repeatable.",
        ),
    ] = None
    report: Annotated[
        list[Path] | None, Option(metavar="FILE.html", help="Save a self-contained report.")
    ] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that each dataclass parameter becomes one option for each field."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own if p.name not in groups]
    parameters += [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=f.type
        )
        for group in groups.values()
        for f in fields(group)
    ]

    @wraps(command)
    def flat(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in fields(group)})
        command(**values)

    vars(flat)["__signature__"] = inspect.Signature(parameters)
    flat.__annotations__ = {p.name: p.annotation for p in parameters}
    return flat
