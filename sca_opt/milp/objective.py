"""The objective, brought to a scale at which the solver's tolerances are harmless."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sca_opt.errors import ModelError
from sca_opt.milp.program import Program
from sca_opt.milp.rounding import FLOAT_NOISE, common_step
from sca_opt.milp.stages import needs_stages

# How far the dearest step of a column may be from the cheapest. Whole columns can be solved for
# digit by digit; continuous ones cannot.
_WIDEST_WHOLE, _WIDEST_CONTINUOUS = 1e12, 1e9
_MOST_STEPS = 1e7


@dataclass(frozen=True)
class Objective:
    """The search minimises a *score*; the user sees `constant + unit * score`.

    `terms` are the user's coefficients by column, and `cost` those of the score.
    """

    terms: Mapping[int, float]
    constant: float
    unit: float  # negative when maximising
    whole: bool  # every design has a whole score
    cost: Mapping[int, float]
    staged: bool = False  # the costs are so far apart that the solver takes them digit by digit

    @classmethod
    def of(
        cls,
        terms: Mapping[int, float],
        columns: Program,
        constant: float = 0.0,
        maximise: bool = False,
    ) -> "Objective":
        terms = {column: value for column, value in terms.items() if value}
        sizes = dict(zip(terms, columns.step_sizes(terms.items()), strict=True))
        _refuse_if_too_wide(sizes, columns)
        distinct = set(sizes.values()) or {1.0}
        is_whole = all(columns.integer[column] for column in terms)
        step = common_step(distinct, _MOST_STEPS) if is_whole else None
        unit = (step or min(distinct)) * (-1 if maximise else 1)
        cost = {
            c: float(round(v / unit)) if step else _denoised(v / unit) for c, v in terms.items()
        }
        priced = columns.copy()
        priced.cost = cost
        return cls(terms, float(constant), unit, step is not None, cost, needs_stages(priced))

    def score(self, values: Sequence[float]) -> float:
        return math.fsum(value * values[column] for column, value in self.cost.items())

    def value(self, values: Sequence[float]) -> float:
        terms = (value * values[column] for column, value in self.terms.items())
        return math.fsum([self.constant, *terms])

    def shown(self, score: float) -> float:
        return self.constant + self.unit * score

    def tolerance(self, score: float) -> float:
        """Scores closer than this count as equal. A score of 1 is the cheapest step, or less."""
        if self.whole:
            return 1e-6 + FLOAT_NOISE * abs(score)
        return 1e-3 + FLOAT_NOISE * abs(score) if self.staged else 1e-5 + 1e-12 * abs(score)

    def rounded_up(self, bound: float) -> float:
        if not self.whole or not math.isfinite(bound):
            return bound
        return float(math.ceil(bound - 1e-4 - 1e-12 * abs(bound)))

    def refuse_if_blurred(self, values: Sequence[float], names: Sequence[str]) -> None:
        """No optimum is claimed where the total hides the cheapest step in its rounding."""
        total = math.fsum(abs(value * values[column]) for column, value in self.cost.items())
        if self.tolerance(total) > 0.5:
            cheapest = min(self.cost, key=lambda column: abs(self.cost[column]))
            raise ModelError(
                f"the objective comes to {total:.3g} times its cost of '{names[cheapest]}', which "
                "is lost in the rounding; no proof holds, so set negligible costs to 0"
            )


def _denoised(value: float) -> float:
    return float(round(value)) if abs(round(value) - value) <= FLOAT_NOISE * abs(value) else value


def _refuse_if_too_wide(sizes: Mapping[int, float], columns: Program) -> None:
    cheapest = min(sizes, key=sizes.__getitem__, default=0)
    for column, size in sizes.items():
        widest = _WIDEST_WHOLE if columns.integer[column] else _WIDEST_CONTINUOUS
        if size > widest * sizes[cheapest] * (1 + FLOAT_NOISE):
            raise ModelError(
                f"the costs run from {sizes[cheapest]:g} for '{columns.names[cheapest]}' to "
                f"{size:g} for '{columns.names[column]}'; no proof holds past a ratio of "
                f"{widest:g}, so set the negligible ones to 0"
            )
