"""The objective, brought to a scale at which the solver's tolerances are harmless."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from sca_opt.errors import ModelError

_WIDEST_SPREAD = 1e12
_MOST_STEPS = 1e7


def _common_step(sizes: set[float]) -> float | None:
    """The largest number of which all are whole multiples, if there is one of a useful size."""
    smallest, parts = min(sizes), 1
    for size in sizes:
        ratio = size / smallest
        fraction = Fraction(ratio).limit_denominator(10_000)
        parts = math.lcm(parts, fraction.denominator)
        if abs(fraction - ratio) > 1e-14 * ratio or parts > 10_000:
            return None
    return smallest / parts if max(sizes) / smallest * parts <= _MOST_STEPS else None


@dataclass(frozen=True)
class Objective:
    """The search minimises a score; the user sees `constant + unit * score`."""

    terms: Mapping[int, float]
    constant: float
    unit: float  # negative when maximising
    whole: bool  # every design has a whole score
    cost: Mapping[int, float]

    @classmethod
    def of(
        cls,
        terms: Mapping[int, float],
        integer: Sequence[bool],
        constant: float = 0.0,
        maximise: bool = False,
    ) -> "Objective":
        terms = {column: value for column, value in terms.items() if value}
        sizes = {abs(value) for value in terms.values()} or {1.0}
        if max(sizes) > _WIDEST_SPREAD * min(sizes):
            raise ModelError(
                f"the costs run from {min(sizes):g} to {max(sizes):g}; no proof holds past a "
                f"ratio of {_WIDEST_SPREAD:g}, so set the negligible ones to 0"
            )
        step = _common_step(sizes) if all(integer[column] for column in terms) else None
        unit = (step or max(min(sizes), max(sizes) / 1e9)) * (-1 if maximise else 1)
        cost = {c: float(round(v / unit)) if step else v / unit for c, v in terms.items()}
        return cls(terms, constant, unit, step is not None, cost)

    def score(self, values: Sequence[float]) -> float:
        return math.fsum(value * values[column] for column, value in self.cost.items())

    def value(self, values: Sequence[float]) -> float:
        terms = (value * values[column] for column, value in self.terms.items())
        return math.fsum([self.constant, *terms])

    def shown(self, score: float) -> float:
        return self.constant + self.unit * score

    def tolerance(self, score: float) -> float:
        """Scores closer than this count as equal."""
        return 1e-6 + 1e-13 * abs(score) if self.whole else 1e-5 + 1e-12 * abs(score)

    def rounded_up(self, bound: float) -> float:
        if not self.whole or not math.isfinite(bound):
            return bound
        return float(math.ceil(bound - 1e-4 - 1e-12 * abs(bound)))
