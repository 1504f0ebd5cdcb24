"""One section of the report, and the figures in it."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from sca_opt.results.columns import COLUMNS
from sca_opt.results.table import Table

# Report headers in full, where the terminal has short ones.
_HEADERS = {
    "corridor": "part",
    "walk s": "walk (s)",
    "detour s": "slower than the quickest (s)",
    **{column.header: column.full_header for column in COLUMNS},
    "clear width m": "clear width (m)",
    "own blocking": "own blocking (share)",
    "can pass /s": "most that it can pass (persons/s)",
    "peak density /m2": "peak density (persons/m\u00b2)",
    "longest queue": "longest queue (persons)",
    "turned away /min": "turned away (persons/min)",
}


class Plate(NamedTuple):
    """One page of a drawing."""

    title: str
    image: str
    text: str = ""
    key: Sequence[tuple[int, str, str]] = ()  # the number, name and size of each tagged part


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""  # A line break starts a new paragraph.
    image: str = ""
    tables: Sequence[Table] = ()
    folded: bool = False  # Its tables open on a click, and are not printed.
    plates: Sequence[Plate] = ()
    narrow_image: str = ""  # takes the image's place on a phone
    details: Sequence[Table] = ()  # further tables, always folded


def image_of(figure: Figure) -> str:
    drawing = io.BytesIO()
    # Text stays text, so the browser supplies the glyphs that Matplotlib's font lacks.
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(action="ignore"):
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def _full_header(header: str) -> str:
    return _HEADERS.get(header) or (f"{header[:-2]} (s)" if header.endswith(" s") else header)


def in_full(table: Table) -> Table:
    return table._replace(headers=list(map(_full_header, table.headers)))
