"""Split a part's size among its lanes so that the worst of them blocks least."""

from collections.abc import Sequence
from functools import cache

from sca_opt.queueing.oracle import CorridorOracle

_SMALL_STEPS = (3, 2, 1)  # Blocking can rise with the first few places, so 1 alone could stick.
_OVERLOADED, _MOST_TRIED = 0.05, 300


def balanced_split(
    station: CorridorOracle, demands: Sequence[float], size: int, floors: Sequence[int]
) -> list[int]:
    """Sizes that add up to `size`, none under its floor. The floors must fit in it."""
    spare, total = size - sum(floors), sum(demands)
    split = [floor + int(spare * d / total) for floor, d in zip(floors, demands, strict=True)]
    split[demands.index(max(demands))] += size - sum(split)
    lanes = range(len(split))

    @cache
    def blocking(lane: int, places: int) -> float:
        return station.split(demands[lane], places)[0]

    def gains(step: int) -> bool:
        worst = max(lanes, key=lambda lane: blocking(lane, split[lane]))
        donors = (lane for lane in lanes if lane != worst and split[lane] - step >= floors[lane])
        donor = min(donors, key=lambda lane: blocking(lane, split[lane] - step), default=None)
        if donor is None:
            return False
        after = max(blocking(donor, split[donor] - step), blocking(worst, split[worst] + step))
        if after >= blocking(worst, split[worst]):
            return False
        split[donor] -= step
        split[worst] += step
        return True

    halvings = (spare >> shift for shift in range(2, spare.bit_length() - 2))
    for step in (*halvings, *_SMALL_STEPS):
        while gains(step):
            pass
    return split


def best_split(station: CorridorOracle, demands: Sequence[float], size: int) -> list[int]:
    """Slower, but right also where two lanes are so overloaded that more room blocks more."""

    def worst(split: Sequence[int]) -> float:
        return max(station.split(*pair)[0] for pair in zip(demands, split, strict=True))

    found = balanced_split(station, demands, size, [1] * len(demands))
    if len(demands) != 2 or worst(found) < _OVERLOADED:
        return found
    firsts = range(1, size, 1 + size // _MOST_TRIED)
    return min([found, *([first, size - first] for first in firsts)], key=worst)
