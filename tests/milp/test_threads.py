import threading

import pytest

from sca_opt.clock import Clock
from sca_opt.milp.outcome import Outcome, Watcher
from sca_opt.milp.program import Program
from sca_opt.milp.threads import first_to_finish, is_any_left_behind


@pytest.fixture
def deaf_solver():
    """It ignores the clock until it is released, and then reports to its watcher."""
    released, told_to_stop = threading.Event(), []

    def solve(program, clock, start, watcher):
        solve.thread = threading.current_thread()
        released.wait(60)
        watcher.on_solution([1.0])
        told_to_stop.append(watcher.on_bound(0.0))
        return Outcome("optimal", [1.0], 1.0)

    def release():
        released.set()
        solve.thread.join()
        return told_to_stop

    yield solve, release
    released.set()


def test_a_run_that_ignores_the_time_limit_is_left_behind_and_not_heard(deaf_solver):
    (solve, release), heard = deaf_solver, []
    watcher = Watcher(heard.append, heard.append)
    outcome = first_to_finish([solve], Program(), Clock(0.05), None, watcher)
    assert (outcome.status, outcome.values) == ("stopped", None) and is_any_left_behind()
    assert release() == [True] and not heard


def test_the_quicker_of_two_answers_and_the_other_is_told_to_stop(deaf_solver):
    solve, release = deaf_solver
    quick = Outcome("optimal", [2.0], 2.0)
    assert first_to_finish([solve, lambda *_: quick], Program(), Clock()) is quick
    assert release() == [True]


def test_an_error_in_a_run_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        first_to_finish([lambda *_: 1 / 0], Program(), Clock())
