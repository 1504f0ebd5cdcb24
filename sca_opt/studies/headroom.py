"""How much more demand a building takes as it stands, and where it gives way first."""

from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import InputError
from sca_opt.network import Network
from sca_opt.network.network import require_network, unchecked
from sca_opt.network.views import View, views_of
from sca_opt.results.outcomes import Result
from sca_opt.results.parts import Headroom
from sca_opt.studies.audit import SizeAudit
from sca_opt.studies.evaluate import evaluate
from sca_opt.studies.given_design import CheckedDesign, GivenDesign, given_design
from sca_opt.studies.splits import best_of_splits

_LEAST_FACTOR, _PRECISION = 1e-6, 1e-6
# Passing need not be monotone in demand, so the first failure is looked for on a grid. It has this
# many points, or fewer where they would take more than so many corridors' evaluations.
_GRID_POINTS, _GRID_CORRIDORS = 100, 20_000


def _scaled(view: View, factor: float) -> View:
    plain = view.network
    corridors = [c.model_copy(update={"arrival_rate": c.arrival_rate * factor}) for c in plain]
    return replace(view, network=unchecked(corridors, plain, rules=plain.rules))


def _first_fault(network: Network, design: CheckedDesign, factor: float) -> Headroom | None:
    """What breaks at this factor on all demand, if anything does."""
    audit = SizeAudit(network, design.capacity, design.widths)
    for name, _ in audit.broken_size_limits():
        return Headroom(factor, name, "size")
    sizes = dict(zip(network.names, design.capacity, strict=False))
    widths = dict(zip(network.names, design.widths, strict=True))
    for view in (_scaled(view, factor) for view in views_of(network)):
        lanes = [design.capacity[j] for j in view.positions]
        judged = best_of_splits(network, view, sizes, widths, lanes)
        for cause in judged.bottlenecks:
            return Headroom(factor, cause.name, "epsilon", view.name)
        for check in (c for c in (*audit.checks([view]), *judged.checks) if not c.holds):
            return Headroom(factor, next(iter(check.corridors), None), check.rule, check.scenario)
    return None


def _search(network: Network, design: CheckedDesign) -> Headroom:
    if fault := _first_fault(network, design, _LEAST_FACTOR):
        return replace(fault, factor=0.0)
    low, high = _LEAST_FACTOR, 1.0
    while not (fault := _first_fault(network, design, high)):
        high *= 2  # It ends, as no threshold is above `MAX_EPSILON` and no flow is without limit.
    count = max(2, min(_GRID_POINTS, _GRID_CORRIDORS // len(design.capacity)))
    for factor in (high * step / count for step in range(1, count)):
        if earlier := _first_fault(network, design, factor):
            fault = earlier
            break
        low = factor
    while fault.factor - low > _PRECISION * low:
        middle = (low + fault.factor) / 2
        earlier = _first_fault(network, design, middle)
        low, fault = (low, earlier) if earlier else (middle, fault)
    return replace(fault, factor=low)


def headroom(network: Network, design: GivenDesign | None = None) -> Result:
    """As `evaluate`, plus `headroom`: the factor on all demand up to which the sizes pass."""
    clock, sizes = Clock(), given_design(require_network(network), design)
    if not any(map(network.demand, network.names)):
        raise InputError("there is no demand to scale: no corridor or trip has a rate")
    found = _search(network, sizes)
    return replace(
        evaluate(network, sizes), method="headroom", headroom=found, seconds=clock.elapsed
    )
