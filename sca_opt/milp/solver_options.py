"""Check the options that a user passes to a MILP solver, and put them in that solver's words."""

import re
from collections.abc import Mapping
from typing import Any

import highspy

from sca_opt.errors import InputError, suggestion

Options = Mapping[str, Any]

# What each solver calls the two options that all accept.
_PORTABLE: dict[str, dict[str, str | None]] = {
    "highs": {"threads": "threads", "seed": "random_seed"},
    "scip": {"threads": "lp/threads", "seed": "randomization/randomseedshift"},
    "cbc": {"threads": "threads", "seed": "randomCbcSeed"},
    "glpk": {"threads": None, "seed": "seed"},
    "gurobi": {"threads": "Threads", "seed": "Seed"},
    "cplex": {"threads": "threads", "seed": "randomseed"},
}
# With these a solver would call a run optimal or infeasible that is neither.
_UNSOUND = {
    "gap": r"gap|^ratio$|^allow(able)?$|^increment$",
    "time_limit": r"time_?limit|tmlim|limits/(soft)?time|^sec(onds?)?$",
    "a row of the model": r"cutoff|objective_(bound|target)|objstop|limits/(primal|dual)|^nomip$"
    r"|solve_relaxation",
}


def translated(solver: str, options: Options | None) -> dict[str, Any]:
    """The options under the solver's own names."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"solver_options must be a dict, such as {{'seed': 1}}, not {options!r}")
    names = next((own for family, own in _PORTABLE.items() if family in solver), {})
    found: dict[str, Any] = {}
    for key, value in (options or {}).items():
        _check(str(key), value)
        if (name := names.get(key, str(key))) is None and value != 1:
            raise InputError(f"solver option '{key}': {solver} runs on one thread")
        if name in found:
            raise InputError(f"solver option '{name}' is given twice, under two names")
        found |= {name: value} if name else {}
    if solver == "highs":
        _check_with_highs(found)
    return found


def _check(key: str, value: Any) -> None:
    for instead, pattern in _UNSOUND.items():
        if re.search(pattern, key, re.IGNORECASE):
            raise InputError(f"solver option '{key}' would void the proof; use {instead} instead")
    if not isinstance(value, str | int | float):
        raise InputError(f"solver option '{key}' must be a number, a word or true, not {value!r}")
    least = {"threads": 1, "seed": 0}.get(key)
    if least is not None and not (type(value) is int and value >= least):
        raise InputError(
            f"solver option '{key}' must be a whole number from {least}, not {value!r}"
        )


def _check_with_highs(options: Options) -> None:
    highs = highspy.Highs()
    highs.silent()
    for name, value in options.items():
        if highs.getOptionType(name)[0] == highspy.HighsStatus.kError:
            known = [each for each in dir(highspy.HighsOptions) if not each.startswith("_")]
            raise InputError(f"HiGHS has no option '{name}'{suggestion(name, [*known, 'seed'])}")
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"the HiGHS option '{name}' cannot be {value!r}")
