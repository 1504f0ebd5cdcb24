"""The program of a helper process: read a request, run Pyomo's solver, and answer."""

import os
import pickle
import select
import shutil
import signal
import sys
import tempfile


def _end_with_parent(scratch: str, answers: int) -> None:
    """Fork a guard that kills this whole group once the parent's end of the pipe closes.

    A thread would not do, since a solver may hold the interpreter's lock while it runs.
    """
    if os.fork() == 0:
        os.close(answers)
        hangup = select.poll()
        hangup.register(sys.stdin, select.POLLHUP)
        hangup.poll()
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    signal.signal(signal.SIGINT, lambda *_: None)  # It is meant for the solver.
    if hasattr(os, "fork"):
        tempfile.tempdir = tempfile.mkdtemp(prefix="sca-opt-")
        _end_with_parent(tempfile.tempdir, answers.fileno())
    from sca_opt.milp import pyomo_solvers

    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        request = pickle.load(requests)
        try:
            answer: object = pyomo_solvers.run(*request)
        except Exception as error:  # Pyomo raises many kinds, and not all of them pickle.
            answer = f"{error}"[:500] or type(error).__name__
        pickle.dump(answer, answers)
        answers.flush()
