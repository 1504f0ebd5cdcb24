"""Get the cells out of a pandas DataFrame, or of several that stand for a workbook's sheets."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from sca_opt.io.tables.durations import clock_text
from sca_opt.io.tables.grid import MOST_ROWS, Grid, too_many_rows
from sca_opt.io.tables.headers import key_of
from sca_opt.network.draws import is_distribution

SOURCE, SOURCES = "the DataFrame", "the DataFrames"


def is_frame(subject: object) -> bool:
    return hasattr(subject, "columns") and hasattr(subject, "itertuples")


def are_frames(subject: object) -> bool:
    return isinstance(subject, Mapping) and bool(subject) and all(map(is_frame, subject.values()))


def frame_sheets(frames: Mapping[Any, Any]) -> list[Grid]:
    return [
        replace(frame_grid(frame), source=f"{SOURCE} '{title}'", title=str(title), file=SOURCES)
        for title, frame in frames.items()
    ]


def frame_grid(frame: Any) -> Grid:
    """The frame as a grid, with rows numbered as in a spreadsheet: the header is row 1."""
    if len(frame) > MOST_ROWS:
        raise too_many_rows(SOURCE)
    has_names = any(key_of(str(title)) == "name" for title in frame.columns)
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not has_names and type(frame.index).__name__ != "RangeIndex":
        is_matrix = not any(key_of(str(title)) for title in frame.columns)
        frame = frame.reset_index(names="From" if is_matrix else "name", allow_duplicates=True)
    plain = frame.astype(object).where(frame.notna(), None)
    lines = [*_header_rows(frame.columns), *(list(map(_cell, row)) for row in plain.to_numpy())]
    return Grid(SOURCE, list(enumerate(lines, start=1)), file=SOURCE)


def _header_rows(columns: Any) -> list[list[Any]]:
    """A row for each level of the columns. The title of a group stands over its first column."""
    if columns.nlevels == 1:
        return [list(map(str, columns))]
    return [
        [
            None if is_repeat or str(titles[level]).startswith("Unnamed: ") else str(titles[level])
            for before, titles in pairwise([(), *columns])
            for is_repeat in [before[: level + 1] == titles[: level + 1]]
        ]
        for level in range(columns.nlevels)
    ]


def _cell(value: Any) -> Any:
    """Lists, draws and tables by name become the text that a spreadsheet would hold."""
    if isinstance(value, datetime.time | datetime.timedelta):
        return clock_text(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    if is_distribution(value):
        terms = [f"{key}={item}" for key, item in value.items() if key != "distribution"]
        inside = _cell(value["values"]) if "values" in value else ", ".join(terms)
        return f"{value.get('distribution', 'values')}({inside})"
    if isinstance(value, dict):
        return " | ".join(f"{key}:{_cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return " | ".join(
            ":".join(map(str, v)) if isinstance(v, list | tuple) else str(v) for v in value
        )
    return value
