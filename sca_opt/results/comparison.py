"""The exact method against coordinate search and other heuristics, on one network."""

from dataclasses import dataclass, field
from typing import Any

from sca_opt.limits import FORMAT
from sca_opt.results import tables, text, verdicts
from sca_opt.results.html import notebook_view
from sca_opt.results.result import Result


def gap_to(exact: Result, result: Result) -> float | None:
    """None unless the design meets every rule. The bound is the optimum if that is proven."""
    if exact.bound is None or result.objective is None or not result.feasible:
        return None
    gap = abs(result.objective - exact.bound) / (abs(exact.bound) or abs(result.objective) or 1)
    return gap if gap > 1e-9 else 0.0


@dataclass(frozen=True, repr=False)
class Comparison:
    """The exact method against coordinate search, on one problem.

    `safe` is there only if the designs were simulated; then each result has a `simulation`.
    `heuristics` holds the results of the user's own, by name.
    """

    name: str
    exact: Result
    coordinate: Result
    safe: Result | None = None
    maximised: bool = False
    heuristics: dict[str, Result] = field(default_factory=dict)

    @property
    def gaps(self) -> dict[str, float | None]:
        """How far each method's design is from the exact method's bound, as a share of that."""
        return {name: gap_to(self.exact, result) for name, result in self.results.items()}

    @property
    def saving(self) -> float | None:
        """How much better the exact design is; None unless both designs meet every rule."""
        ours, theirs = self.exact.objective, self.coordinate.objective
        if ours is None or theirs is None or not (self.exact.feasible and self.coordinate.feasible):
            return None
        return ours - theirs if self.maximised else theirs - ours

    @property
    def saving_share(self) -> float | None:
        if self.saving is None or not self.coordinate.objective:
            return None
        return self.saving / abs(self.coordinate.objective)

    @property
    def differences(self) -> dict[str, tuple[int, int]]:
        """The exact and the heuristic capacity of each corridor where they differ."""
        theirs = self.coordinate.capacity
        ours = self.exact.capacity.items()
        return {name: (c, theirs[name]) for name, c in ours if theirs.get(name, c) != c}

    @property
    def results(self) -> dict[str, Result]:
        named = {"coordinate": self.coordinate, "exact": self.exact, "safe": self.safe}
        return {name: result for name, result in (self.heuristics | named).items() if result}

    def to_dict(self) -> dict[str, Any]:
        pairs = self.differences.items()
        return {
            "format": FORMAT,
            "name": self.name,
            "saving": self.saving,
            "saving_share": self.saving_share,
            "differences": [{"name": n, "exact": a, "coordinate": b} for n, (a, b) in pairs],
            "exact": self.exact.to_dict(),
            "coordinate": self.coordinate.to_dict(),
            "safe": self.safe and self.safe.to_dict(),
            "heuristics": {name: result.to_dict() for name, result in self.heuristics.items()},
            "gaps": self.gaps,
        }

    def __str__(self) -> str:
        return text.comparison_text([self])

    def __repr__(self) -> str:
        return f"Comparison({self.name!r}, saving={self.saving})"

    def _repr_html_(self) -> str:
        return notebook_view(verdicts.of_comparison(self), tables.comparison_tables(self))
