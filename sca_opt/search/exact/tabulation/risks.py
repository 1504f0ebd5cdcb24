"""A limit on risks in the tables: the bursts that reach a corridor, and those that have ended.

The total never falls when a figure rises, so smaller is better here too. As in the master, a piece
of several sizes counts no risk.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sca_opt.formulation.cuts.ranges import Range
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.tabulation.indices import Indices
from sca_opt.search.exact.tabulation.table import Figure, Figures, Risk, Table

MOST_SHARE = 1 + 1e-9  # of a limit, with room for rounding
_WEIGHT_OF_BURST = 0.3  # at the least, as a share of the total's


class RiskDuals(NamedTuple):
    of_limit: float
    of_own: dict[int, float]  # for each corridor, of its bursts being at least its own risk


def own_risks(limit: RiskLimit, ranges: Mapping[int, Range]) -> dict[int, Floats]:
    """By option, for each corridor that bursts pass, in flow order."""
    return {
        j: np.array(
            [
                limit.share(j, piece.first) if j in limit.risks and piece.first == piece.last else 0
                for piece in found.window.pieces
            ]
        )
        for j, found in ranges.items()
        if j in limit.risks or j in limit.overlap.sources
    }


class PricedLimit:
    """A corridor's bursts are at least its own risk and what it inherits, and so any mix of them.

    What they add to the priced total is split between those two, so the prices make a bound.
    """

    def __init__(
        self, problem: Problem, number: int, ranges: Mapping[int, Range], duals: RiskDuals
    ) -> None:
        limit = problem.risk_limits[number]
        self._overlap, self._own = limit.overlap, own_risks(limit, ranges)
        self.price, self._total = max(duals.of_limit, 0.0), Risk(number, None)
        self._weight = max(self.price, *problem.place_costs(), 1.0)
        self._of_inherited: dict[int, float] = {}
        self.of_options: dict[int, Floats] = {}
        for j in reversed(self._own):
            worth = self.price * self._overlap.ending(j)
            worth += sum(share * self._of_inherited[k] for k, share in self._heirs(j))
            of_own = np.clip(duals.of_own[j], 0, worth) if j in self._overlap.sources else worth
            self.of_options[j], self._of_inherited[j] = of_own * self._own[j], worth - of_own

    def _heirs(self, j: int) -> list[tuple[int, float]]:
        return [(k, share) for k, share in self._overlap.heirs.get(j, {}).items() if k in self._own]

    def charge(self, figures: Figures, j: int, picks: Indices) -> None:
        """Bring the figures up to date, for a corridor that gets these options."""
        if j not in self._own:
            return
        passing = self._own[j][picks]
        if inherited := figures.pop(self._total._replace(into=j), None):
            passing = np.maximum(passing, inherited.values)
        onward = [(k, share, self._of_inherited[k]) for k, share in self._heirs(j)]
        for into, share, price in [(None, self._overlap.ending(j), self.price), *onward]:
            key = self._total._replace(into=into)
            values = share * passing + (figures[key].values if key in figures else 0.0)
            weight = self._weight * (1 if into is None else _WEIGHT_OF_BURST)
            figures[key] = Figure(values, price, max(price, weight))


def within_limits(table: Table) -> NDArray[np.bool_]:
    used = (f.values for key, f in table.figures.items() if isinstance(key, Risk))
    most: Floats = np.max([np.zeros(len(table)), *used], axis=0)
    return most <= MOST_SHARE
