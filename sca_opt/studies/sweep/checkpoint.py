"""A sweep's finished points, one JSON line each, so that a crash loses one line at most."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from sca_opt.errors import InputError
from sca_opt.files import read_bytes, write_text
from sca_opt.limits import FORMAT
from sca_opt.results.sweep import SweepPoint

_POINT = TypeAdapter(SweepPoint)


def _key(point: SweepPoint) -> tuple[object, ...]:
    return point.epsilon, point.demand, point.max_stall_risk, *sorted(point.costs.items())


class Checkpoint:
    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path = path
        self._points: dict[tuple[object, ...], tuple[SweepPoint, float | None]] = {}
        header = json.dumps({"format": FORMAT, "sweep": fingerprint})
        if not path.exists() or not (lines := read_bytes(path).splitlines()):
            write_text(path, header)
            return
        if lines[0] != header.encode():
            raise InputError(
                f"{path}: not the checkpoint of this network, model and method; "
                "name another file, or delete it to start again"
            )
        for line in lines[1:]:
            try:
                entry = json.loads(line)
                point = _POINT.validate_python(entry["point"])
                self._points[_key(point)] = point, entry["time_limit"]
            except (ValueError, KeyError, TypeError):
                continue  # A line that a crash cut short; its point is solved again.

    def finished(self, point: SweepPoint, time_limit: float | None) -> SweepPoint | None:
        """The saved point, unless it failed or another time limit might now prove it."""
        saved, limit = self._points.get(_key(point), (point, None))
        is_proven = saved.status in ("optimal", "infeasible")
        is_same_try = saved.status in ("feasible", "unknown") and limit == time_limit
        return saved if is_proven or is_same_try else None

    def add(self, point: SweepPoint, time_limit: float | None) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"point": asdict(point), "time_limit": time_limit}))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot write it: {error.strerror}") from None
