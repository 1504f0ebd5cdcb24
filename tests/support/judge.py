"""Judge a mixed case by enumeration, with no solver and none of the package's formulation.

Every condition on widths but the upper limits asks for "at least so wide". So given capacities
have one least set of widths, which is found by raising them until nothing asks for more.
"""

import math
from fractions import Fraction
from functools import cache

from tests.support import exhaustive, reference

MARGIN = 1e-5  # in places: the model's documented gap below the next capacity
MOST_DESIGNS, MOST_SIZES = 8000, 100


@cache
def _exact(number):
    return Fraction(f"{number:.15g}")


class Judge:
    """`lenient` is 1 to give rounding the benefit of the doubt, and -1 to deny it."""

    def __init__(self, case, lenient):
        self.case, self.network, self.room = case, case.network, 1 + 1e-6 * lenient
        self.noise = 1e-6 if lenient > 0 else 1e-9
        self.per_metre = {c.name: c.jam_density * c.length for c in self.network}
        self.order = reference.flow_order(self.network)
        self.rules = [
            (r.kind, r.corridors or self.network.names, r.limit) for r in self.network.rules
        ]
        self.wider = list(case.wider)
        for kind, names, _ in self.rules:
            if kind == "no_narrowing":
                self.wider += [
                    (b, 1, a, 0) for a in names for b in self.network[a].to if b in names
                ]
            if kind == "equal_width":
                self.wider += [(a, 1, b, 0) for a in names for b in names if a != b]

    def least_widths(self, floors):
        """None if the conditions push each other up without end, or past a list's widest."""
        width = {c.name: max(floors[c.name], c.min_width or 0, c.width or 0) for c in self.network}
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
            if width[c.name] * per_metre > min(capacity[c.name] + 1 - margin, most) + self.noise:
                return False
        return all(
            sum(width[name] for name in names) <= metres + self.noise / self.per_metre[names[0]]
            for names, metres in self.case.shafts
        )

    def places_fit(self, capacity):
        case, network = self.case, self.network
        return (
            all(c.capacity in (None, capacity[c.name]) for c in network)
            and all(capacity[a] >= f * capacity[b] + k - 1e-9 for a, f, b, k in case.place_rows)
            and all(capacity[name] % step == 0 for name, (step, _) in case.multiples.items())
            and all(
                sum(_exact(network[n].cost) * capacity[n] for n in names) <= self._limit(limit)
                for kind, names, limit in self.rules
                if kind == "budget"
            )
            and all(
                reference.stall_risk(network, capacity, names) <= limit * self.room
                for kind, names, limit in self.rules
                if kind == "max_stall_risk"
            )
        )

    def _limit(self, limit):
        """Budgets were rounded to 15 digits, so an irrational cost may fall on either side."""
        return _exact(limit) * (1 + Fraction(1, 10**14) * (self.room > 1))

    def cost(self, capacity, width):
        case = self.case
        total = _exact(case.constant) + sum(
            _exact(charge)
            for n, (places, charge, _) in case.charges.items()
            if capacity[n] > places
        )
        if case.objective == "most":  # A charge is a gain then, and is always taken.
            total = _exact(case.constant) + sum(_exact(c) for _, c, _ in case.charges.values())
        if case.objective == "area":
            return total + Fraction(sum(c.cost * c.length * width[c.name] for c in self.network))
        return total + sum(_exact(c.cost) * capacity[c.name] for c in self.network)

    def flow_floors(self, capacity, figures):
        """The widths that flow rules ask for; None if one fails whatever the widths."""
        floors = {name: capacity[name] / self.per_metre[name] for name in capacity}
        for c in self.network:
            limit = c.epsilon or (0.9 if self.case.budget is not None else self.network.epsilon)
            if figures[c.name]["blocking"] > limit * self.room:
                return None
        for kind, names, limit in self.rules:
            for c in (self.network[name] for name in names if self.network.demand(name)):
                own, places = figures[c.name], capacity[c.name]
                if kind == "max_density":
                    needed = own["occupancy"] / (limit * c.length * self.room)
                    floors[c.name] = max(floors[c.name], needed)
                if kind == "max_travel_time" and own["travel_time"] > limit * self.room:
                    return None
                if kind == "self_clearing":
                    speed = reference.speed(c.congestion, c.jam_density, places, places)
                    if places * speed / c.length * self.room < self.network.demand(c.name):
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
        if not self.places_fit(capacity):
            return None
        figures = figures or reference.gem(self.network, capacity)
        floors = self.flow_floors(capacity, figures)
        if floors is None or (cost := self._least_cost(capacity, floors)) is None:
            return None
        if self.case.budget is not None:
            worst = max(own["blocking"] for own in figures.values())
            return worst if cost <= self._limit(self.case.budget) else None
        return -cost if self.case.objective == "most" else cost

    def _choices(self, ceiling):
        """The capacities that a design scoring under `ceiling` can have, in rising order."""
        case, network = self.case, self.network
        loosest = min(0.9, max(float(ceiling), 1e-12)) if case.budget is not None else None
        least = exhaustive.least_places(network, loosest)
        width = self.least_widths({n: places / self.per_metre[n] for n, places in least.items()})
        if width is None:
            return {name: range(0) for name in least}
        least = {n: math.floor(width[n] * self.per_metre[n] + 1e-9) for n in least}
        price = {
            c.name: c.cost / (c.jam_density if case.objective == "area" else 1) for c in network
        }
        limits = [
            limit for kind, _, limit in self.rules if kind == "budget" and case.objective != "area"
        ]
        if case.objective != "most":
            limits.append(float(ceiling if case.budget is None else case.budget) - case.constant)
        spare = min(limits) * (1 + 1e-12) - sum(price[n] * least[n] for n in least)
        choices = {}
        for c in network:
            widest = min(c.max_width or math.inf, c.width or math.inf, max(c.widths or [math.inf]))
            most = min(widest * self.per_metre[c.name] + 1e-9, c.capacity or 100_000)
            if price[c.name]:
                most = min(most, least[c.name] + spare / price[c.name] + 1e-6)
            choices[c.name] = range(max(least[c.name], c.capacity or 1), math.floor(most) + 1)
        return choices

    def best(self, ceiling, near=None):
        """The least score, its design, and whether every design under `ceiling` was tried.

        Where there are too many, each corridor keeps its smallest sizes and those around `near`.
        """
        choices, is_whole = self._choices(ceiling), True
        while math.prod(counts := list(map(len, choices.values()))) > MOST_DESIGNS or (
            all(counts) and max(counts) > MOST_SIZES
        ):
            name, is_whole = max(choices, key=lambda n: len(choices[n])), False
            first, centre = choices[name][0], (near or {}).get(name, choices[name][0])
            ranked = sorted(choices[name][:3000], key=lambda c: min(c - first, abs(c - centre)))
            choices[name] = sorted(ranked[: len(ranked) * 3 // 4])
        if not all(choices.values()):
            return None, None, True
        network = self.network
        if self.case.budget is not None:
            network = network.replace(epsilon=min(0.9, max(float(ceiling) * 1.001, 1e-12)))
        found = (
            (score, capacity)
            for capacity, figures in exhaustive.accepted_designs(network, choices)
            if (score := self.score(capacity, figures)) is not None
        )
        return *min(found, key=lambda pair: pair[0], default=(None, None)), is_whole
