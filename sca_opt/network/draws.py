"""Draws: a quantity that is a number, or random for each person or each load.

A draw is a number, the ends `(low, high)` of a uniform distribution, or a `Distribution`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from sca_opt import limits
from sca_opt.errors import suggestion
from sca_opt.network.fields import FrozenMap, check_choice, check_list, check_number

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Distribution(FrozenMap):
    """The keys of a draw that is written as a table."""


Draw = float | tuple[float, float] | Distribution

# The keys that each distribution needs, in each way of stating it. `min` and `max` may be added.
_PARAMETERS: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean", "sd")],
    "lognormal": [("mu", "sigma"), ("mean", "sd")],
    "triangular": [("min", "mode", "max")],
    "uniform": [("min", "max")],
}
_TAIL = 1e-9  # An open end is cut off at this chance, so that every draw has a least and a most.
_LEAST_KEPT = 1e-6  # of a distribution, between its `min` and its `max`
_MOST_LOG = 50.0
_POINTS_OF_A_MEAN = 256


def is_distribution(value: object) -> bool:
    """Whether a table is a draw, and not one of draws by name."""
    if not isinstance(value, Mapping):
        return False
    if set(value) == {"values"}:  # With a number or shares, it is the name of a part or a room.
        return not isinstance(value["values"], int | float | Mapping)
    return isinstance(value.get("distribution"), str)


def check_draw(value: object, low: float, high: float, what: str = "a number") -> Draw:
    """Raises ValueError. A distribution that reaches past `low` or `high` is truncated there."""
    if isinstance(value, Mapping):
        return _check_table({str(key): item for key, item in value.items()}, low, high)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return check_number(value, low, high)
    ends = [check_number(end, low, high) for end in value]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(
            f"must be {what}, or [low, high], not {value!r:.60}; "
            "write observed ones as { values = [...] }"
        )
    return ends[0], ends[1]


def _check_table(keys: dict[str, Any], low: float, high: float) -> Distribution:
    kind = keys.pop("distribution", None)
    if kind is None and "values" not in keys:
        raise ValueError("a table needs a `distribution`, or observed `values`")
    forms: list[tuple[str, ...]] = [("values",)]
    if kind is not None:
        forms = _PARAMETERS[check_choice(kind, tuple(_PARAMETERS))]
    known = [key for form in forms for key in form] + ["min", "max"]
    for key in keys.keys() - set(known):
        hint = suggestion(key, known) or f"; it takes {', '.join(dict.fromkeys(known))}"
        raise ValueError(f"unknown key '{key}'{hint}")
    if not any(
        keys.keys() | {"min", "max"} == {*form, "min", "max"} and keys.keys() >= {*form}
        for form in forms
    ):
        needs = ", or ".join(" and ".join(f"`{key}`" for key in form) for form in forms)
        raise ValueError(f"a {kind} distribution needs {needs}")
    checked = {key: _check_parameter(key, item, low, high) for key, item in keys.items()}
    if (least := checked.get("min", low)) > (most := checked.get("max", high)):
        raise ValueError(f"`min`, {least:g}, is above `max`, {most:g}")
    if kind is None:
        if not any(least <= each <= most for each in checked["values"]):
            raise ValueError("none of the `values` is between `min` and `max`")
        return Distribution(checked)
    draw = Distribution({"distribution": kind, **checked})
    if not least <= draw.get("mode", least) <= most:
        raise ValueError("`mode` must be between `min` and `max`")
    if kind == "lognormal" and draw.get("mean") == 0:
        raise ValueError("the `mean` of a lognormal distribution must be above 0")
    if kind in ("normal", "lognormal"):
        first, last = _kept_shares(draw, low, high)
        if last - first < _LEAST_KEPT:
            raise ValueError(f"next to none of the distribution is from {least:g} to {most:g}")
    return draw


def _check_parameter(key: str, value: Any, low: float, high: float) -> Any:
    try:
        if key == "values":
            return tuple(check_number(each, low, high) for each in check_list(value))
        if key == "mu" and isinstance(value, int | float) and value < 0:
            return -check_number(-value, 0, _MOST_LOG)
        ranges = {"mu": (0, _MOST_LOG), "sigma": (0, 5), "sd": (0, high)}
        return check_number(value, *ranges.get(key, (low, high)))
    except ValueError as error:
        raise ValueError(f"`{key}` {error}") from None


def _normal_form(draw: Distribution) -> tuple[float, float]:
    """The mean and the standard deviation of the draw, or of its logarithm if it is lognormal."""
    if "mu" in draw:
        return draw["mu"], draw["sigma"]
    if draw["distribution"] == "normal":
        return draw["mean"], draw["sd"]
    variance = math.log1p((draw["sd"] / draw["mean"]) ** 2)
    return math.log(draw["mean"]) - variance / 2, math.sqrt(variance)


def _kept_shares(draw: Distribution, low: float, high: float) -> tuple[float, float]:
    """The distribution function at the two points of truncation."""
    centre, spread = _normal_form(draw)

    def share(end: float, if_equal: float) -> float:
        if draw["distribution"] == "lognormal":
            end = math.log(end) if end else -math.inf
        if not spread:
            return if_equal if math.isclose(end, centre) else float(end > centre)
        return math.erfc((centre - end) / spread / math.sqrt(2)) / 2

    first, last = share(draw.get("min", low), 0.0), share(draw.get("max", high), 1.0)
    return max(first, _TAIL), min(last, 1 - _TAIL)


class Range(tuple[float, float]):
    """The values that one kind of quantity may take, and its draws within them."""

    def check(self, value: object, what: str = "a number") -> Draw:
        return check_draw(value, *self, what)

    def quantile(self, draw: Draw, shares: Any) -> NDArray[np.float64]:
        """The values that these shares of all draws stay within. Uniform shares give a sample."""
        import numpy as np

        shares = np.asarray(shares, float)
        if not isinstance(draw, Distribution):
            low, high = draw if isinstance(draw, tuple) else (draw, draw)
            return np.asarray(low + (high - low) * shares)
        low, high, kind = (
            draw.get("min", self[0]),
            draw.get("max", self[1]),
            draw.get("distribution"),
        )
        if kind is None:
            kept = np.sort([each for each in draw["values"] if low <= each <= high])
            return np.asarray(kept[np.maximum(np.ceil(shares * len(kept)).astype(int), 1) - 1])
        if kind == "uniform":
            return self.quantile((low, high), shares)
        if kind == "triangular":
            below, above = draw["mode"] - low, high - draw["mode"]
            rising = low + np.sqrt(shares * (high - low) * below)
            falling = high - np.sqrt((1 - shares) * (high - low) * above)
            return np.asarray(np.where(shares * (high - low) < below, rising, falling))
        from scipy.special import ndtri

        (centre, spread), (first, last) = _normal_form(draw), _kept_shares(draw, *self)
        values = centre + spread * ndtri(first + (last - first) * shares)
        return np.asarray(np.clip(np.exp(values) if kind == "lognormal" else values, low, high))

    def ends(self, draw: Draw) -> tuple[float, float]:
        """The least and the most that can be drawn."""
        if not isinstance(draw, Distribution):
            return draw if isinstance(draw, tuple) else (draw, draw)
        least, most = self.quantile(draw, [0, 1]).tolist()
        return least, most

    def is_random(self, draw: Draw) -> bool:
        least, most = self.ends(draw)
        return least < most

    def mean(self, draw: Draw) -> float:
        """Near enough for planning work and memory."""
        if not isinstance(draw, Distribution):
            return sum(self.ends(draw)) / 2
        shares = [(point + 0.5) / _POINTS_OF_A_MEAN for point in range(_POINTS_OF_A_MEAN)]
        return float(self.quantile(draw, shares).mean())


DELAYS = Range((0.0, limits.MAX_SECONDS))
SPEED_FACTORS = Range((0.05, 5.0))
INTERVALS = Range((1.0, limits.MAX_SECONDS))
HEAD_COUNTS = Range((0.0, limits.MAX_OCCUPANTS))


def check_delay(value: object) -> Draw:
    return DELAYS.check(value, "seconds")


Delay = Annotated[Any, BeforeValidator(check_delay)]
SpeedFactor = Annotated[Any, BeforeValidator(lambda value: SPEED_FACTORS.check(value))]


def rounded_up(people: float) -> int:
    return math.ceil(round(people, 9))


def scaled(draw: Draw, factor: float) -> Draw:
    """The draw of `factor` times the quantity."""
    if not factor:
        return 0.0
    if isinstance(draw, tuple):
        return draw[0] * factor, draw[1] * factor
    if not isinstance(draw, Distribution):
        return draw * factor
    changes = {
        key: draw[key] * factor for key in draw.keys() & {"mean", "sd", "min", "mode", "max"}
    }
    changes |= {"mu": draw["mu"] + math.log(factor)} if "mu" in draw else {}
    changes |= (
        {"values": tuple(each * factor for each in draw["values"])} if "values" in draw else {}
    )
    return Distribution(draw | changes)


def in_words(draw: Draw) -> str:
    if isinstance(draw, tuple):
        return f"{draw[0]:g} to {draw[1]:g}"
    if not isinstance(draw, Distribution):
        return f"{draw:g}"
    keys = ", ".join(f"{key} {value:g}" for key, value in draw.items() if isinstance(value, float))
    name = draw.get("distribution") or f"{len(draw['values']):,} observed values"
    return f"{name} ({keys})" if keys else name
