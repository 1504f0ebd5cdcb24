"""The entry point: errors become messages and exit statuses."""

import os
import signal
import sys
import warnings

from sca_opt.cli import EXIT_BAD_INPUT, EXIT_NO_DESIGN
from sca_opt.cli.commands import app
from sca_opt.errors import InputError, InputWarning, SolverError

_MOST_ERRORS = 200


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", InputWarning)
    try:
        _run()
    except SystemExit as stop:
        threads = sys.modules.get("sca_opt.milp.threads")  # It is loaded only if a solver ran.
        if threads and threads.is_any_left_behind():
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(stop.code if isinstance(stop.code, int) else 0)
        raise


def _run() -> None:
    try:
        app(prog_name="sca-opt")
    except InputError as error:
        for problem in error.problems[:_MOST_ERRORS]:
            print(f"error: {problem}", file=sys.stderr)
        if (hidden := len(error.problems) - _MOST_ERRORS) > 0:
            print(f"error: and {hidden} more", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except SolverError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_NO_DESIGN)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
