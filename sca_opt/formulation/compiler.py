"""Read a Pyomo model into a `Program`, refusing by name what the master cannot hold.

The model itself is left as it is, so it can be edited and solved again. For the n corridors
of the flat network, sizes become columns 0 to n - 1, and widths columns n to 2n - 1.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import replace_expressions
from pyomo.repn.standard_repn import generate_standard_repn

from sca_opt.errors import ModelError
from sca_opt.formulation.derived_columns import DerivedColumns
from sca_opt.formulation.domains import add_domain
from sca_opt.formulation.edits import Edits
from sca_opt.formulation.kept_block import NAME as KEPT_BLOCK
from sca_opt.formulation.kept_block import is_within, problems_with_kept_block
from sca_opt.formulation.lane_widths import add_lane_widths
from sca_opt.formulation.model import Model, width_link
from sca_opt.formulation.nonlinear.reading import NotSeparableError
from sca_opt.formulation.places import add_places
from sca_opt.formulation.rules.base import RoutedRule
from sca_opt.formulation.rules.registry import rules_of
from sca_opt.formulation.size_bounds import SizeBounds
from sca_opt.formulation.snapshot import Snapshot, bounds_of
from sca_opt.formulation.variables import Variables, size_family
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.objective import Objective
from sca_opt.milp.program import Program, Requirement
from sca_opt.network import Corridor, Network
from sca_opt.network.network import network_of
from sca_opt.network.views import flat_network
from sca_opt.queueing.gem import Flows
from sca_opt.queueing.oracle import Oracle

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_ROWS = ("sca_width_link", "sca_sizes", "sca_rules")
_WIDEST_SPREAD = 1e12
# A constant this many times a row's smallest step has lost significant digits to rounding.
_BLURRED = 1e6


class CompiledModel:
    """A Pyomo model as a `program` of linear rows and an `objective`.

    `variables` gives the Pyomo variable of each column that has one. `constraints` names the
    components with rows that the user added or edited. `notes` describe edits that a reader of the
    result should know about. `routed` is the model's network with routes fixed, to use in its
    place.
    """

    def __init__(self, model: Model, routed: Network | None = None) -> None:
        self._edits = Edits(model, network_of(model))
        self.network, self.model = (network := routed or network_of(model)), model
        if problems := list(problems_with_kept_block(model)):
            raise ModelError(problems)
        self._flat = flat_network(network)
        self.constraints: dict[str, None] = {}
        self._linked: set[int] = set()  # variables that a user's row links to others
        self.program = Program()
        self.variables: dict[int, Any] = {}
        self._column: dict[int, int] = {}
        self._opposite: dict[int, int] = {}
        self._without_width: dict[int, Corridor] = {}
        self._problems: list[str] = []
        self._derived = DerivedColumns(model, network, self.program)
        self._add_sizes()
        self._check_components()
        kept = model.component(KEPT_BLOCK)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            if not is_within(constraint, kept):
                self._add_constraint(constraint)
        self._add_limited_measures()
        if routed:
            self._add_routed_rules()
        objective = self._read_objective()
        bounds = SizeBounds(model, network, self._linked)
        self._problems += bounds.problems()
        self.notes = (*self._edits.notes, *bounds.notes(), *self._derived.notes())
        if self._problems or objective is None:
            raise ModelError(dict.fromkeys(self._problems))
        self.objective, self.derived = objective, self._derived.derived

    def load(self, values: Sequence[float], oracle: Oracle, flows: Flows) -> None:
        """Put a design into the model's variables."""
        for column, variable in self.variables.items():
            if not variable.fixed:
                value = values[column]
                variable.set_value(round(value) if self.program.integer[column] else value, True)
        for j, corridor in enumerate(self.network):
            if not corridor.has_floor and not self.model.capacity[corridor.name].fixed:
                self.model.capacity[corridor.name].set_value(corridor.places_at(round(values[j])))
        for variable, measure in self._derived.variables:
            if not variable.fixed:
                variable.set_value(measure.value(oracle, flows), True)

    def _add_column(
        self, variable: Any, low: float, high: float, integer: bool, scale: float = 1.0
    ) -> int:
        column = self.program.add_column(variable.name, low, high, integer, scale)
        self.variables[column], self._column[id(variable)] = variable, column
        return column

    def _add_sizes(self) -> None:
        for corridor in self.network:
            size = self.model.component(size_family(corridor))[corridor.name]
            self._add_column(size, 1, corridor.largest_size, True)
        lanes = self._flat.corridors[len(self.network) :]
        for lane in lanes:
            self.program.add_column(f"lane_size[{lane.name}]", 1, lane.largest_size, True)
        for corridor in self.network:
            width = self.model.width[corridor.name]
            self._add_column(width, 0, math.inf, width.is_integer(), corridor.steps_per_metre)
        add_lane_widths(self.program, self.network)
        for first in (0, len(self._flat)):
            for column, name in enumerate(self.network.names, start=first):
                self._add_limits(column, (name,))
        for j, corridor in enumerate(self.network):
            places = self.model.capacity[corridor.name]
            is_limited = not places.is_integer() or _bounds(places) != (1, MAX_CAPACITY)
            if not corridor.has_floor and is_limited:
                self._column_of(places)
            if not corridor.has_width:
                self._without_width[len(self._flat) + j] = corridor

    def _add_limited_measures(self) -> None:
        """A bound on a measure holds although no row uses it."""
        factors = getattr(self.model, "component_scaling_factor_map", pyo.ComponentMap())
        for variable, _ in self._derived.variables:
            if not variable.is_continuous() or factors.get(variable, 1) != 1:
                self._problems.append(
                    f"the measure {variable.name} must stay continuous and unscaled; use a "
                    "variable of your own beside it"
                )
            elif _bounds(variable) != (-math.inf, math.inf):
                self._column_of(variable)

    def _add_limits(self, column: int, corridors: tuple[str, ...] = ()) -> None:
        """Bounds and domains that a user set become rows, so that a conflict can name them."""
        variable, program = self.variables[column], self.program
        least, most = _bounds(variable)
        is_size = column < len(self.network)
        if least > program.low[column] or most < (
            MAX_CAPACITY if is_size else program.high[column]
        ):
            what = f"fixed at {least:g}" if variable.fixed else f"in [{least:g}, {most:g}]"
            requirement = Requirement("constraint", f"{variable.name} {what}", corridors)
            program.add_row(requirement.name, [(column, 1)], least, most, requirement)
        try:
            requirement = Requirement("constraint", f"{variable.name} in its domain", corridors)
            add_domain(program, column, variable, requirement)
        except ValueError as error:
            self._problems.append(str(error))

    def _check_components(self) -> None:
        for block in self.model.block_data_objects(active=None):
            if block is not self.model and hasattr(block, "sca_network"):
                self._problems.append(
                    f"'{block.name}' is a second model from build_model, whose corridors would "
                    "have no blocking limit; put all corridors in one Network instead"
                )
        for component in self.model.component_objects(active=True):
            if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
                kind = component.ctype.__name__
                mend = "pw_repn='INC'" if kind == "SOSConstraint" else "a Pyomo transformation"
                self._problems.append(
                    f"'{component.name}' is a {kind}, which is not supported; "
                    f"state it with linear constraints and binaries, for instance by {mend}"
                )

    def _linear(self, what: str, expression: Any) -> tuple[dict[int, float], float] | None:
        """The coefficients and the constant, with a column for each nonlinear term."""
        add_terms = self._derived.add_terms
        try:
            form = generate_standard_repn(expression, quadratic=False)
            nonlinear: dict[int, float] = defaultdict(float)
            for column, factor in () if form.is_linear() else add_terms(form.nonlinear_expr):
                nonlinear[column] += factor
        except NotSeparableError as error:
            self._problems.append(f"{what} {error}")
            return None
        except (ValueError, ArithmeticError, TypeError) as error:
            self._problems.append(f"{what} cannot be evaluated: {error}")
            return None
        if not all(map(math.isfinite, (*form.linear_coefs, form.constant, *nonlinear.values()))):
            self._problems.append(f"{what} has a coefficient that is NaN or infinite")
            return None
        pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
        terms = [(variable, float(value)) for variable, value in pairs if value]
        if strays := [variable for variable, _ in terms if self._is_stray(variable)]:
            name = "" if strays[0].parent_component() is None else f", '{strays[0].name}',"
            self._problems.append(
                f"{what} uses a variable{name} that was deleted or belongs to another model"
            )
            return None
        linear = {self._column_of(variable): value for variable, value in terms}
        return linear | {c: value for c, value in nonlinear.items() if value}, float(form.constant)

    def _is_stray(self, variable: Any) -> bool:
        if id(variable) in self._column:
            return False
        return variable.parent_component() is None or variable.model() is not self.model.model()

    def _column_of(self, variable: Any) -> int:
        if id(variable) in self._column:
            return self._column[id(variable)]
        if self._derived.is_measure(variable):
            column = self._column[id(variable)] = self._derived.add_measure(variable)
            self.variables[column] = variable
            self._add_limits(column)
            return column
        integer = variable.is_integer()
        is_ours = self._edits.is_own_variable(variable)
        low, high = _bounds(variable) if is_ours else _open_ends(*variable.domain.bounds())
        column = self._add_column(variable, low, high, integer)
        self._add_limits(column)
        if variable.parent_component() is self.model.capacity:
            add_places(self.program, column, self.network, variable.index())
        return column

    def _add_constraint(self, constraint: Any) -> None:
        name, requirement = constraint.name, self._edits.requirement(constraint)
        is_link = constraint.parent_component() is self.model.sca_width_link
        if is_link and constraint.index() in self.network:
            # The link as it was built always holds. One that was narrowed is a second row.
            self._add_row(name, width_link(self.model, self.network[constraint.index()]), None)
        if requirement is None:
            return
        if requirement.kind == "constraint":
            component = constraint.parent_component()
            is_among_ours = component.local_name in _ROWS and component.parent_block() is self.model
            self.constraints[name if is_among_ours else component.name] = None
        try:
            bounded = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            self._problems.append(f"constraint '{name}' cannot be evaluated: {error}")
        else:
            self._add_row(name, bounded, requirement)

    def _add_routed_rules(self) -> None:
        """The rows that these routes ask for, and that the model was built without."""
        built = getattr(self.model, "sca_snapshot", Snapshot()).rows
        for rule in rules_of(self.network, RoutedRule):
            for parts, relation in rule.rows(Variables(self.model)):
                if ("sca_rules", (rule.name, *parts)) not in built:
                    name, (smaller, larger) = (
                        f"sca_rules[{rule.name},{','.join(parts)}]",
                        relation.args,
                    )
                    requirement = Requirement("rule", rule.name, parts)
                    self._add_row(name, (0, larger - smaller, None), requirement)
                    # It is no row of the model, so kept cuts must bring it along.
                    self.program.rows[-1] = self.program.rows[-1]._replace(family="routes")

    def _add_row(
        self, name: str, bounded: tuple[Any, Any, Any], requirement: Requirement | None
    ) -> None:
        what, (low, body, high) = f"constraint '{name}'", bounded
        if (linear := self._linear(what, body)) is None:
            return
        low, high = _open_ends(low, high)
        if requirement:
            self._refuse_missing_widths(what, linear[0])
        if requirement and requirement.kind == "constraint" and len(linear[0]) > 1:
            self._linked.update(id(self.variables.get(column)) for column in linear[0])
        terms, constant = self._with_exact_constant(what, body, *linear)
        sizes = [abs(value) for value in terms.values()] or [1.0]
        if math.isnan(low) or math.isnan(high):
            self._problems.append(f"{what} has a bound that is NaN")
        elif max(sizes) > _WIDEST_SPREAD * min(sizes):
            self._problems.append(
                f"{what} has coefficients from {min(sizes):g} to {max(sizes):g}, "
                "too far apart for a solver to respect"
            )
        ends = low - constant, high - constant
        self.program.add_row(name, terms.items(), *ends, requirement)

    def _refuse_missing_widths(self, what: str, terms: dict[int, float]) -> None:
        self._problems += [
            f"{what} uses the width of '{part.name}', but a part of the kind '{part.kind}' has "
            "none; use model.units"
            for part in filter(None, map(self._without_width.get, terms))
        ]

    def _with_exact_constant(
        self, what: str, body: Any, terms: dict[int, float], constant: float
    ) -> tuple[dict[int, float], float]:
        """Restate big-M terms on a binary y in terms of a new column for 1 - y.

        Multiplied out, `1.2 - 1e11 * (1 - y)` would lose digits of the 1.2.
        """
        blurred = _BLURRED * min(self.program.step_sizes(terms.items()), default=math.inf)
        switches = [
            column
            for column, value in terms.items()
            if column in self.variables and self.variables[column].is_binary()
            if value * constant < 0 and abs(value) > blurred
        ]
        if (
            not switches
            or abs(constant + sum(map(terms.__getitem__, switches))) > abs(constant) / 2
        ):
            return terms, constant
        ones = {id(self.variables[column]): 1 for column in switches}
        linear = self._linear(what, replace_expressions(body, ones))
        assert linear is not None
        return linear[0] | {self._opposite_of(c): -terms[c] for c in switches}, linear[1]

    def _opposite_of(self, column: int) -> int:
        if column not in self._opposite:
            name = f"not_{self.program.names[column]}"
            opposite = self._opposite[column] = self.program.add_column(name, integer=True)
            self.program.add_row(name, [(column, 1), (opposite, 1)], 1, 1)
        return self._opposite[column]

    def _read_objective(self) -> Objective | None:
        active = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1:
            names = ", ".join(f"'{objective.name}'" for objective in active) or "none"
            hint = "; call model.cost.deactivate() to use your own" if active else ""
            self._problems.append(f"the model needs one active objective, but has {names}{hint}")
            return None
        if (linear := self._linear(f"objective '{active[0].name}'", active[0].expr)) is None:
            return None
        self._refuse_missing_widths(f"objective '{active[0].name}'", linear[0])
        self._derived.suit_steps_to(linear[0])
        maximise = active[0].sense == pyo.maximize
        return Objective.of(linear[0], self.program, linear[1], maximise)


def _open_ends(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed and variable.value is None:
        raise ModelError(f"variable '{variable.name}' is fixed but has no value")
    return bounds_of(variable)
