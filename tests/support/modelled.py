"""Mixed cases with measures and nonlinear terms, and judges that price them without Pyomo.

Every size is capped, so that all designs can be tried whichever way a measure is pressed.
"""

import math
import random
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product

import pyomo.environ as pyo

import sca_opt
from tests.support import exhaustive, joint_judge, mixed, reference
from tests.support.free_routes import fixed_case, grid, routed_case
from tests.support.joint_judge import JointJudge
from tests.support.judge import COUNTED, Judge, steps_in_a_metre
from tests.support.situations import seconds, situations

KINDS = ("blocking", "throughput", "occupancy", "travel_time")
COSTS = [[1], [1, 1.5, 2, 3.7], [2**0.5, 3.14159, 1], [6386.3, 9007.33, 1452.33]]
# Each takes the size, a typical one, and `math` or Pyomo. Those of a width rise with it.
OF_PLACES = {
    "power": lambda x, near, lib: (x / near) ** 1.5,
    "root": lambda x, near, lib: lib.sqrt(x / near),
    "log": lambda x, near, lib: lib.log(x),
    "bowl": lambda x, near, lib: (x - near) ** 2 / near,
    "wave": lambda x, near, lib: lib.sin(1.3 * x) / near,
    "inverse": lambda x, near, lib: near / x,
}
OF_WIDTH = {
    "square": lambda x, near, lib: (x / near) ** 2,
    "width_root": lambda x, near, lib: lib.sqrt(x / near),
    "growth": lambda x, near, lib: lib.exp(x / near) / 3,
}


@dataclass
class ModelledCase(mixed.Case):
    """A *quantity* is (kind, scenario, part) for a measure, or (shape, typical value, part)."""

    prices: dict = field(default_factory=dict)  # by quantity, in the objective
    limits: list = field(default_factory=list)  # (factors by quantity, most)

    def problem(self):
        model = super().problem()
        model.cost.expr += sum(p * self._in(model, each) for each, p in self.prices.items())
        for factors, most in self.limits:
            model.rows.add(sum(f * self._in(model, each) for each, f in factors.items()) <= most)
        return model

    @staticmethod
    def _in(model, quantity):
        kind, key, name = quantity
        if kind in KINDS:
            return sca_opt.measures(model, key).component(kind)[name]
        size = model.width if kind in OF_WIDTH else model.capacity
        return (OF_PLACES | OF_WIDTH)[kind](size[name], key, pyo)

    @property
    def measures(self):
        used = {*self.prices, *(each for factors, _ in self.limits for each in factors)}
        return {each for each in used if each[0] in KINDS}

    @property
    def is_plain(self):
        return False

    def judge(self, lenient):
        is_layered = self.network.scenarios or self.network.trips
        return (_Joint if is_layered else _Single)(self, lenient)


def measure(kind, part, lanes):
    """From the reference figures of a part's lanes."""
    lanes = [each for each in lanes if each["throughput"]]
    if not lanes:
        return seconds(part) if kind == "travel_time" else 0.0
    if kind == "blocking":
        return max(each["blocking"] for each in lanes)
    if kind == "travel_time":
        return measure("occupancy", part, lanes) / measure("throughput", part, lanes)
    return sum(each[kind] for each in lanes)


class _Pricing:
    measured: dict

    def value(self, quantity, capacity, width):
        kind, key, name = quantity
        if kind in KINDS:
            return self.measured[quantity]
        if kind in OF_WIDTH:
            return OF_WIDTH[kind](width[name], key, math)
        return OF_PLACES[kind](reference.places(self.network[name], capacity[name]), key, math)

    def _least_cost(self, capacity, floors):
        self.is_pricing = True
        try:
            return super()._least_cost(capacity, floors)
        finally:
            self.is_pricing = False

    def widths_fit(self, capacity, width):
        for factors, most in self.case.limits if getattr(self, "is_pricing", False) else ():
            total = sum(f * self.value(each, capacity, width) for each, f in factors.items())
            if total > most + (self.room - 1) * abs(most) / 100:
                return False
        return super().widths_fit(capacity, width)

    def cost(self, capacity, width):
        more = sum(p * self.value(each, capacity, width) for each, p in self.case.prices.items())
        return super().cost(capacity, width) + Fraction(more)

    def _choices(self, ceiling):
        """A price may be negative, so cost rules out no size."""
        if self.case.budget is None:
            return super()._choices(math.inf)
        case, self.case = self.case, replace(self.case, budget=math.inf)
        try:
            return super()._choices(ceiling)
        finally:
            self.case = case


class _Single(_Pricing, Judge):
    def flow_floors(self, capacity, figures):
        self.measured = {
            (kind, key, name): measure(kind, self.network[name], [figures[name]])
            for kind, key, name in self.case.measures
        }
        return super().flow_floors(capacity, figures)


class _Joint(_Pricing, JointJudge):
    stops_at_first_split = False

    def _judge_split(self, each, capacity):
        if (outcome := super()._judge_split(each, capacity)) is None:
            return None
        figures = reference.gem(each.network, capacity)
        return *outcome, {
            (kind, key, name): measure(
                kind, self.network[name], [figures[lane] for lane in each.lanes.get(name, ())]
            )
            for kind, key, name in self.case.measures
            if key == each.name
        }

    def score(self, capacity, figures=None):
        if not self.places_fit(capacity):
            return None
        options = []
        for index, each in enumerate(self.situations):
            found = self.outcomes(index, tuple(capacity[part] for part in each.lanes))
            kept = (one for one in found if not any(joint_judge.beats(o, one) for o in found))
            options.append(found if found and found[0][2] else list(kept))
        least, scores = {n: capacity[n] / self.per_metre[n] + self.edge[n] for n in capacity}, []
        for chosen in product(*options):
            self.measured = {key: value for *_, own in chosen for key, value in own.items()}
            floors = {n: max(least[n], *(own.get(n, 0) for own, *_ in chosen)) for n in least}
            scores.append(self.score_at(capacity, floors, max(each[1] for each in chosen)))
        return min((score for score in scores if score is not None), default=None)


