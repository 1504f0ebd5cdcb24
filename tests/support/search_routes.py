"""Parameters that send a small network through each step of the search."""

from sca_opt.search.parameters import Parameters

_ON_SMALL_NETWORKS = {
    "shortest_chain": 2,
    "fewest_corridors_for_lagrangian": 1,
    "most_gap_for_block_costs": 1e9,
}
_ALWAYS_WIDE = {"wide_inflow": 0, "fewest_disjuncts_if_wide": 0}
# Small label sets must merge much, so that completion bounds and the later steps get their turn.
ROUTES = {
    "usual": Parameters(),
    "every_fast_path": Parameters(
        **_ON_SMALL_NETWORKS,
        **_ALWAYS_WIDE,
        label_limits=(1,),
        most_branchings=2,
        least_lift_for_branching=-1,
    ),
    "zero_multipliers": Parameters(
        **_ON_SMALL_NETWORKS,
        labelling=False,
        most_corridors_for_tightening=0,
        fewest_disjuncts_for_fixing=0,
        most_columns_for_duals=0,
    ),
    "master_alone": Parameters(greedy_start=False, most_corridors=0),
    "labelling": Parameters(
        **_ALWAYS_WIDE, greedy_start=False, bound_tightening=False, label_limits=(4, 16, 1000)
    ),
}
# With no design to start from and no labels, little is settled before the probes.
BRANCHING = Parameters(
    **_ALWAYS_WIDE,
    greedy_start=False,
    allocation=False,
    repair=False,
    reduced_cost_fixing=False,
    label_limits=(),
    most_branchings=2,
    least_lift_for_branching=-1,
)
