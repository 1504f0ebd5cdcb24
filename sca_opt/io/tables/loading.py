"""Load a file as grids, whether it is a workbook or text."""

from dataclasses import replace
from pathlib import Path

from sca_opt.errors import InputError
from sca_opt.files import read_bytes
from sca_opt.io.tables.grid import Grid
from sca_opt.io.tables.text_files import text_grid


def load_grids(path: Path, encoding: str | None = None, sheet: str | None = None) -> list[Grid]:
    """A grid for each sheet. `sheet` is the one that was chosen for its corridors, if any."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        from sca_opt.io.tables.workbooks import workbook_grids

        grids = list(workbook_grids(path, data, sheet).values())
    elif path.suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: not an xlsx workbook; if it is text, name it .csv")
    else:
        grids = [text_grid(path, data, encoding)]
    return [replace(grid, file=str(path)) for grid in grids]