def _capped(part, most):
    if part.kind in COUNTED:
        is_open = not (part.units or part.max_units)
        return part.replace(max_units=max(most, part.min_units or 1)) if is_open else part
    if part.width or part.capacity or part.widths or part.max_width:
        return part
    width = max(most / steps_in_a_metre(part) + 2 * part.boundary_layer, part.min_width or 0)
    return part.replace(max_width=width + 0.5 / steps_in_a_metre(part))


def _figures(network, sizes):
    """Each measure at these sizes, with lanes that get halves."""
    found = {}
    for each in situations(network):
        lanes = {n: -(-sizes[p] // len(own)) for p, own in each.lanes.items() for n in own}
        figures = reference.gem(each.network, lanes)
        for kind, part in product(KINDS, network):
            own = [figures[name] for name in each.lanes.get(part.name, ())]
            found[kind, each.name, part.name] = measure(kind, part, own)
    return found


def _add_measures(rng, case, tight, roomy, is_free):
    """Prices make a few places worth their cost. Limits lie between two designs' values."""
    scenarios = sorted({key for _, key, _ in tight}, key=str)
    dearest = max(part.cost for part in case.network)
    sense = -1 if case.objective == "most" else 1
    for scenario in rng.sample(scenarios, min(len(scenarios), rng.choice([1, 1, 2]))):
        kind = rng.choice(KINDS)
        names = rng.sample(case.network.names, rng.randint(1, len(case.network)))
        used = [(kind, scenario, name) for name in names]
        sign = -1 if kind == "throughput" else 1
        if rng.random() < 0.2 and not (is_free and sign > 0):
            sign = -sign
        at_tight, at_roomy = (sum(figures[each] for each in used) for figures in (tight, roomy))
        change = max(abs(at_tight - at_roomy), 1e-3 * at_tight, 1e-7)
        if rng.random() < 0.6:
            price = float(f"{rng.choice([3, 10, 40]) * dearest / change:.3g}")
            case.prices |= dict.fromkeys(used, sense * sign * price)
        else:
            most = sign * (at_roomy + rng.choice([-0.2, 0.1, 0.3, 0.7]) * (at_tight - at_roomy))
            most = most + 1e-5 * abs(most) + 1e-9  # Never a tie with an idle part's value.
            case.limits.append((dict.fromkeys(used, sign), most))


def _add_terms(rng, case, sizes):
    sense, factors = -1 if case.objective == "most" else 1, {}
    for part in rng.sample(case.network.corridors, rng.randint(1, len(case.network))):
        has_width = part.kind not in COUNTED and sense > 0
        shape = rng.choice([*OF_PLACES, *(OF_WIDTH if has_width else ())])
        near = reference.places(part, sizes[part.name])
        if shape in OF_WIDTH:
            near = sizes[part.name] / steps_in_a_metre(part) + 2 * part.boundary_layer
            near = max(near, part.min_width or 0)
        factors[shape, near, part.name] = part.cost * sizes[part.name] * rng.choice([0.3, 1, 4])
    if rng.random() < 0.7:
        case.prices |= {each: sense * factor for each, factor in factors.items()}
        return
    shapes = OF_PLACES | OF_WIDTH
    typical = sum(f * shapes[shape](near, near, math) for (shape, near, _), f in factors.items())
    case.limits.append((factors, typical + 0.0137 * sum(factors.values())))


def _modelled(rng, case, example, is_free=False):
    """`example` is the case's network with some routes fixed."""
    is_layered = example.scenarios or example.trips
    least = (joint_judge if is_layered else exhaustive).least_places(example)
    spare = {2: 24, 3: 9, 4: 5}.get(len(example), 4) // (1 + bool(is_layered)) + 1
    parts = [_capped(part, least[part.name] + spare) for part in case.network]
    case = ModelledCase(**vars(case) | {"network": case.network.replace(corridors=parts)})
    tight, roomy = ({n: size + more for n, size in least.items()} for more in (1, spare - 1))
    has = rng.choice(["measures", "measures", "terms", "measures and terms"])
    if "measures" in has:
        _add_measures(rng, case, _figures(example, tight), _figures(example, roomy), is_free)
    if "terms" in has:
        _add_terms(rng, case, {name: size + spare // 2 for name, size in least.items()})
    if case.prices:  # A budget was set for the plain cost.
        case.budget = None
    return case


def modelled_case(seed):
    rng = random.Random(f"modelled {seed}")
    case = mixed.mixed_case(seed + 50_000, rng.choice(COSTS), layered=seed % 3 == 2)
    return _modelled(rng, case, case.network)


def modelled_routed_case(seed):
    rng, case = random.Random(f"modelled routes {seed}"), routed_case(seed + 50_000)
    parts = [part.replace(cost=part.cost or 0.5) for part in case.network]
    case.network = case.network.replace(corridors=parts)
    fixed = (fixed_case(case, shares) for shares in grid(case.network, rng, 12))
    return _modelled(rng, case, next(filter(None, fixed)).network, is_free=True)
