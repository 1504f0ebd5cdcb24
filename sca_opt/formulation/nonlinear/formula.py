"""A function of one part's size, places and width, in a form that NumPy evaluates on arrays."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from sca_opt.milp.enclosure import RULES

Argument = Literal["size", "places", "width"]


class Call(NamedTuple):
    function: Callable[..., Any]
    arguments: "tuple[Formula, ...]"


Formula = Call | Argument | float


def folded(function: Callable[..., Any], arguments: list[Formula]) -> Formula:
    """A function of two arguments, applied to any number."""
    return reduce(lambda one, other: Call(function, (one, other)), arguments)


def value_of(formula: Formula, arguments: Mapping[Argument, Any]) -> Any:
    """NaN or infinite where it is undefined."""
    if isinstance(formula, Call):
        with np.errstate(all="ignore"):
            return formula.function(*(value_of(each, arguments) for each in formula.arguments))
    return arguments[formula] if isinstance(formula, str) else formula


def uses(formula: Formula, argument: Argument) -> bool:
    if isinstance(formula, Call):
        return any(uses(each, argument) for each in formula.arguments)
    return formula == argument


def can_be_enclosed(formula: Formula) -> bool:
    """Whether interval arithmetic knows every function that is applied to the width."""
    if not isinstance(formula, Call) or not uses(formula, "width"):
        return True
    return formula.function in RULES and all(map(can_be_enclosed, formula.arguments))
