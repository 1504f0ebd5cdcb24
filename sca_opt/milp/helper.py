"""Run Pyomo's solvers in helper processes.

In the caller's own process they hang in threads, print on standard output, and cannot be stopped.
A helper can be interrupted or killed together with the solver that it started. Idle helpers are
kept for the next run, because importing Pyomo takes longer than most runs do.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from sca_opt.clock import Clock
from sca_opt.errors import SolverError
from sca_opt.milp.outcome import STOPPED, Outcome
from sca_opt.milp.program import Program
from sca_opt.milp.threads import POLLING_SECONDS

_SERVE = "from sca_opt.milp.helper_main import serve; serve()"
_SECONDS_TO_WIND_UP = 1.0


class _Helper:
    def __init__(self) -> None:
        self.search_path = os.environ.get("PATH")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        _alive.add(self)

    @property
    def is_usable(self) -> bool:
        return self._process.poll() is None and self.search_path == os.environ.get("PATH")

    def ask(self, request: object, clock: Clock) -> object:
        """The answer; None if there is none soon after the clock has run out."""
        answers: list[object] = []

        def exchange() -> None:
            assert self._process.stdin and self._process.stdout
            try:
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
                answers.append(pickle.load(self._process.stdout))
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                answers.append("its process died")

        waiter = threading.Thread(target=exchange, daemon=True)
        waiter.start()
        while waiter.is_alive() and not clock.expired:
            waiter.join(POLLING_SECONDS)
        if waiter.is_alive():
            self._signal(signal.SIGINT)  # Most solvers then answer with their best solution.
            waiter.join(_SECONDS_TO_WIND_UP)
        return answers[0] if answers else None

    def _signal(self, number: int) -> None:
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, number)

    def let_go(self) -> None:
        """Close the pipe, which is what tells the helper to end."""
        _alive.discard(self)
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            assert self._process.stdin
            os.dup2(nowhere.fileno(), self._process.stdin.fileno(), inheritable=False)

    def end(self) -> None:
        self.let_go()
        time.sleep(POLLING_SECONDS)  # for it to remove its scratch files
        self._signal(getattr(signal, "SIGKILL", signal.SIGTERM))
        self._process.kill()
        with suppress(OSError, ValueError), self._process:
            pass


_alive: set[_Helper] = set()
_idle: list[_Helper] = []


@atexit.register
def _end_all() -> None:
    for helper in list(_alive):
        helper.end()


def _leave_to_parent() -> None:
    """After a fork, the child must neither use nor end its parent's helpers."""
    _idle.clear()
    for helper in list(_alive):
        helper.let_go()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)


def _take() -> _Helper:
    """An idle helper that still works, or else a new one."""
    with suppress(IndexError):
        while not (helper := _idle.pop()).is_usable:
            helper.end()
        return helper
    return _Helper()


def run_in_helper(name: str, program: Program, clock: Clock, options: dict[str, Any]) -> Outcome:
    helper, answer = _take(), None
    try:
        answer = helper.ask((name, program, clock.left, options), clock)
    finally:
        if isinstance(answer, Outcome):
            _idle.append(helper)
        else:
            helper.end()
    if isinstance(answer, Outcome):
        return answer
    if clock.expired:
        return STOPPED
    raise SolverError(f"solver '{name}' failed: {answer}")
