"""A Dask cluster as an executor that knows when it is gone."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from sca_opt.errors import InputError, InputWarning

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 1.0


class Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._had_workers, self._looked_at = True, 0.0

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(fn, *args, **kwargs)
        return future

    @property
    def is_alive(self) -> bool:
        """Also warns whenever the scheduler comes to have no workers."""
        if self._client.status != "running":
            return False
        if time.monotonic() > self._looked_at + _SECONDS_BETWEEN_LOOKS:
            self._looked_at = time.monotonic()
            with suppress(OSError):
                has_workers = bool(self._client.nthreads())
                if self._had_workers and not has_workers:
                    message = f"the Dask scheduler at {self._address} has no workers"
                    warnings.warn(f"{message}; waiting for one, or Ctrl-C", InputWarning, 2)
                self._had_workers = has_workers
        return True


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    logging.disable()  # Dask logs a lost scheduler with tracebacks; the command says it in a line.
    try:
        yield Cluster(client, address)
    finally:
        with suppress(Exception):  # The finished points matter more than a clean goodbye.
            client.close(timeout=2)
