"""One deadline for a whole run, which Ctrl-C brings forward."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real

from sca_opt.errors import InputError


class Clock:
    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        if limit is not None and not (isinstance(limit, Real) and limit >= 0):
            raise InputError(f"the time limit must be 0 or more seconds, not {limit!r}")
        self._started = time.monotonic() if started is None else started
        self._deadline = math.inf if limit is None else self._started + limit
        self._interrupt = threading.Event()

    def slice(self, seconds: float) -> "Clock":
        """A clock that runs out after this long, or when this one does."""
        part = Clock(started=self._started)
        part._deadline = min(self._deadline, time.monotonic() + seconds)
        part._interrupt = self._interrupt
        return part

    def with_grace(self, seconds: float) -> "Clock":
        """A clock for a short step that should finish even if this one has just run out."""
        return Clock(max(self.left, 0) + seconds) if self.left < seconds else self

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else self._deadline - time.monotonic()

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def expired(self) -> bool:
        return self.left <= 0

    @property
    def stop_reason(self) -> str:
        return "interrupted" if self.interrupted else "time_limit"

    def interrupt(self) -> None:
        self._interrupt.set()

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """The first Ctrl-C ends the run with what it has; a second one raises as usual."""
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return

        def stop(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.interrupt()

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
