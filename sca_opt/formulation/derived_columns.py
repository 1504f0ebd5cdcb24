"""Give a column to each nonlinear term and each measure that a model uses."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from sca_opt.errors import listed
from sca_opt.formulation.derived import Derived
from sca_opt.formulation.measures.block import variables_in
from sca_opt.formulation.measures.measure import Measure
from sca_opt.formulation.model import Model
from sca_opt.formulation.nonlinear.formula import Argument, Formula, uses
from sca_opt.formulation.nonlinear.reading import NotSeparableError, terms_of
from sca_opt.formulation.nonlinear.terms import MOST_STEPS, NonlinearPart, Term
from sca_opt.formulation.variables import Variables
from sca_opt.milp.program import Program
from sca_opt.network import Corridor, Network
from sca_opt.network.network import network_of
from sca_opt.network.views import flat_network
from sca_opt.queueing.passage import queue_of

# A measure's step is made finer to suit its price, but by no more than this.
_FINEST = 1e4


class DerivedColumns:
    """Steps depend on the model alone, so that its scores compare across routings of `network`."""

    def __init__(self, model: Model, network: Network, program: Program) -> None:
        self._network, self._built, self._program = network, network_of(model), program
        self._flat = flat_network(network)
        self.variables = list(variables_in(model, network))
        self._measure_of = {id(variable): measure for variable, measure in self.variables}
        self._arguments: dict[int, tuple[int, Argument]] = {}
        for j, part in enumerate(network):
            self._arguments[id(model.capacity[part.name])] = j, "places"
            self._arguments[id(Variables(model).size(part))] = j, "size"
            self._arguments[id(model.width[part.name])] = j, "width"
        self._parts: dict[int, NonlinearPart] = {}
        self._terms: dict[tuple[int, Formula], int] = {}
        self._measures: dict[int, Measure] = {}
        self._rises: dict[int, float] = {}

    @property
    def derived(self) -> Derived:
        return Derived(list(self._parts.values()), self._measures, self._rises)

    def is_measure(self, variable: Any) -> bool:
        return id(variable) in self._measure_of

    def add_measure(self, variable: Any) -> int:
        """Its bounds hold whatever the thresholds are."""
        measure = self._measure_of[id(variable)]
        lanes = [self._flat.corridors[j] for j in measure.lanes]
        low, high, step = 0.0, math.inf, 1.0
        if measure.kind == "blocking":
            high, step = 1.0, min(self._built.epsilon, 1e-3)
        elif measure.kind == "throughput":
            high = math.fsum(self._flat.demand(lane.name) for lane in lanes) or high
            step = 1e-3 * (max(map(self._built.demand, self._built.names)) or 1.0)
        elif measure.kind == "travel_time":
            part = self._network.corridors[measure.part]
            times = (queue_of(c).least_travel_time(0, 1, c.largest_size) for c in (part, *lanes))
            low = (1 - 1e-12) * min(*times, measure.idle_value)
        column = self._program.add_column(variable.name, low, high, scale=1 / step)
        self._measures[column] = measure
        return column

    def add_terms(self, expression: Any) -> Iterator[tuple[int, float]]:
        """The column and factor of each term. Raises `NotSeparableError`."""
        for factor, j, formula, text in terms_of(expression, self._arguments):
            if (j, formula) not in self._terms:
                self._terms[j, formula] = self._add_term(j, formula, text)
            yield self._terms[j, formula], factor

    def _add_term(self, j: int, formula: Formula, text: str) -> int:
        part, program = self._network.corridors[j], self._program
        if uses(formula, "width") and not part.has_width:
            raise NotSeparableError(
                f"uses the width of '{part.name}', but a part of the kind '{part.kind}' has none; "
                "use model.units"
            )
        term = Term(len(program.names), formula, part, text)
        low, high = term.bounds(1, part.largest_size)
        if low > high:
            raise NotSeparableError(f"has the term {text}, which is undefined at every size")
        rise = self._rises[term.column] = term.typical_rise(self._roomy_size(part))
        step = abs(rise) or abs(low) or 1.0
        low, high = (
            end if abs(end) < MOST_STEPS * step else sign * math.inf
            for sign, end in ((-1, low), (1, high))
        )
        own = self._parts.setdefault(j, NonlinearPart(j, len(self._flat) + j, part))
        own.terms.append(term)
        return program.add_column(f"term_value[{part.name}]", low, high, scale=1 / step)

    def _roomy_size(self, part: Corridor) -> int:
        """Roughly twice the size that its demand needs."""
        demand = self._built.demand(part.name)
        needed = 5 * demand * part.passing_time if part.has_floor else demand / part.flow_per_step
        return 2 * math.ceil(needed + 5)

    def suit_steps_to(self, prices: Mapping[int, float]) -> None:
        """Make each measure's step small beside what it is compared with, as tolerances follow it.

        That is the limit of a row, and in the objective the cheapest step of another kind.
        """
        program, measures = self._program, self._measures
        others = [(column, price) for column, price in prices.items() if column not in measures]
        cheapest = min(filter(None, program.step_sizes(others)), default=math.inf)
        for column in measures.keys() & prices.keys():
            scale = program.scale[column]
            program.scale[column] = min(max(abs(prices[column]) / cheapest, scale), _FINEST * scale)
        for row in program.rows if measures else ():
            limit = min(filter(None, map(abs, (row.low, row.high))), default=math.inf)
            for column, value in row.terms if measures.keys() >= set(row.columns) else ():
                program.scale[column] = max(program.scale[column], min(abs(value) / limit, 1e12))

    def notes(self) -> Iterator[str]:
        idle = [
            self._program.names[column]
            for column, measure in self._measures.items()
            if measure.kind == "travel_time" and not measure.lanes
        ]
        if idle:
            yield f"Nobody walks there, so {listed(idle)} is the time at free speed."
