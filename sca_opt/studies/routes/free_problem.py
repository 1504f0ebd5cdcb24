"""A network or model whose steady routes are free: what all its routings have in common."""

from collections.abc import Callable, Sequence
from typing import Any

from sca_opt.formulation.problem import Problem
from sca_opt.formulation.routes.crowd_flows import add_crowd_flows
from sca_opt.formulation.routes.relaxation import FreeSituation
from sca_opt.formulation.rules.base import Sized
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.network.choices.freedom import steady_freedoms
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
        self.base = restated(Problem.of(compiled))
        self.program = self.base.solver_program()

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
