"""Read a Pyomo model into a `Program`, refusing by name whatever is not linear.

The model itself is left as it is, so it can be edited and solved again. Capacities become
columns 0 to n - 1, and widths columns n to 2n - 1.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.repn.standard_repn import generate_standard_repn

from sca_opt.errors import ModelError
from sca_opt.formulation.model import Model
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.objective import Objective
from sca_opt.milp.program import Label, Program
from sca_opt.network import Network

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_WIDEST_SPREAD = 1e12


class CompiledModel:
    def __init__(self, model: Model) -> None:
        network = getattr(model, "sca_network", None)
        if not isinstance(network, Network):
            raise ModelError(
                f"expected a Network or a model from build_model, not {type(model).__name__}"
            )
        self.network = network
        self.program = Program()
        self._model = model
        self._variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._problems: list[str] = []
        self._add_sizes()
        self._check_components()
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._add_constraint(constraint)
        objective = self._read_objective()
        if self._problems or objective is None:
            raise ModelError(self._problems)
        self.objective = objective

    def load(self, values: Sequence[float]) -> None:
        """Put a solution into the model's variables."""
        for variable, value in zip(self._variables, values, strict=False):
            if not variable.fixed:
                variable.set_value(value if variable.is_continuous() else round(value), True)

    def _add_column(self, variable: Any, low: float, high: float, integer: bool) -> int:
        self._variables.append(variable)
        self._column[id(variable)] = self.program.add_column(variable.name, low, high, integer)
        return self._column[id(variable)]

    def _add_sizes(self) -> None:
        """Bounds that a user set on a size become rows, so that a conflict can name them."""
        for family, low, high in (("capacity", 1, MAX_CAPACITY), ("width", 0, math.inf)):
            variables = self._model.component(family)
            if variables is None or variables.ctype is not pyo.Var:
                raise ModelError(f"model.{family} was replaced or deleted; it must stay")
            for name in self.network.names:
                variable = variables[name]
                integer = family == "capacity" or not variable.is_continuous()
                column = self._add_column(variable, low, high, integer)
                least, most = self._bounds(variable)
                if least > low or most < high:
                    what = f"fixed at {least:g}" if variable.fixed else f"in [{least:g}, {most:g}]"
                    label = Label("constraint", f"{variable.name} {what}", (name,))
                    self.program.add_row(label.name, [(column, 1)], least, most, label)

    def _bounds(self, variable: Any) -> tuple[float, float]:
        low, high = variable.bounds
        if variable.fixed:
            if variable.value is None:
                raise ModelError(f"variable '{variable.name}' is fixed but has no value")
            low = high = variable.value
        return -math.inf if low is None else low, math.inf if high is None else high

    def _check_components(self) -> None:
        for component in self._model.component_objects(active=True):
            if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
                kind = component.ctype.__name__
                mend = "pw_repn='INC'" if kind == "SOSConstraint" else "a Pyomo transformation"
                self._problems.append(
                    f"'{component.name}' is a {kind}, which is not supported; "
                    f"state it with linear constraints and binaries, for instance by {mend}"
                )

    def _linear(self, what: str, expression: Any) -> tuple[dict[int, float], float] | None:
        try:
            form = generate_standard_repn(expression, quadratic=False)
        except (ValueError, ArithmeticError, TypeError) as error:
            self._problems.append(f"{what} cannot be evaluated: {error}")
            return None
        if not form.is_linear():
            self._problems.append(f"{what} is nonlinear: {form.nonlinear_expr!s:.200}")
            return None
        if not all(map(math.isfinite, (*form.linear_coefs, form.constant))):
            self._problems.append(f"{what} has a coefficient that is NaN or infinite")
            return None
        pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
        return {self._column_of(v): float(value) for v, value in pairs if value}, form.constant

    def _column_of(self, variable: Any) -> int:
        if id(variable) in self._column:
            return self._column[id(variable)]
        if variable.parent_component() is None:
            raise ModelError("a variable was deleted, or belongs to another model, but is in use")
        if variable.model() is not self._model.model():
            self._problems.append(f"variable '{variable.name}' belongs to another model")
        elif not (variable.is_continuous() or variable.is_integer()):
            self._problems.append(f"variable '{variable.name}' must be real, integer or binary")
        return self._add_column(variable, *self._bounds(variable), variable.is_integer())

    def _label(self, constraint: Any) -> Label | None:
        family, index = constraint.parent_component().name, constraint.index()
        index = index if isinstance(index, tuple) else (index,)
        if family == "sca_width_link":
            return None
        if family == "sca_sizes":
            return Label("size", index[1], index[:1])
        if family == "sca_rules":
            return Label("rule", index[0], index[1:])
        return Label("constraint", constraint.name)

    def _add_constraint(self, constraint: Any) -> None:
        what = f"constraint '{constraint.name}'"
        try:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            self._problems.append(f"{what} cannot be evaluated: {error}")
            return
        if (linear := self._linear(what, body)) is None:
            return
        terms, constant = linear
        low = -math.inf if low is None else low - constant
        high = math.inf if high is None else high - constant
        sizes = [abs(value) for value in terms.values()] or [1.0]
        if math.isnan(low) or math.isnan(high):
            self._problems.append(f"{what} has a bound that is NaN")
        elif max(sizes) > _WIDEST_SPREAD * min(sizes):
            self._problems.append(
                f"{what} has coefficients from {min(sizes):g} to {max(sizes):g}, "
                "too far apart for a solver to respect"
            )
        label = self._label(constraint)
        # At a smallest coefficient near 1, the solver's tolerance is far below one place.
        scale = max(min(sizes), max(sizes) / 1e7) if label else 1.0
        if len(terms) > 1 and 0.01 <= min(sizes) <= 1:
            scale = 1.0
        pairs = [(column, value / scale) for column, value in terms.items()]
        self.program.add_row(constraint.name, pairs, low / scale, high / scale, label)

    def _read_objective(self) -> Objective | None:
        active = list(self._model.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1:
            names = ", ".join(f"'{objective.name}'" for objective in active) or "none"
            hint = "; call model.cost.deactivate() to use your own" if active else ""
            self._problems.append(f"the model needs one active objective, but has {names}{hint}")
            return None
        if (linear := self._linear(f"objective '{active[0].name}'", active[0].expr)) is None:
            return None
        maximise = active[0].sense == pyo.maximize
        return Objective.of(linear[0], self.program.integer, linear[1], maximise)


def user_components(model: Model) -> Iterator[str]:
    """The names of the active constraints that `build_model` did not make."""
    for component in model.component_objects(pyo.Constraint, active=True):
        if not component.name.startswith("sca_"):
            yield component.name
