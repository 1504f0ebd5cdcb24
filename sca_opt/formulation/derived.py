"""Derived columns: nonlinear terms and measures, whose values follow from the design.

In the user's rows they are plain columns with wide bounds, so whatever solves those rows alone
solves a relaxation. A design fixes them at their true values, and the master encloses them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sca_opt.formulation.measures.measure import Measure
from sca_opt.formulation.nonlinear.terms import NonlinearPart, Term


@dataclass(frozen=True)
class Derived:
    """`measures` are by column. `rises` is what one size more typically adds to each term."""

    nonlinear: Sequence[NonlinearPart] = ()
    measures: Mapping[int, Measure] = field(default_factory=dict)
    rises: Mapping[int, float] = field(default_factory=dict)

    @property
    def columns(self) -> set[int]:
        return {*self.measures, *self.rises}

    @property
    def terms(self) -> list[tuple[NonlinearPart, Term]]:
        return [(own, term) for own in self.nonlinear for term in own.terms]

    def without_lanes(self, gone: set[int]) -> "Derived":
        """With the measures of these lanes left free."""
        kept = {
            column: each for column, each in self.measures.items() if gone.isdisjoint(each.lanes)
        }
        return replace(self, measures=kept)
