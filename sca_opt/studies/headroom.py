"""How much more demand a building takes as it stands, and where it gives way first."""

from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import InputError
from sca_opt.network import Network
from sca_opt.network.network import require_network
from sca_opt.queueing.gem import Gem
from sca_opt.results.outcomes import Result
from sca_opt.results.parts import Headroom
from sca_opt.studies.audit import Audit
from sca_opt.studies.bottlenecks import bottlenecks
from sca_opt.studies.evaluate import evaluate
from sca_opt.studies.given_design import CheckedDesign, GivenDesign, given_design

_LEAST_FACTOR, _PRECISION = 1e-6, 1e-6
# Passing need not be monotone in demand, so the first failure is looked for on a grid. It has this
# many points, or fewer where they would take more than so many corridors' evaluations.
_GRID_POINTS, _GRID_CORRIDORS = 100, 20_000


def _first_fault(network: Network, design: CheckedDesign, factor: float) -> Headroom | None:
    """What breaks at this factor on all demand, if anything does."""
    corridors = [c.model_copy(update={"arrival_rate": c.arrival_rate * factor}) for c in network]
    scaled = network.replace(corridors=corridors)
    oracle = Gem(scaled)
    flows = oracle.evaluate(design.capacity)
    audit = Audit(scaled, oracle, flows, design.widths)
    for name, _ in audit.broken_size_limits():
        return Headroom(factor, name, "size")
    for cause in bottlenecks(scaled, oracle, flows):
        return Headroom(factor, cause.name, "epsilon")
    for rule in (rule for rule in audit.rules() if not rule.holds):
        return Headroom(factor, next(iter(rule.corridors), None), rule.name)
    return None


def _search(network: Network, design: CheckedDesign) -> Headroom:
    if fault := _first_fault(network, design, _LEAST_FACTOR):
        return replace(fault, factor=0.0)
    low, high = _LEAST_FACTOR, 1.0
    while not (fault := _first_fault(network, design, high)):
        high *= 2  # It ends, as no threshold is above `MAX_EPSILON` and no flow is without limit.
    count = max(2, min(_GRID_POINTS, _GRID_CORRIDORS // len(network)))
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
    if not any(corridor.arrival_rate for corridor in network):
        raise InputError("there is no demand to scale: no corridor has an `arrival_rate`")
    found = _search(network, sizes)
    return replace(
        evaluate(network, sizes), method="headroom", headroom=found, seconds=clock.elapsed
    )
