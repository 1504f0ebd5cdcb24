"""Take the nonlinear part of a Pyomo expression apart into terms, each in one part's size."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import expr, value

from sca_opt.errors import listed
from sca_opt.formulation.nonlinear.formula import Argument, Call, Formula, can_be_enclosed, folded

Arguments = Mapping[int, tuple[int, Argument]]  # the part and meaning of a variable, by its id

_FOLDED = {
    expr.SumExpression: np.add,
    expr.ProductExpression: np.multiply,
    expr.DivisionExpression: np.divide,
    expr.PowExpression: np.power,
    expr.numeric_expr.MaxExpression: np.maximum,
    expr.numeric_expr.MinExpression: np.minimum,
    expr.EqualityExpression: np.equal,
}
_SAME_NAMES = ("log", "log10", "exp", "sqrt", "ceil", "floor")
_ANGULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_UNARY = (
    {"neg": np.negative, "abs": np.absolute}
    | {name: getattr(np, name) for name in (*_SAME_NAMES, *_ANGULAR)}
    | {f"a{name}": getattr(np, f"arc{name}") for name in _ANGULAR}
)


class NotSeparableError(ValueError):
    """Its text completes a sentence on the row or objective, and has a hint."""


def terms_of(expression: Any, arguments: Arguments) -> Iterator[tuple[float, int, Formula, str]]:
    """The factor, part, formula and text of each term of a sum."""
    for factor, term in _summands(expression, 1.0):
        variables = list(expr.identify_variables(term, include_fixed=False))
        parts = {arguments[id(each)][0] for each in variables if id(each) in arguments}
        if others := [each.name for each in variables if id(each) not in arguments]:
            raise NotSeparableError(
                f"is nonlinear in {listed(others)}: {term!s:.200}; only a part's own capacity, "
                "width or units may be. Measures and your own variables must enter linearly"
            )
        if len(parts) > 1:
            raise NotSeparableError(
                f"is nonlinear in two parts at once: {term!s:.200}; each term may use the size of "
                "one part. Take logarithms of a product, multiply a ratio out, or use binaries"
            )
        if not can_be_enclosed(formula := _formula(term, arguments)):
            raise NotSeparableError(
                f"has the nonlinear term {term!s:.200}; a width takes only arithmetic, powers, "
                "sqrt, exp, log and abs. Write it in the part's capacity, which takes any function"
            )
        yield factor, parts.pop(), formula, f"{term!s:.200}"


def _is_constant(node: Any) -> bool:
    return not hasattr(node, "is_fixed") or bool(node.is_fixed())


def _summands(node: Any, factor: float) -> Iterator[tuple[float, Any]]:
    children: Any = node.args if node.is_expression_type() else ()
    constant = [_is_constant(child) for child in children]
    if node.is_named_expression_type():
        yield from _summands(node.expr, factor)
    elif isinstance(node, expr.SumExpression) and not any(constant):
        for child in children:
            yield from _summands(child, factor)
    elif isinstance(node, expr.NegationExpression):
        yield from _summands(children[0], -factor)
    elif isinstance(node, expr.ProductExpression) and any(constant):
        first = constant.index(True)
        yield from _summands(children[1 - first], factor * value(children[first]))
    elif isinstance(node, expr.DivisionExpression) and constant[1]:
        yield from _summands(children[0], factor / value(children[1]))
    else:
        yield factor, node


def _formula(node: Any, arguments: Arguments) -> Formula:
    if _is_constant(node):
        return float(value(node))
    if node.is_variable_type():
        return arguments[id(node)][1]
    if node.is_named_expression_type():
        return _formula(node.expr, arguments)
    children = [_formula(child, arguments) for child in node.args]
    for kind, function in _FOLDED.items():
        if isinstance(node, kind):
            return folded(function, children)
    if isinstance(node, expr.InequalityExpression):
        return Call(np.less if node.strict else np.less_equal, tuple(children))
    if isinstance(node, expr.Expr_ifExpression):
        return Call(np.where, tuple(children))
    if isinstance(node, expr.UnaryFunctionExpression | expr.NegationExpression):
        return Call(_UNARY[node.getname()], tuple(children))
    raise NotSeparableError(
        f"has the nonlinear term {node!s:.200}, whose function is not known; write it with "
        "Pyomo's own functions and Expr_if, or as a Piecewise"
    )
