"""Simulated annealing, as an example of a heuristic. Many chains run side by side, so that each
call of the oracle judges a batch.

    sca-opt compare building.toml --heuristic models/heuristics/annealing.py
"""

from typing import Any

import numpy as np

import sca_opt


def anneal(judge: sca_opt.Oracle, seed: int = 0, chains: int = 32, sweeps: int = 60) -> Any:
    """A chain's state is, for each corridor, a position among its `choices`."""
    rng, count = np.random.default_rng(seed), len(judge.names)
    last = np.array([len(own) - 1 for own in judge.choices])

    def capacities(states: Any) -> Any:
        return [[own[at] for own, at in zip(judge.choices, state, strict=True)] for state in states]

    def energies(states: Any) -> Any:
        verdict = judge(capacities(states))
        return np.where(
            verdict.feasible, -verdict.cost if judge.maximised else verdict.cost, np.inf
        )

    starts = np.minimum(np.geomspace(1, 5000, 40).astype(int)[:, None], last)
    best, least = starts[(first := energies(starts)).argmin()], first.min()
    if least == np.inf:
        raise ValueError("no design with equal capacities is feasible, so there is no start")
    states, now = np.tile(best, (chains, 1)), np.full(chains, least)
    for cooling in np.geomspace(1, 1e-3, sweeps * count):
        trials = states.copy()
        for sign in (-1, 1):  # One corridor shrinks, and in half the chains another grows.
            picked = np.arange(chains), rng.integers(count, size=chains)
            steps = rng.geometric(1 / (1 + 0.4 * cooling * states[picked]))
            trials[picked] += sign * steps * (sign < 0 or rng.random(chains) < 0.5)
        trials = trials.clip(0, last)
        tried, temperature = energies(trials), 0.03 * cooling * abs(least) / count
        is_taken = tried <= now + temperature * rng.exponential(size=chains)
        states[is_taken], now[is_taken] = trials[is_taken], tried[is_taken]
        if now.min() < least:
            best, least = states[now.argmin()].copy(), now.min()
    return capacities([best])[0]
