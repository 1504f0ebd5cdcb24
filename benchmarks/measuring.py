"""Time commands and workers."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import sca_opt
from benchmarks.pages import ROOT


def in_worker(method: str, path: Path, *numbers: float) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.worker", method, str(path), *map(str, numbers)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    found: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    print(method, path.stem, {key: found[key] for key in found.keys() - {"trail"}}, file=sys.stderr)
    return found


def command_seconds(*arguments: object, repeats: int = 5) -> float:
    """The median wall time of a whole `sca-opt` command."""
    times = []
    for _ in range(repeats):
        started = time.monotonic()
        command = [sys.executable, "-m", "sca_opt", *map(str, arguments)]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.monotonic() - started)
    return statistics.median(times)


def outcome(result: sca_opt.Result) -> str:
    """The time to a confirmed proof or to the gap that was asked for, or else how far it came."""
    if result.status == "optimal":
        return f"{result.seconds:.1f} s" if result.confirmed else "proven, unconfirmed"
    if result.gap is None:
        return "no design"
    gap = f"gap {100 * result.gap:.2g}%"
    return f"{gap} in {result.seconds:.1f} s" if result.stop_reason == "gap" else gap


def family_row(name: str, problems: Iterable[Any], seconds: float, gap: float = 0) -> list[object]:
    """Solve each. Gives the name, the limit, how many finished, the median time and the worst."""
    results = [sca_opt.solve(problem, time_limit=seconds, gap=gap) for problem in problems]
    print(name, *map(outcome, results), sep="; ", file=sys.stderr)
    unfinished = [r for r in results if not (r.confirmed or r.stop_reason == "gap")]
    worst = max(unfinished, key=lambda r: 1 if r.gap is None else r.gap, default=None)
    worst = worst or max(results, key=lambda r: r.seconds)
    median = statistics.median(r.seconds for r in results)
    finished = f"{len(results) - len(unfinished)} of {len(results)}"
    return [name, seconds, finished, f"{median:.1f}", outcome(worst)]
