"""Judge a mixed case with scenarios or lanes: every split of every design, in every scenario."""

import math
from functools import cache
from itertools import product

from tests.support import exhaustive, reference
from tests.support.judge import COUNTED, Judge
from tests.support.situations import situations

MOST_SPLITS = 200


def least_places(network, epsilon=None):
    least = dict.fromkeys(network.names, 1)
    for each in situations(network):
        lanes = exhaustive.least_places(each.network, epsilon)
        for part, names in each.lanes.items():
            least[part] = max(least[part], sum(lanes[name] for name in names))
    return least


class JointJudge(Judge):
    most_designs, stops_at_first_split = 600, True

    def __init__(self, case, lenient):
        self.situations = situations(case.network)
        self.outcomes, self.least_lanes = cache(self._outcomes), cache(self._least_lanes)
        self.most_blocking, self.claimed = 0.9, {}
        super().__init__(case, lenient)

    def told_of(self, result):
        for owner in result.scenarios or [result]:
            self.claimed[getattr(owner, "name", None)] = {
                f"{row.name}>{lane.end}": lane.units
                or (round(100 * lane.width) if row.kind == "door" else lane.capacity)
                for row in owner.corridors
                for lane in row.lanes
            }
        return self

    def _among(self, rule):
        names = set(rule.scenarios or ())
        return [each for each in self.situations if not names or names & {each.name, each.family}]

    def demand(self, name, rule):
        return max(sum(map(s.network.demand, s.lanes.get(name, ()))) for s in self._among(rule))

    def turns(self, rule):
        return {turn for each in self._among(rule) for turn in each.turns}

    def least_places(self, epsilon):
        return least_places(self.network, epsilon)

    def _threshold(self, each, lane):
        own = each.network[lane].epsilon or each.own_epsilon
        if self.case.budget is None:
            return own or self.network.epsilon
        return min(own or 0.9, self.most_blocking)

    def _outcomes(self, index, sizes):
        """The least widths and largest blocking of each split that passes."""
        each = self.situations[index]
        least = self.least_lanes(index, self.most_blocking)
        options = []
        for names, size in zip(each.lanes.values(), sizes, strict=True):
            spare = size - sum(least[name] for name in names)
            extras = [[spare]] if len(names) == 1 else [[n, spare - n] for n in range(spare + 1)]
            options.append(
                [{n: least[n] + e for n, e in zip(names, extra, strict=True)} for extra in extras]
                * (spare >= 0)
            )
        while math.prod(map(len, options)) > MOST_SPLITS:
            longest, self.has_skipped = max(options, key=len), True
            # Of too many splits, every other one is kept, and so is the one that a result claims.
            claimed = [own.items() <= self.claimed.get(each.name, {}).items() for own in longest]
            longest[:] = longest[claimed.index(True) % 2 if any(claimed) else 1 :: 2]
        found = []
        for split in product(*options):
            capacity = {name: size for own in split for name, size in own.items()}
            if (outcome := self._judge_split(each, capacity)) is not None:
                found.append(outcome)
                if self.stops_at_first_split and not outcome[0] and self.case.budget is None:
                    break
        return found

    def _least_lanes(self, index, most):
        return exhaustive.least_places(
            self.situations[index].network, self.case.budget is not None and most
        )

    def _judge_split(self, each, capacity):
        figures, floors = reference.gem(each.network, capacity), {}
        if any(
            own["blocking"] > self._threshold(each, n) * self.room for n, own in figures.items()
        ):
            return None
        for rule in (rule for rule in self.network.rules if each in self._among(rule)):
            covered = [(p, n) for p in rule.corridors or each.lanes for n in each.lanes.get(p, ())]
            limit = isinstance(rule.limit, float) and rule.limit * self.room
            if rule.kind == "max_stall_risk" and covered:
                if reference.stall_risk(each.network, capacity, [n for _, n in covered]) > limit:
                    return None
                continue
            for part, name in covered:
                lane, own = each.network[name], figures[name]
                when_full = reference.discharges(lane, capacity[name])[-1] * self.room
                if rule.kind == "self_clearing" and when_full < each.network.demand(name):
                    return None
                if rule.kind == "max_travel_time" and own["travel_time"] > limit:
                    return None
                if rule.kind == "max_density" and lane.kind not in ("door", *COUNTED):
                    needed = own["occupancy"] / (limit * lane.length)
                    if len(each.lanes[part]) == 1:
                        floors[part] = max(floors.get(part, 0), needed + self.edge[part])
                    elif needed * self.per_metre[part] > capacity[name]:
                        return None
        return floors, max(own["blocking"] for own in figures.values())

    def score(self, capacity, figures=None):
        if not self.places_fit(capacity):
            return None
        options = []
        for index, each in enumerate(self.situations):
            found = self.outcomes(index, tuple(capacity[part] for part in each.lanes))
            if not found:
                return None
            options.append([one for one in found if not any(beats(other, one) for other in found)])
        least = {n: capacity[n] / self.per_metre[n] + self.edge[n] for n in capacity}
        scores = (
            self.score_at(
                capacity,
                {n: max(least[n], *(floors.get(n, 0) for floors, _ in chosen)) for n in least},
                max(worst for _, worst in chosen),
            )
            for chosen in product(*options)
        )
        return min((score for score in scores if score is not None), default=None)

    def scored(self, choices, ceiling):
        if self.case.budget is not None:
            self.most_blocking = min(0.9, max(float(ceiling) * 1.001, 1e-12))
            self.outcomes.cache_clear()
        for sizes in product(*choices.values()):
            capacity = dict(zip(choices, sizes, strict=True))
            yield self.score(capacity), capacity


def beats(one, other):
    floors_fit = all(width <= other[0][name] for name, width in one[0].items())
    return floors_fit and one[1] < other[1]
