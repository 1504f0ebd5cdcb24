"""What sizing one more corridor does to a table: GEM's forward pass, on intervals of flow."""

import numpy as np

from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.search.exact.tabulation.debts import Ledger
from sca_opt.search.exact.tabulation.dominance import Indices
from sca_opt.search.exact.tabulation.options import Enclosure
from sca_opt.search.exact.tabulation.setting import Setting
from sca_opt.search.exact.tabulation.table import Figure, Flow, Table

# Rounding may put a design this far over its threshold, or this far outside its range.
_OVER, _OUTSIDE_RANGE = 1e-9, 1e-6


def sized(setting: Setting, table: Table, j: int, most_score: float) -> Table:
    """Each state with each option that it can take, and afford within `most_score`."""
    states, picks, enclosure = _choices(setting, table, j, most_score)
    table, threshold = table.take(states), setting.problem.thresholds[j]
    ledger = Ledger(setting, table.figures, len(table))
    allowed = threshold * setting.topology.demand[j] * (1 + _OVER)
    ledger.enter(j, enclosure.least(1, 0), enclosure.least(1, -threshold) - allowed)
    for sign in (1, -1):
        outflow = enclosure.least(-sign, sign)
        for k in setting.topology.successors[j]:
            is_tied = len(setting.ranges[k].bearers) > 1 and (j, k) in setting.claims[j]
            key = Flow(k, j if is_tied else None, sign)
            values = dict(setting.topology.arcs_in[k])[j] * outflow
            values += ledger.flows[key].values if key in ledger.flows else 0.0
            price = max(sign * setting.prices.inflow[k], 0.0)
            ledger.flows[key] = Figure(values, price, setting.weights.of_flow(key))
    holds = ledger.close() <= 0
    costs = setting.costs[j] * np.array([option.size for option in setting.options[j]])
    cost = np.where(holds, table.cost + costs[picks], np.inf)
    all_picks = np.hstack([table.picks, picks.astype(np.int16)[:, None]])
    return Table(cost, ledger.flows | ledger.debts, [*table.corridors, j], all_picks)


def _choices(
    setting: Setting, table: Table, j: int, most_score: float
) -> tuple[Indices, Indices, Enclosure]:
    ends = {1: np.zeros(len(table)), -1: np.zeros(len(table))}
    for key, figure in table.figures.items():
        if isinstance(key, Flow) and key.into == j:
            ends[key.sign] += key.sign * figure.values
    slack = _OUTSIDE_RANGE * setting.ranges[j].most_shortfall
    slack += FLOW_NOISE * setting.topology.demand[j]
    spare, states, parts = most_score - table.scores(), [], list[Enclosure]()
    for option, least in zip(setting.options[j], setting.prices.of_options[j], strict=True):
        fits = (ends[1] <= option.high + slack) & (ends[-1] >= option.low - slack)
        states.append(np.flatnonzero(fits & (least <= spare)))
        if len(states[-1]) or not parts:
            parts.append(option.enclose(ends[1][states[-1]], ends[-1][states[-1]]))
    picks = np.repeat(np.arange(len(states)), [len(each) for each in states])
    return np.concatenate(states), picks, Enclosure(*map(np.concatenate, zip(*parts, strict=True)))
