"""Interval arithmetic with slopes, which encloses a function of one variable between lines.

An `Enclosure` takes the place of a NumPy array in a formula. Each of its entries describes the
function on one interval, as a position runs through it from 0 to 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Span = tuple[Any, Any]  # arrays of lower and of upper bounds


@dataclass(frozen=True, eq=False)
class Enclosure(NDArrayOperatorsMixin):
    """The exact values at both ends, and bounds on the `value` and the `slope` between them."""

    start: Any
    end: Any
    value: Span
    slope: Span

    @classmethod
    def of(cls, start: Any, end: Any, value: Span, slope: Span) -> "Enclosure":
        """With the bounds on the value tightened by those on the slope."""
        least, most = slope
        low = np.fmax(start + np.minimum(least, 0), end - np.maximum(most, 0))
        high = np.fmin(start + np.maximum(most, 0), end - np.minimum(least, 0))
        return cls(start, end, (np.fmax(value[0], low), np.fmin(value[1], high)), slope)

    @classmethod
    def line(cls, start: Any, end: Any) -> "Enclosure":
        return cls(start, end, _ordered(start, end), (end - start,) * 2)

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **_: Any) -> Any:
        if function is np.power and isinstance(arguments[1], Enclosure):
            return np.exp(arguments[1] * np.log(arguments[0]))
        enclosed = [a if isinstance(a, Enclosure) else Enclosure.line(a, a) for a in arguments]
        ends = function(*(a.start for a in enclosed)), function(*(a.end for a in enclosed))
        return Enclosure.of(*ends, *RULES[function](*enclosed))


def _ordered(one: Any, other: Any) -> Span:
    return np.minimum(one, other), np.maximum(one, other)


def _plus(a: Span, b: Span) -> Span:
    return a[0] + b[0], a[1] + b[1]


def _negated(a: Span) -> Span:
    return -a[1], -a[0]


def _times(a: Span, b: Span) -> Span:
    corners = [np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b]
    return np.minimum.reduce(corners), np.maximum.reduce(corners)


def _magnitude(a: Span) -> Span:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(a[1], -a[0])


def _raised(a: Span, power: Any) -> Span:
    """Where a fractional power is undefined, it is left out."""
    is_even, is_odd = power % 2 == 0, power % 2 == 1
    base = np.where(is_even, _magnitude(a), np.where(is_odd, a, np.maximum(a, 0)))
    low, high = _ordered(base[0] ** power, base[1] ** power)
    has_pole = is_odd & (power < 0) & (a[0] < 0) & (a[1] >= 0)
    return np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high)


def _product(a: Enclosure, b: Enclosure) -> tuple[Span, Span]:
    return _times(a.value, b.value), _plus(_times(a.slope, b.value), _times(a.value, b.slope))


def _quotient(a: Enclosure, b: Enclosure) -> tuple[Span, Span]:
    inverse = _raised(b.value, -1.0)
    value = _times(a.value, inverse)
    return value, _times(_plus(a.slope, _negated(_times(value, b.slope))), inverse)


def _power(a: Enclosure, power: Any) -> tuple[Span, Span]:
    derivative = _times(_raised(a.value, power - 1), (power, power))
    return _raised(a.value, power), _times(derivative, a.slope)


def _exp(a: Enclosure) -> tuple[Span, Span]:
    value = np.exp(a.value[0]), np.exp(a.value[1])
    return value, _times(value, a.slope)


def _log(a: Enclosure, factor: float = 1.0) -> tuple[Span, Span]:
    low, high = np.maximum(a.value[0], 0.0), np.maximum(a.value[1], 0.0)
    value = factor * np.log(low), factor * np.log(high)
    return value, _times((factor / high, factor / low), a.slope)


def _abs(a: Enclosure) -> tuple[Span, Span]:
    signs = np.where(a.value[0] >= 0, 1.0, -1.0), np.where(a.value[1] > 0, 1.0, -1.0)
    return _magnitude(a.value), _times(signs, a.slope)


# The functions that can be enclosed. Each gives the bounds on the value and on the slope.
RULES: dict[Any, Callable[..., tuple[Span, Span]]] = {
    np.add: lambda a, b: (_plus(a.value, b.value), _plus(a.slope, b.slope)),
    np.subtract: lambda a, b: (
        _plus(a.value, _negated(b.value)),
        _plus(a.slope, _negated(b.slope)),
    ),
    np.negative: lambda a: (_negated(a.value), _negated(a.slope)),
    np.multiply: _product,
    np.divide: _quotient,
    np.power: lambda a, b: _power(a, b.start),
    np.sqrt: lambda a: _power(a, 0.5),
    np.exp: _exp,
    np.log: _log,
    np.log10: lambda a: _log(a, 1 / np.log(10)),
    np.absolute: _abs,
}
