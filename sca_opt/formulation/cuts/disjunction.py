"""The piecewise-linear relaxation of one corridor's loss, as a disjunction.

A disjunct is a range of sizes, often a single one, together with an interval of inflow. The
disjuncts cover every pair of size and inflow that an accepted design can have, and each carries
lines that enclose the loss on it. Refinement replaces a disjunct by smaller ones that cover the
same pairs, with tighter lines.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from sca_opt.formulation.cuts import envelopes
from sca_opt.formulation.cuts.disjunct import Disjunct, Lines
from sca_opt.formulation.cuts.envelopes import InflowInterval
from sca_opt.formulation.cuts.loss_hulls import bend, loss_hull
from sca_opt.formulation.line import Line
from sca_opt.formulation.rules.flow import FlowRule
from sca_opt.formulation.sizes import AllowedSizes, unsettled
from sca_opt.queueing.oracle import CorridorOracle

_ROUNDING = 1 + 1e-9  # What is over a limit by less than this factor is left to the oracle.
_MOST_SINGLES = 120  # disjuncts of one size at the start; ranges of sizes follow them
_NO_LOSS = 1e-9  # as a share of the allowance
_HULL_TOLERANCE = 0.005  # A loss that bends by more than this share of the allowance gets a hull.
_NEAR, _LOOSE = 3, 0.02  # sizes, and a share of the allowance; see `refine_around`
_AT_THE_END = 1e-6  # A point this near a disjunct's end, as a share of the range, makes no split.
# At a distance d from the best size c, cost plus time is about d * d / c places dearer than there.
# Ranges are shorter than that by this factor, up to this multiple of c.
_SHARPNESS, _FAR = 2, 6
_INVISIBLE_RISK = 1e-7  # a share of a risk limit that is within the solver's tolerance


@dataclass
class Disjunction:
    """The disjuncts of one corridor.

    Its inflow lies in [low, low + span], and own loss plus push-back is at most `allowance`.
    """

    station: CorridorOracle
    allowed: AllowedSizes
    rules: Sequence[FlowRule]
    threshold: float
    allowance: float
    low: float
    span: float
    risk: Callable[[int], float] = lambda _: 0.0  # the largest share of any risk limit
    is_measured: bool = False  # whether a measure needs its occupancy
    disjuncts: list[Disjunct] = field(default_factory=list)

    @property
    def needs_occupancy(self) -> bool:
        return self.is_measured or any(rule.occupancy_limit for rule in self.rules)

    @property
    def last(self) -> int:
        return self.disjuncts[-1].last

    def open(self, negligible: float, focus: int = 0) -> None:
        """Make a disjunct for each size until loss and risk are negligible, then "this or more".

        Occupancy goes on falling long after the loss. If it is measured, ranges follow that are
        short enough near the size in `focus` to rule themselves out, should that size be the best.
        """
        possible = unsettled(self.allowed.first, self.allowed.last, self._hopeless)
        usable = (c for c in possible if c in self.allowed and self.risk(c) <= 1)
        size = next(usable, self.allowed.last + 1)
        for _ in range(_MOST_SINGLES):
            if size > self.allowed.last:
                return
            disjuncts = self._single(size, 0.0, 1.0, fine=False)
            self.disjuncts += disjuncts
            if size == self.allowed.last:
                return
            size = self.allowed.at_least(size + 1)
            is_whole = bool(disjuncts) and disjuncts[0].end == 1
            is_small = is_whole and disjuncts[0].most_loss <= negligible * self.allowance
            if is_small and self.risk(size) <= negligible:
                break
        focus = max(focus, size)
        while self.is_measured and size <= min(_FAR * focus, self.allowed.last):
            length = 1 + (size - focus) ** 2 // (_SHARPNESS * focus)
            length = min(length, max((focus - size) // 2, 1)) if size < focus else length
            self.disjuncts += self._range(size, size + length - 1)
            size += length
        # If size still matters past the single ones, ranges of doubling length keep bounds useful.
        matters = self._rules_may_bind() or len(self.disjuncts) > _MOST_SINGLES / 2
        length, far = 4, 2 * size if matters else 0
        while size < far:
            self.disjuncts += self._range(size, size + length - 1)
            size, length = size + length, length * 2
        self.disjuncts += self._range(size, self.allowed.last)

    def _rules_may_bind(self) -> bool:
        """Whether the smallest size would break a rule that was a quarter stricter."""
        size, high = self.disjuncts[0].first if self.disjuncts else 1, self.low + self.span
        stricter = (rule.stricter(1 / 4, self.station) for rule in self.rules)
        return any(rule.rules_out(self.station, high, high, size, size) for rule in stricter)

    def position(self, inflow: float) -> float:
        """Where an inflow lies in the corridor's range, from 0 to 1."""
        return min(1.0, max(0.0, (inflow - self.low) / self.span)) if self.span else 0.0

    def refine(self, size: int, inflow: float, tolerance: float) -> bool:
        """Split the disjuncts at this point, so that their lines are exact there.

        Lines within `tolerance` of each other are left alone. Returns whether anything was split.
        """
        position = self.position(inflow)
        rough = [
            disjunct
            for disjunct in self.disjuncts
            if disjunct.covers(size, position)
            and (self._is_rough(disjunct, position, tolerance) or self._hides_risk(disjunct, size))
        ]
        for disjunct in rough:
            self.disjuncts.remove(disjunct)
            if disjunct.first < disjunct.last:
                self.disjuncts += self._open_range(disjunct, size)
            else:
                cuts = sorted({disjunct.start, position, disjunct.end})
                for start, end in list(pairwise(cuts)) or [(cuts[0], cuts[0])]:
                    self.disjuncts += self._single(size, start, end, fine=True)
        self.disjuncts.sort(key=lambda disjunct: (disjunct.first, disjunct.start))
        if any(disjunct.first < disjunct.last for disjunct in rough):
            self.refine(size, inflow, tolerance)
        return bool(rough)

    def refine_around(self, size: int, inflow: float, share: float) -> bool:
        """Refine at this point, to this share of the allowance, and the sizes near it if loose.

        The master would otherwise try each of them next, at much the same inflow.
        """
        if not self.refine(size, inflow, share * self.allowance):
            return False
        position, loose = self.position(inflow), max(share, _LOOSE) * self.allowance
        for each in [*self.disjuncts]:
            is_near = each.first == each.last and 0 < abs(each.first - size) <= _NEAR
            if is_near and each.covers(each.first, position) and each.slack_at(position) > loose:
                self.refine(each.first, inflow, loose)
        return True

    def _is_rough(self, disjunct: Disjunct, position: float, tolerance: float) -> bool:
        """Whether splitting the disjunct at this position would tighten the master."""
        is_needed = bool(self.rules) or self.is_measured
        if disjunct.first < disjunct.last:
            return is_needed or disjunct.slack_at(position) > tolerance
        is_inside = min(position - disjunct.start, disjunct.end - position) > _AT_THE_END
        if is_inside:
            return is_needed or disjunct.slack_at(position) > tolerance
        return len(disjunct.below) == 1 and self.span > 0 and self._can_sharpen(disjunct, tolerance)

    def _hides_risk(self, disjunct: Disjunct, size: int) -> bool:
        """Whether it counts no risk, as it has several sizes, though this size has some."""
        return disjunct.first < disjunct.last and self.risk(size) > _INVISIBLE_RISK

    def _can_sharpen(self, disjunct: Disjunct, tolerance: float) -> bool:
        sharp = self.interval(disjunct.first, disjunct.start, disjunct.end).power is not None
        return (
            sharp
            and max(disjunct.slack_at(disjunct.start), disjunct.slack_at(disjunct.end)) > tolerance
        )

    def _open_range(self, disjunct: Disjunct, size: int) -> list[Disjunct]:
        """Split a range of sizes into single sizes near this one, and shorter ranges beyond."""
        first, last = (max(disjunct.first, size - 2), min(disjunct.last, size + 5))
        middle, beyond = (
            (disjunct.first + first) // 2,
            min(disjunct.last, last + (last - disjunct.first)),
        )
        edges = [(disjunct.first, middle - 1), (middle, first - 1)]
        edges += [(c, c) for c in range(first, last + 1)]
        edges += [(last + 1, beyond), (beyond + 1, disjunct.last)]
        return [part for low, high in edges for part in self._range(low, high)]

    def _hopeless(self, first: int, last: int) -> bool:
        """Whether all these sizes fail at the least inflow. More inflow only blocks more."""
        blocking = self.station.least_blocking(self.low, first, last)
        return self._is_too_much(blocking, self.low) or self._breaks_rule(self.low, first, last)

    def _is_too_much(self, blocking: float, inflow: float) -> bool:
        return blocking > _ROUNDING * min(self.threshold, self.allowance / inflow)

    def _breaks_rule(self, inflow: float, first: int, last: int) -> bool:
        throughput = max(inflow * (1 - self.threshold), inflow - self.allowance)
        return any(r.rules_out(self.station, inflow, throughput, first, last) for r in self.rules)

    def interval(self, size: int, start: float, end: float) -> InflowInterval:
        low, high = self.low + self.span * start, self.low + self.span * end
        at_low = self.station.state(low, size)
        at_high = self.station.state(high, size) if high > low else at_low
        return InflowInterval(self.station.places(size), low, high, at_low, at_high)

    def _single(self, size: int, start: float, end: float, fine: bool) -> list[Disjunct]:
        """The disjunct of one size on this interval, cut short where it would break the threshold.

        The list is empty if the size fails throughout. A `fine` disjunct gets more lines.
        """
        interval = self.interval(size, start, end)
        if self._is_too_much(interval.at_low.blocking, interval.low):
            return []
        if self._breaks_rule(interval.low, size, size) or self.risk(size) > 1:
            return []
        for _ in range(4):  # Each estimate of the highest inflow is sharper than the last.
            if not self._is_too_much(interval.at_high.blocking / 1.001, interval.high):
                break
            top = envelopes.highest_inflow(interval, self.threshold, self.allowance)
            end = min(end, self.position(top * (1 + 1e-15)))
            interval = self.interval(size, start, end)
        losses = interval.loss_low, min(interval.loss_high, self.allowance)
        lines = partial(self._lines, size, interval, fine)
        return [Disjunct(size, size, start, end, lines, *losses, interval)]

    def _lines(self, size: int, interval: InflowInterval, fine: bool) -> Lines:
        if bend(interval) > (tolerance := _HULL_TOLERANCE * self.allowance):
            return loss_hull(self.station, size, interval, tolerance)
        curved = (interval.loss_high - interval.loss_low) ** 2 / (interval.loss_high or 1.0)
        fine = fine or curved > 8e-4 * self.allowance  # One tangent would be too far off.
        touches = envelopes.touch_points(interval) if fine else (0.5,)
        above = envelopes.loss_secants(interval)[: 2 if fine else 1]
        return envelopes.loss_tangents(interval, touches), above

    def _range(self, first: int, last: int) -> list[Disjunct]:
        """The disjunct of these sizes at any inflow, with constant loss bounds, if any fits."""
        inside = self.allowed.within(first, last)
        first, last = inside.first, inside.last
        if first == last:
            return self._single(first, 0.0, 1.0, fine=False)
        is_narrow = last <= 2 * first
        if inside.empty or (is_narrow and self._hopeless(first, last)):
            return []
        if not is_narrow and self._breaks_rule(self.low, first, last):
            return []
        high = self.low + self.span
        least = self.low * self.station.least_blocking(self.low, first, last) if is_narrow else 0.0
        most = min(high * self._most_blocking(high, first, last), self.allowance)
        lines = [Line(least, least)], [Line(most, most)]
        return [Disjunct(first, last, 0.0, 1.0, lambda: lines, least, most)]

    def _most_blocking(self, inflow: float, first: int, last: int) -> float:
        """An upper bound over these sizes, which does not assume that larger ones block less."""
        most = max(self.station.split(inflow, first)[0], _NO_LOSS * self.allowance / inflow)
        tries = 0

        def settles(low: int, high: int) -> bool:
            nonlocal most, tries
            tries += 1
            bound = self.station.most_blocking(inflow, low, high)
            if low == high or tries > 200:  # Settle for this range's bound, and bisect no further.
                most = max(most, bound)
            return bound <= most

        next(unsettled(first + 1, last, settles), None)
        return most

    @property
    def least_loss(self) -> float:
        return min((disjunct.least_loss for disjunct in self.disjuncts), default=math.inf)

    @property
    def most_loss(self) -> float:
        return max(disjunct.most_loss for disjunct in self.disjuncts)
