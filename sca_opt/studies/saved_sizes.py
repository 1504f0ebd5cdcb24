"""Read the sizes of a saved result, which may have been edited by hand.

A row gives a size twice: as a capacity, and as a width or units. If the two disagree, the edited
one counts. The result's other figures show which one that is.
"""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from sca_opt.errors import InputError, InputWarning, listed
from sca_opt.limits import MAX_METRES
from sca_opt.network import Corridor
from sca_opt.network.fields import check_number

Row = Mapping[str, Any]


class SavedSizes:
    """The sizes in `saved`: the keys of a result, or of any file whose `corridors` give sizes.

    A reader that knows which size of a part was edited gives that key under `edited`, by name.
    """

    def __init__(self, saved: Mapping[str, Any]) -> None:
        self._saved, self._remarks = saved, dict[str, list[str]]()
        self.rows: dict[str, Row] = {str(row["name"]): row for row in saved.get("corridors", ())}

    def stated_width(self, part: Corridor) -> float | None:
        """The row's width or units; None if its capacity counts instead. Raises ValueError."""
        row, key = self.rows.get(part.name, {}), size_key(part)
        if row.get(other := "units" if part.has_width else "width") is not None:
            self._remark(part, f"the {other} is not used, as the kind of part has none")
        if (value := row.get(key)) is None:
            return None
        try:
            width = check_number(value, 1e-9, MAX_METRES)
            if not (part.has_width or width.is_integer()):
                raise ValueError(f"must be a whole number, not {value}")
        except ValueError as error:
            raise ValueError(f"the {key} of '{part.name}' {error}") from None
        places, capacity = part.places(width), row.get("capacity")
        if capacity is None or places == capacity:
            return width
        if (is_as_saved := self._is_as_saved(part.name, width)) is None:
            raise ValueError(
                f"'{part.name}' has capacity {capacity}, but its {key}, {width:g}, gives {places}; "
                "delete one of the two"
            )
        used, unused = ("capacity", key) if is_as_saved else (key, "capacity")
        self._remark(
            part,
            f"`{used}` is used, and `{unused}` disagrees with it; to use that, delete `{used}`",
        )
        return None if is_as_saved else width

    def _remark(self, part: Corridor, text: str) -> None:
        self._remarks.setdefault(text, []).append(f"'{part.name}'")

    def warn(self) -> None:
        for text, names in self._remarks.items():
            warnings.warn(f"design, {listed(names)}: {text}", InputWarning, stacklevel=4)

    @cached_property
    def _parts(self) -> dict[str, Corridor]:
        """The parts of the instance that was saved with the result, by name."""
        try:
            parts = [Corridor(**keys) for keys in self._saved["instance"]["corridors"]]
        except (LookupError, TypeError, InputError):
            return {}
        return {part.name: part for part in parts}

    def _is_as_saved(self, name: str, width: float) -> bool | None:
        """Whether the width is unedited, judging by the saved density or cost. None if unknown."""
        if isinstance(edited := self._saved.get("edited"), dict) and name in edited:
            return bool(edited[name] == "capacity")
        part, row = self._parts.get(name), self.rows[name]
        if part is None:
            return None
        if part.places(width) == row["capacity"]:  # The row is as saved, and the part has changed.
            return True
        try:
            if row.get("density") and width > part.lost_width:
                return math.isclose(part.density(row["occupancy"], width) or 0, row["density"])
            return bool(part.cost) and math.isclose(self._cost_of_widths, self._saved["objective"])
        except (LookupError, TypeError):
            return None

    @cached_property
    def _cost_of_widths(self) -> float:
        pairs = ((part, self.rows[name][size_key(part)]) for name, part in self._parts.items())
        return math.fsum(part.cost_at(part.size_of(width), width) for part, width in pairs)


def size_key(part: Corridor) -> str:
    """The key that gives a part's size beside its capacity."""
    return "width" if part.has_width else "units"
