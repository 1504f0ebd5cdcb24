"""Judge a mixed case by enumeration, with no solver and none of the package's formulation.

Every condition on widths but the upper limits asks for "at least so wide". So given capacities
have one least set of widths, which is found by raising them until nothing asks for more.
"""

import math
from fractions import Fraction
from functools import cache

from tests.support import exhaustive, reference

MARGIN = 1e-5  # in places: the model's documented gap below the next capacity
COUNTED = ("gate", "escalator")
LEVELS = {"walkway": [23, 33, 49, 66, 82], "stair": [16.4, 23, 32.8, 42.7, 55.8]}
MOST_SIZES = 100


@cache
def _exact(number):
    return Fraction(f"{number:.15g}")


def steps_in_a_metre(part):
    """Gates and escalators have no width; each unit stands for a metre that nothing uses."""
    return (
        100
        if part.kind == "door"
        else 1
        if part.kind in COUNTED
        else part.jam_density * part.length
    )


def sizes_in(result):
    """The judge's designs count places, or a door's clear centimetres, or units."""
    return {
        c.name: math.floor(100 * (row.width - 2 * c.boundary_layer) + 1e-9)
        if c.kind == "door"
        else row.units or row.capacity
        for c, row in zip(result.network, result.corridors, strict=True)
        if row.capacity
    }


