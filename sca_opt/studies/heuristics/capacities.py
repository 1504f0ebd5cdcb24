"""Read designs that are given as capacities, one or many at a time, into arrays of sizes."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sca_opt.errors import InputError
from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.limits import MAX_CAPACITY
from sca_opt.network import Network
from sca_opt.queueing.curves import Ints
from sca_opt.results.result import Result
from sca_opt.studies.given_design import given_design


class Capacities:
    """A door, gate or escalator gets the largest size with no more places than its capacity.

    Of several sizes of a door with equal places, it is the largest that is allowed.
    """

    def __init__(self, network: Network, allowed: Sequence[AllowedSizes]) -> None:
        self._network, self._allowed = network, allowed
        self._places = {
            j: np.fromiter(map(part.places_at, range(1, part.largest_size + 1)), int)
            for j, part in enumerate(network)
            if not part.has_floor
        }
        self._usable = {j: self._largest_usable(j) for j in self._places}

    def _allowed_sizes(self, j: int) -> Ints:
        own = self._allowed[j]
        sizes = np.arange(own.first, own.last + 1)
        return sizes[np.isin(sizes, own.offered)] if own.offered else sizes

    def _largest_usable(self, j: int) -> dict[int, int]:
        sizes = self._allowed_sizes(j)
        return dict(zip(self._places[j][sizes - 1].tolist(), sizes.tolist(), strict=True))

    @cached_property
    def choices(self) -> tuple[Sequence[int], ...]:
        def of_part(j: int, own: AllowedSizes) -> Sequence[int]:
            if j in self._usable:
                return tuple(self._usable[j])
            return (
                tuple(self._allowed_sizes(j).tolist())
                if own.offered
                else range(own.first, own.last + 1)
            )

        return tuple(of_part(j, self._allowed[j]) for j in range(len(self._network)))

    def sizes(self, designs: Any) -> tuple[Ints, bool]:
        """A row for each part and a column for each design, and whether it was a single one."""
        if isinstance(designs, Result):
            return np.array(
                [given_design(self._network, designs).sizes[: len(self._network)]]
            ).T, True
        capacities = self._checked(self._by_position(designs))
        sizes = np.array(np.atleast_2d(capacities).T, int, order="C")
        for j, places in self._places.items():
            within = places.searchsorted(sizes[j], "right").clip(min=1)
            pairs = zip(places[within - 1].tolist(), within.tolist(), strict=True)
            sizes[j] = [self._usable[j].get(held, size) for held, size in pairs]
        return sizes, capacities.ndim == 1

    def _by_position(self, designs: Any) -> Any:
        names = self._network.names
        if hasattr(designs, "columns") and set(designs.columns) == set(names):  # a data frame
            return designs[list(names)]
        if isinstance(designs, Mapping) or (
            hasattr(designs, "keys") and set(designs.keys()) == set(names)
        ):
            if len(designs) == len(names) and all(name in designs for name in names):
                return [designs[name] for name in names]
            sizes = given_design(self._network, designs).sizes
            return [part.places_at(size) for part, size in zip(self._network, sizes, strict=False)]
        if isinstance(designs, list | tuple) and designs and hasattr(designs[0], "keys"):
            return list(map(self._by_position, designs))
        return designs

    def _checked(self, designs: Any) -> Any:
        count = len(self._network)
        try:
            values = np.asarray(designs)
        except ValueError:
            raise InputError(f"each design must have {count} capacities") from None
        if values.dtype.kind not in "iuf" or values.ndim not in (1, 2):
            raise InputError(
                "a design is a Result, or capacities by name or in file order, and several are an "
                f"array with a row for each; got {designs!r:.60}"
            )
        if values.shape[-1] != count:
            raise InputError(f"design: {values.shape[-1]} capacities for {count} corridors")
        is_fine = (values >= 1) & (values <= MAX_CAPACITY)
        if values.dtype.kind == "f":
            is_fine &= values == values.round()
        if not is_fine.all():
            *row, j = np.argwhere(~is_fine)[0]
            raise InputError(
                f"design{f' {row[0]}' if row else ''}: the capacity of '{self._network.names[j]}' "
                f"must be a whole number from 1 to {MAX_CAPACITY:,}, not {values[*row, j]}"
            )
        return values
