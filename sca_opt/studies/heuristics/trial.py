"""Run a user's heuristic on a clock, and turn whatever comes of it into a `Result`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sca_opt.clock import Clock
from sca_opt.errors import InputError, ModelError
from sca_opt.formulation.hooks import as_model_error, filename_of
from sca_opt.network import Network
from sca_opt.queueing.curves import Ints
from sca_opt.results.parts import Round
from sca_opt.results.result import Result
from sca_opt.studies.evaluate_model import evaluated_model
from sca_opt.studies.given_design import GivenDesign, design_of_sizes
from sca_opt.studies.heuristics.oracle import Oracle, Verdict
from sca_opt.studies.judgement import without_design

Heuristic = Callable[[Oracle], Any]

_CUT_SHORT = "It was stopped early, and is shown with the best design that it had asked about."


class _TimeIsUp(BaseException):
    """Not an `Exception`, so that a heuristic's own handlers let it pass."""


class _Timed(Oracle):
    """It logs each better design that it is asked about, and ends the run when the time is up."""

    def start(self, clock: Clock) -> None:
        self._clock, self._score = clock, math.inf
        self.rounds: list[Round] = []
        self.best: list[int] | None = None

    def _judged(self, sizes: Ints) -> Verdict:
        if self._clock.expired:
            raise _TimeIsUp
        found = super()._judged(sizes)
        if found.feasible.any():
            scores = np.where(found.feasible, -found.cost if self.maximised else found.cost, np.inf)
            if scores[index := scores.argmin()] < self._score:
                self._score, self.best = scores[index], sizes[:, index].tolist()
                cost, number = float(found.cost[index]), len(self.rounds) + 1
                self.rounds.append(Round(number, "asked", self._clock.elapsed, cost, None, None))
        return found

    def design_from(self, returned: Any) -> GivenDesign:
        if isinstance(returned, Result):
            return returned
        sizes, is_single = self._capacities.sizes(returned)
        if not is_single and sizes.shape[1] != 1:
            raise InputError(f"it is {sizes.shape[1]} designs, and not one")
        return design_of_sizes(self._network, sizes[:, 0].tolist())


def trial(
    subject: Network | Any, name: str, heuristic: Heuristic, whole: Clock, limit: float | None
) -> Result:
    """The design that it returns is judged anew. Making the oracle is not part of its time."""
    judge, notes, stop = _Timed(subject), list[str](), "returned"
    judge.start(clock := whole.restarted(limit))
    design: GivenDesign | None = None
    try:
        with as_model_error(filename_of(heuristic) or name, filename_of(heuristic)):
            returned = heuristic(judge)
        design = judge.design_from(returned)
    except (_TimeIsUp, KeyboardInterrupt) as signal:
        if isinstance(signal, KeyboardInterrupt):
            clock.interrupt()
        stop, design = clock.stop_reason, judge.best and design_of_sizes(judge._network, judge.best)
        notes.append(_CUT_SHORT if design else "It was stopped before it found a design.")
    except ModelError as error:
        stop, notes = "error", [f"It failed: {'; '.join(error.problems)}"]
    except InputError as error:
        stop, notes = "error", [f"What it returned is no design: {'; '.join(error.problems)}"]
    seconds, result = clock.elapsed, without_design(judge._network, name)
    if design:
        try:
            result = evaluated_model(subject, design, Clock())
        except InputError as error:
            stop, notes = "error", [f"What it returned is no design: {'; '.join(error.problems)}"]
    return replace(
        result,
        method=name,
        stop_reason=stop,
        seconds=seconds,
        oracle_calls=judge.calls,
        rounds=tuple(judge.rounds),
        notes=(*notes, *result.notes),
    )
