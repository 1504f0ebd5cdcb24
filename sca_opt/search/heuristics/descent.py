"""Descent on the true objective, a part at a time. It sees measures, terms and all rows."""

import math

import numpy as np

from sca_opt.clock import Clock, until
from sca_opt.queueing.curves import Floats, Ints
from sca_opt.search.designs import accept
from sca_opt.search.scoring import Scorer
from sca_opt.search.state import Search

_SHARES = (0.04, 0.08, 0.15, 0.3, 0.5)  # Beside steps of 1 to 3, a size moves by these of itself.
_MOST_NUMBERS = 200_000  # sizes in one batch of designs


def descend(search: Search, clock: Clock | None = None) -> None:
    """Try several sizes for each part alone, and then the best of each part together."""
    problem, scorer = search.problem, Scorer(search.problem)
    clock = clock or search.time_for_step(least_seconds=0.5, share=0.3)
    at_once = max(1, _MOST_NUMBERS // (problem.count * 2 * (len(_SHARES) + 4)))
    score = math.inf
    while search.best and search.score < score - problem.objective.tolerance(search.score):
        score = search.score
        for first in until(clock, range(0, len(problem.parts), at_once)):
            _improve(search, scorer, problem.parts[first : first + at_once], clock)


def _improve(search: Search, scorer: Scorer, parts: range, clock: Clock) -> None:
    assert search.best
    sizes = search.best.sizes[: len(search.problem.parts)]
    moves = [(j, size) for j in parts for size in _sizes_near(search, j, sizes[j])]
    if not moves:
        return
    trials = np.repeat([sizes], len(moves), axis=0).T
    trials[[j for j, _ in moves], range(len(moves))] = [size for _, size in moves]
    scores, gains = _scores(search, scorer, trials, clock), dict[int, int]()
    for index in scores.argsort():
        if scores[index] < search.score:
            gains.setdefault(*moves[index])
    if not gains:
        return
    trials = np.repeat([sizes], len(gains), axis=0).T
    for index, (j, size) in enumerate(gains.items()):
        trials[j, index:] = size
    best = _scores(search, scorer, trials, clock.with_grace(0.1)).argmin()
    search.offer(scorer.with_lanes(trials[:, [best]])[:, 0].tolist())


def _sizes_near(search: Search, j: int, size: int) -> set[int]:
    allowed, steps = search.problem.allowed[j], (1, 2, 3, *(int(s * size) for s in _SHARES))
    wanted = (2 * size, *(size + sign * step for step in steps for sign in (-1, 1)))
    return {*map(allowed.at_least, wanted), allowed.below(size) or size} - {size}


def _scores(search: Search, scorer: Scorer, parts: Ints, clock: Clock) -> Floats:
    """Infinite for the designs that are rejected."""
    problem, found = search.problem, scorer(scorer.with_lanes(parts))
    scores = (found.objective - problem.objective.constant) / problem.objective.unit
    scores[~found.is_accepted] = math.inf
    for index in until(clock, np.flatnonzero(found.is_open)):
        if design := accept(problem, found.sizes[:, index].tolist(), clock):
            scores[index] = design.score
    return scores
