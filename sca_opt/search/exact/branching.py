"""Branch and bound on a small master, with the oracle at the leaves.

HiGHS cannot be told that a design is rejected, so it starts afresh after each. At loose thresholds
that happens often. Here a rejected design only splits its branch, until every size is fixed.
Each branch is closed by a bound that is worked out here, so no solver is trusted.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.relaxation import Floats, Priced
from sca_opt.search.exact.flow_bounds import Ranged
from sca_opt.search.exact.narrowing import is_wide
from sca_opt.search.exact.relaxed_master import relaxed
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.state import Search

MOST_CORRIDORS = 30
_MOST_EFFORT, _SHARE_OF_TIME = 1_000_000, 0.6  # The effort is solves times columns.
_WHOLE, _MOST_GAIN = 1e-6, 1e6
# What branching at a corridor gains is tried out this often, for at most so many in one branch.
_RELIABLE, _MOST_TRIED = 2, 8
_SOLVES_BETWEEN_MENDINGS = 150

Limits = Sequence[tuple[int, float, float]]  # columns, each with new bounds


class _Branch(NamedTuple):
    limits: Limits
    on_solved: Callable[[float], None] | None = None  # is told its bound


class _GiveUpError(Exception):
    """The time or the effort is spent, or the solver gave no prices to check."""


def suits_branching(search: Search, ranged: Ranged) -> bool:
    is_plain = ranged.problem.is_plain and not ranged.problem.ties
    is_small = len(ranged.ranges) <= MOST_CORRIDORS and is_wide(ranged.ranges)
    return is_plain and is_small and search.target_gap == 0


class Branching:
    """For a plain problem, in which the sizes alone decide whether a design is accepted."""

    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master, self._problem = search, master, master.problem
        self._clock = search.clock.slice(_SHARE_OF_TIME * search.clock.left)
        self._relaxation, self._solves, self._next_mending = relaxed(master), 0, 0
        own = (c for c in master.owner if c >= 2 * self._problem.size)
        self._binaries = np.array([c for c in own if master.program.integer[c]], int)
        # Gains are pooled over a corridor's pieces, and over the streams into it.
        pieces = {c for columns in master.columns.values() for c in columns.reached}
        self._pool = np.array([2 * master.owner[c] + (c in pieces) for c in self._binaries], int)
        self._gains, self._tries = np.zeros((2, 2, 2 * self._problem.size))

    def run(self) -> None:
        """Prove the best design optimal, or leave the search with the best that was found."""
        stack = [self._explore(_Branch([]))]
        try:
            while stack and not self._search.settled:
                if (branch := next(stack[-1], None)) is None:
                    stack.pop()
                else:
                    stack.append(self._explore(branch))
        except _GiveUpError:
            pass
        if not stack:
            self._search.raise_bound(self._search.score)
        self._search.log("branching")

    @property
    def _cutoff(self) -> float:
        return self._problem.objective.cutoff(self._search.score)

    def _narrow(self, limits: Limits) -> Limits:
        """Returns what undoes it."""
        relaxation = self._relaxation
        before = [(c, relaxation.low[c], relaxation.high[c]) for c, _, _ in limits]
        for column, low, high in limits:
            relaxation.bound_column(column, low, high)
        return before[::-1]

    def _solve(self) -> Priced:
        self._solves += 1
        found = self._relaxation.minimise(self._relaxation.cost, self._clock, self._cutoff)
        if found is None or self._solves * len(found.reduced) > _MOST_EFFORT:
            raise _GiveUpError
        return found

    def _explore(self, branch: _Branch) -> Iterator[_Branch]:
        """Yield the branches of this one, while its own limits are in force."""
        undo, node = self._narrow(branch.limits), self._solve()
        if branch.on_solved:
            branch.on_solved(node.bound)
        if node.point is not None:
            undo = [*self._narrow(self._too_dear(node)), *undo]
            yield from self._branches(node.bound, node.point)
        self._narrow(undo)

    def _too_dear(self, node: Priced) -> Limits:
        """Binaries whose other value would alone put the cost over the cutoff."""
        columns, relaxation = self._binaries, self._relaxation
        is_free = relaxation.low[columns] < relaxation.high[columns]
        is_dear = np.abs(node.reduced[columns]) > self._cutoff - node.bound + _WHOLE
        values = ((int(c), float(node.reduced[c] < 0)) for c in columns[is_free & is_dear])
        return [(column, value, value) for column, value in values]

    def _branches(self, bound: float, point: Floats) -> Iterator[_Branch]:
        values = point[self._binaries]
        is_free = self._relaxation.low[self._binaries] < self._relaxation.high[self._binaries]
        split = np.flatnonzero(is_free & (np.minimum(values, 1 - values) > _WHOLE))
        if not len(split):
            yield from map(_Branch, self._past_a_design(point))
            return
        chosen = self._best_to_branch_on(split, values, bound)
        for value in (round(values[chosen]), 1 - round(values[chosen])):
            learn = partial(self._learn, chosen, value, values[chosen], bound)
            yield _Branch([(int(self._binaries[chosen]), value, value)], learn)

    def _learn(self, which: int, value: int, was: float, before: float, after: float) -> None:
        gain = max(min(after, self._cutoff + 2, before + _MOST_GAIN) - before, 0.0)
        self._gains[value, self._pool[which]] += gain / (abs(value - was) + 0.05)
        self._tries[value, self._pool[which]] += 1

    def _best_to_branch_on(self, split: np.ndarray, values: Floats, bound: float) -> int:
        """That with the largest product of the gains that are expected of its two branches."""
        untried = (
            i
            for i in split[np.argsort(abs(values[split] - 0.5))]
            if self._tries[:, self._pool[i]].min() < _RELIABLE
        )
        for which in islice(untried, _MOST_TRIED):
            for value in (0, 1):
                undo = self._narrow([(int(self._binaries[which]), value, value)])
                self._learn(which, value, values[which], bound, self._solve().bound)
                self._narrow(undo)
        mean = self._gains[:, self._pool[split]] / np.maximum(self._tries[:, self._pool[split]], 1)
        expected = np.maximum(mean * [values[split], 1 - values[split]], 1e-3)
        return int(split[expected.prod(axis=0).argmax()])

    def _past_a_design(self, point: Floats) -> Iterator[Limits]:
        """Offer it, and split off the rest of the branch, at the first size that is still open."""
        search, relaxation = self._search, self._relaxation
        capacity = self._problem.capacities_in(
            np.clip(point, relaxation.low, relaxation.high).tolist()
        )
        for j in set(self._problem.parts).difference(self._master.ranges):
            capacity[j] = self._problem.sizes[j].first  # Nobody uses it.
        if not search.offer(capacity) and self._solves >= self._next_mending:
            self._next_mending = self._solves + _SOLVES_BETWEEN_MENDINGS
            mend(search, capacity)
        is_open = (j for j in self._master.ranges if relaxation.low[j] < relaxation.high[j])
        for j in islice(is_open, 1):  # The ranges are in flow order.
            low, high, size = int(relaxation.low[j]), int(relaxation.high[j]), capacity[j]
            parts = ((size, size), (low, size - 1), (size + 1, high))
            yield from (own for a, b in parts if a <= b and (own := self._of_sizes(j, a, b)))

    def _of_sizes(self, j: int, first: int, last: int) -> Limits:
        """Limits to these sizes and their pieces; none if the branch has no such piece."""
        relaxation, limits = self._relaxation, [(j, float(first), float(last))]
        pieces, reached = self._master.ranges[j].window.pieces, self._master.columns[j].reached
        held = [i for i, piece in enumerate(pieces) if piece.first <= last and piece.last >= first]
        for i, column in enumerate(reached if held else ()):
            low = max(relaxation.low[column], i <= held[0])
            high = min(relaxation.high[column], i <= held[-1])
            if low > high:
                return []
            limits.append((column, float(low), float(high)))
        return limits if held else []