class Judge:
    """`lenient` is 1 to give rounding the benefit of the doubt, and -1 to deny it."""

    most_designs, has_skipped = 8000, False

    def __init__(self, case, lenient):
        self.case, self.network, self.room = case, case.network, 1 + 1e-6 * lenient
        self.noise = 1e-6 if lenient > 0 else 1e-9
        self.per_metre = {c.name: steps_in_a_metre(c) for c in self.network}
        self.edge = {c.name: 2 * c.boundary_layer for c in self.network}
        self.order = self.network.names
        self.rules = [
            (r.kind, r.corridors or self.network.names, r.limit) for r in self.network.rules
        ]
        self.wider, self.narrowest = list(case.wider), dict.fromkeys(self.order, 0)
        for rule, (kind, covered, limit) in zip(self.network.rules, self.rules, strict=True):
            names = [name for name in covered if self.network[name].kind not in COUNTED]
            for name in names if kind == "level_of_service" else ():
                ends = LEVELS["stair" if self.network[name].kind == "stair" else "walkway"]
                self.narrowest[name] = (
                    self.edge[name] + 60 * self.demand(name, rule) / ends["ABCDE".index(limit)]
                )
            if kind == "no_narrowing":
                self.wider += [(b, 1, a, 0) for a, b in self.turns(rule) if {a, b} <= {*names}]
            if kind == "equal_width":
                self.wider += [(a, 1, b, 0) for a in names for b in names if a != b]

    def told_of(self, result):
        return self

    def demand(self, name, rule):
        return self.network.demand(name)

    def turns(self, rule):
        return [(c.name, to) for c in self.network for to in c.to]

    def least_places(self, epsilon):
        return exhaustive.least_places(self.network, epsilon)

    def least_widths(self, floors):
        """None if the conditions push each other up without end, or past a list's widest."""
        width = {
            c.name: max(floors[c.name], c.min_width or 0, c.width or 0, self.narrowest[c.name])
            for c in self.network
        }
        for _ in range(80):
            before = dict(width)
            for a, factor, b, extra in self.wider:
                width[a] = max(width[a], factor * width[b] + extra)
            for c in self.network:
                least = width[c.name] - self.noise / self.per_metre[c.name]
                width[c.name] = next((w for w in c.widths or [width[c.name]] if w >= least), None)
                if width[c.name] is None:
                    return None
            if all((width[n] - before[n]) * self.per_metre[n] < 1e-12 for n in width):
                return width
        return None

    def widths_fit(self, capacity, width):
        for c in self.network:
            per_metre, named = self.per_metre[c.name], [c.width, c.min_width, *(c.widths or ())]
            margin = 2e-9 + self.noise if width[c.name] in named else MARGIN
            most = min(c.max_width or math.inf, c.width or math.inf) * per_metre
            if (
                width[c.name] * per_metre
                > min(capacity[c.name] + 1 - margin + self.edge[c.name] * per_metre, most)
                + self.noise
            ):
                return False
        for kind, names, limit in self.rules:
            if kind == "budget" and self._price(capacity, width, names) > self._limit(limit):
                return False
        return all(
            sum(width[name] for name in names) <= metres + self.noise / self.per_metre[names[0]]
            for names, metres in self.case.shafts
        )

    def places_fit(self, capacity):
        case, network = self.case, self.network
        held = {c.name: reference.places(c, capacity[c.name]) for c in network}
        return (
            all((c.capacity or c.units) in (None, capacity[c.name]) for c in network)
            and all((c.min_units or 1) <= capacity[c.name] <= (c.max_units or 1e9) for c in network)
            and all(held[a] >= f * held[b] + k - 1e-9 for a, f, b, k in case.place_rows)
            and all(held[name] % step == 0 for name, (step, _) in case.multiples.items())
        )

    def risks_fit(self, capacity):
        return all(
            reference.stall_risk(self.network, capacity, names) <= limit * self.room
            for kind, names, limit in self.rules
            if kind == "max_stall_risk"
        )

    def _limit(self, limit, constant=0):
        """Budgets were rounded to 15 digits, so an irrational cost may fall on either side.

        A negative constant cancels costs in the limit, but not their rounding.
        """
        noise = 1e-14 if all(c.kind != "door" for c in self.network) else 1e-9
        return _exact(limit) + _exact(limit - min(constant, 0)) * Fraction(noise) * (self.room > 1)

    def _price(self, capacity, width, names, by_area=False):
        total = 0
        for c in map(self.network.__getitem__, names):
            if c.kind == "door" or (by_area and c.kind not in COUNTED):
                total += _exact(c.cost) * _exact(width[c.name] * (c.length or 1))
            else:
                total += _exact(c.cost) * capacity[c.name]
        return total

    def cost(self, capacity, width):
        case = self.case
        total = self._price(capacity, width, self.order, case.objective == "area")
        for name, (places, charge, _) in case.charges.items():
            # When maximising, a charge is a gain, and is always taken.
            if (
                case.objective == "most"
                or reference.places(self.network[name], capacity[name]) > places
            ):
                total += _exact(charge)
        return total + _exact(case.constant)

    def flow_floors(self, capacity, figures):
        """The widths that flow rules ask for; None if one fails whatever the widths."""
        floors = {
            name: capacity[name] / self.per_metre[name] + self.edge[name] for name in capacity
        }
        for c in self.network:
            limit = c.epsilon or (0.9 if self.case.budget is not None else self.network.epsilon)
            if figures[c.name]["blocking"] > limit * self.room:
                return None
        for kind, names, limit in self.rules:
            for c in (self.network[name] for name in names if self.network.demand(name)):
                own, places = figures[c.name], capacity[c.name]
                if kind == "max_density" and c.kind not in ("door", *COUNTED):
                    needed = own["occupancy"] / (limit * c.length * self.room)
                    floors[c.name] = max(floors[c.name], needed + self.edge[c.name])
                if kind == "max_travel_time" and own["travel_time"] > limit * self.room:
                    return None
                when_full = reference.discharges(c, places)[-1]
                if kind == "self_clearing" and when_full * self.room < self.network.demand(c.name):
                    return None
        return floors

    def _least_cost(self, capacity, floors):
        options = [floors]
        if self.case.either:
            a, first, b, second, _ = self.case.either
            options = [floors | {n: max(floors[n], w)} for n, w in ((a, first), (b, second))]
        widths = filter(None, map(self.least_widths, options))
        return min(
            (self.cost(capacity, w) for w in widths if self.widths_fit(capacity, w)), default=None
        )

    def score(self, capacity, figures=None):
        """What is minimised, or None if the design breaks anything."""
        if not (self.places_fit(capacity) and self.risks_fit(capacity)):
            return None
        figures = figures or reference.gem(self.network, capacity)
        floors = self.flow_floors(capacity, figures)
        worst = max(own["blocking"] for own in figures.values())
        return floors and self.score_at(capacity, floors, worst)

    def score_at(self, capacity, floors, worst):
        if (cost := self._least_cost(capacity, floors)) is None:
            return None
        if self.case.budget is not None:
            return worst if cost <= self._limit(self.case.budget, self.case.constant) else None
        return -cost if self.case.objective == "most" else cost

    def _choices(self, ceiling):
        """The capacities that a design scoring under `ceiling` can have, in rising order."""
        case, network = self.case, self.network
        loosest = min(0.9, max(float(ceiling), 1e-12)) if case.budget is not None else None
        least = self.least_places(loosest)
        width = self.least_widths(
            {n: size / self.per_metre[n] + self.edge[n] for n, size in least.items()}
        )
        if width is None:
            return {name: range(0) for name in least}
        least = {n: math.floor((width[n] - self.edge[n]) * self.per_metre[n] + 1e-9) for n in least}
        price = {c.name: c.cost for c in network}
        for c in network:
            if c.kind == "door" or (case.objective == "area" and c.kind not in COUNTED):
                price[c.name] *= (c.length or 1) / self.per_metre[c.name]
        limits = [
            limit for kind, _, limit in self.rules if kind == "budget" and case.objective != "area"
        ]
        if case.objective != "most":
            limits.append(float(ceiling if case.budget is None else case.budget) - case.constant)
        floors = {n: least[n] / self.per_metre[n] + self.edge[n] for n in least}
        spare = min(limits) * (1 + 1e-12) - self._price(
            least, floors, least, case.objective == "area"
        )
        choices = {}
        for c in network:
            widest = min(c.max_width or math.inf, c.width or math.inf, max(c.widths or [math.inf]))
            most = min(
                (widest - self.edge[c.name]) * self.per_metre[c.name] + 1e-9,
                c.capacity or c.units or c.max_units or 100_000,
            )
            if price[c.name]:
                most = min(most, least[c.name] + spare / price[c.name] + 1e-6)
            choices[c.name] = range(
                max(least[c.name], c.capacity or c.units or c.min_units or 1), math.floor(most) + 1
            )
        return choices

    def best(self, ceiling, near=None):
        """The least score, its design, and whether every design under `ceiling` was tried.

        Where there are too many, each corridor keeps its smallest sizes and those around `near`.
        """
        choices, is_whole = self._choices(ceiling), True
        while math.prod(counts := list(map(len, choices.values()))) > self.most_designs or (
            all(counts) and max(counts) > MOST_SIZES
        ):
            name, is_whole = max(choices, key=lambda n: len(choices[n])), False
            first, centre = choices[name][0], (near or {}).get(name, choices[name][0])
            ranked = sorted(choices[name][:3000], key=lambda c: min(c - first, abs(c - centre)))
            choices[name] = sorted(ranked[: len(ranked) * 3 // 4])
        if not all(choices.values()):
            return None, None, True
        found = (pair for pair in self.scored(choices, ceiling) if pair[0] is not None)
        best = min(found, key=lambda pair: pair[0], default=(None, None))
        return *best, is_whole and not self.has_skipped

    def scored(self, choices, ceiling):
        network = self.network
        if self.case.budget is not None:
            network = network.replace(epsilon=min(0.9, max(float(ceiling) * 1.001, 1e-12)))
        for capacity, figures in exhaustive.accepted_designs(network, choices):
            yield self.score(capacity, figures), capacity
