"""Progress on a terminal, and delivery of an outcome to the screen and to files."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sca_opt.cli import EXIT_INFEASIBLE, EXIT_NO_DESIGN, STARTED
from sca_opt.errors import InputError
from sca_opt.files import check_writable

if TYPE_CHECKING:
    from sca_opt.results.outcomes import Outcome, Result
    from sca_opt.results.parts import Round


def time_left(limit: float | None) -> float | None:
    """The limit counts from the start of the command. A bad one is passed on to be refused."""
    from sca_opt.clock import Clock

    return None if limit is None else max(0.0, Clock(limit, STARTED).left)


def exit_status(results: Iterable[Result]) -> int:
    codes = {"infeasible": EXIT_INFEASIBLE, "unknown": EXIT_NO_DESIGN}
    return max(codes.get(result.status, 0) for result in results)


@contextmanager
def showing_rounds() -> Iterator[Callable[[Round], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    from sca_opt.results.wording import round_line

    console = Console(stderr=True, highlight=False, markup=False)
    with console.status("Solving; Ctrl-C keeps the best design") as status:

        def show(row: Round) -> None:
            if row.step.startswith("simulating"):
                status.update(f"{row.step} runs")
                return
            console.print(round_line(row))

        yield show


@contextmanager
def showing_count(what: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, due: bar.update(task, completed=done, total=due)


class Delivery:
    """Checks the output paths before the work starts, and never overwrites an input."""

    def __init__(
        self, as_json: bool, output: Path | None, report: Path | None, inputs: Sequence[Path | None]
    ) -> None:
        from sca_opt.io.writing import OUTCOME_SUFFIXES

        self._as_json, self._paths = as_json, []
        for path, suffixes in ((output, OUTCOME_SUFFIXES), (report, (".html", ".htm"))):
            if path is None:
                continue
            check_writable(path, suffixes)
            if path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs):
                raise InputError(f"{path}: it is an input too, and would be overwritten")
            self._paths.append(path)

    def deliver(self, outcome: Outcome) -> None:
        from sca_opt.io.writing import outcome_json, write
        from sca_opt.results.text import comparison_text

        if self._as_json:
            text = outcome_json(outcome)
        else:
            text = (
                comparison_text(outcome) if isinstance(outcome, Sequence) else str(outcome)
            ) + "\n"
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        except BrokenPipeError:  # `| head` must not cost the files.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        for path in self._paths:
            write(outcome, path)
