"""Put a master together from its families."""

from collections.abc import Collection, Mapping

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.conservation import add_conservation
from sca_opt.formulation.cuts.corners import add_corners
from sca_opt.formulation.cuts.disjunctive_rows import add_disjunctive_rows
from sca_opt.formulation.cuts.lanes import add_lanes
from sca_opt.formulation.cuts.loss import add_loss_envelope
from sca_opt.formulation.cuts.master import Columns, Master
from sca_opt.formulation.cuts.measures import add_measures
from sca_opt.formulation.cuts.occupancy import add_occupancy_rules
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.cuts.stall import add_risk_limits
from sca_opt.formulation.cuts.terms import add_terms
from sca_opt.formulation.cuts.threshold import add_threshold
from sca_opt.formulation.cuts.water_filling import add_water_corners, add_water_filling
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Program

# A corridor gets the first families in flow order. The others need the push-back of all its
# successors, so they follow in a second loop.
_WITH_BINARIES = (add_disjunctive_rows, add_loss_envelope, add_conservation, add_water_filling)
_WITH_CORNERS = (add_corners, add_conservation, add_water_corners)
_AFTERWARDS = (add_threshold, add_occupancy_rules, add_lanes)


def build_master(
    problem: Problem,
    ranges: Mapping[int, FlowRange],
    base: Program,
    clock: Clock,
    relaxed: Collection[int] = (),
) -> Master | None:
    """The rows of `base` and of every family that a proof needs. None if the time runs out.

    The `relaxed` corridors get no binaries, which suits only a master that is solved as an LP.
    """
    master = Master(problem, ranges, base)
    for j in ranges:
        if clock.expired:
            return None
        shares = (master.add_column(j, f"{flow}_share") for flow in ("inflow", "loss", "deficit"))
        master.columns[j] = Columns(next(shares), next(shares), next(shares))
        for add in _WITH_CORNERS if j in relaxed else _WITH_BINARIES:
            add(master, j)
    for j in ranges:
        for add in _AFTERWARDS:
            add(master, j)
    add_risk_limits(master)
    add_measures(master)
    add_terms(master)
    return master
