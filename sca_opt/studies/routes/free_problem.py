"""A network or model whose steady routes are free: what all its routings have in common."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sca_opt.errors import ModelError, listed
from sca_opt.formulation.measures.measure import Measure
from sca_opt.formulation.pressure import Pressure
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.routes.crowd_flows import add_crowd_flows
from sca_opt.formulation.routes.lanes import FreeLanes
from sca_opt.formulation.routes.relaxation import FreeSituation
from sca_opt.formulation.rules.base import Sized
from sca_opt.milp.program import Program
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.network.choices.freedom import has_steady_choice, steady_freedoms
from sca_opt.network.network import network_of, without_people
from sca_opt.studies.job import Job


class FreeProblem:
    """`base` has the user's rows and objective on the parts alone, with nobody in them.

    `network` is one to take in place of the subject's own, and `restated` may add rows to a
    problem.
    """

    def __init__(
        self,
        subject: Network | Any,
        network: Network | None = None,
        restated: Callable[[Problem], Problem] = lambda problem: problem,
    ) -> None:
        self._restated = restated
        self.subject, self.network = subject, network or network_of(subject)
        self.freedoms = steady_freedoms(self.network)
        with using_pyomo():
            from sca_opt.formulation.compiler import CompiledModel
            from sca_opt.formulation.model import pyomo_model

            model = pyomo_model(subject) if isinstance(subject, Network) else subject
            compiled = CompiledModel(model, without_people(self.network))
        add_crowd_flows(compiled.program, self.network, len(self.network))
        self._bound_measures(compiled.program, compiled.derived.measures)
        self.base = restated(Problem.of(compiled))
        self.program = self.base.solver_program()
        if has_steady_choice(self.network):
            self._refuse_perverse_measures()

    def _bound_measures(self, program: Program, measures: Mapping[int, Measure]) -> None:
        """Replace the bounds for a network with nobody in it by those for any routing."""
        for each in self.freedoms if measures else ():
            lanes = FreeLanes(self.network, each.situation, each.choices, (1.0, 1.0)).lanes
            for column, measure in measures.items():
                if measure.scenario != each.situation.name:
                    continue
                part = self.network.corridors[measure.part]
                own = [lanes[lane] for lane in lanes if lane.part == part.name]
                if measure.kind == "throughput":
                    program.high[column] = math.fsum(lane.demand[1] for lane in own)
                for lane in own if measure.kind == "travel_time" else ():
                    least = lane.station.least_travel_time(0, 1, part.largest_size)
                    program.low[column] = min(program.low[column], (1 - 1e-12) * least)

    def _refuse_perverse_measures(self) -> None:
        base = self.base
        names = [
            self.program.names[column]
            for column, measure in base.measured.items()
            if measure.kind != "throughput" and Pressure.UP in base.pressure[column]
        ]
        if names:
            raise ModelError(
                f"a row or the objective gains from a larger {listed(names)}, which cannot be "
                "bounded while the routes are free; fix the routes, or if it is an equation, "
                "write it as an inequality"
            )

    @property
    def bounds(self) -> list[tuple[int, int]]:
        return [(own.first, own.last) for own in self.base.allowed]

    def situations(self, factor: float = 1.0) -> list[FreeSituation]:
        return [
            FreeSituation(self.network, each.situation, each.choices, self.bounds, (factor, factor))
            for each in self.freedoms
        ]

    def design_in(self, values: Sequence[float], first_width: int | None = None) -> Sized:
        """The sizes and widths among the columns of a solution."""
        names, first = self.network.names, first_width or len(self.network)
        sizes = dict(zip(names, map(round, values), strict=False))
        return Sized(sizes, dict(zip(names, values[first:], strict=False)))

    def job(self, routed: Network) -> Job:
        job = Job(self.subject, routed)
        job.problem = self._restated(job.problem)
        return job
