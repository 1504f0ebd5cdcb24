"""What sizing one more corridor does to a table: GEM's forward pass, on intervals of flow."""

import numpy as np

from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.search.exact.tabulation.debts import Ledger
from sca_opt.search.exact.tabulation.guide import OPEN, Gate
from sca_opt.search.exact.tabulation.options import Enclosure
from sca_opt.search.exact.tabulation.pairing import Pairs, Side
from sca_opt.search.exact.tabulation.risks import within_limits
from sca_opt.search.exact.tabulation.setting import Setting
from sca_opt.search.exact.tabulation.table import Figure, Figures, Flow, Risk, Table

# Rounding may put a design this far over its threshold, or this far outside its range.
_OVER, _OUTSIDE_RANGE = 1e-9, 1e-6


def options_side(setting: Setting, j: int, gate: Gate) -> Side:
    nodes = np.arange(len(setting.options[j])) * (gate is not OPEN)
    return Side(nodes, setting.choices[j].cost, setting.prices.of_options[j])


def sized(setting: Setting, table: Table, pairs: Pairs, j: int, step: int) -> Table:
    """Those pairs of a state and an option that may hold."""
    pairs, enclosure = _fitting(setting, table, j, pairs)
    threshold = setting.problem.thresholds[j]
    before = table.figures_of(pairs.left)
    ledger = Ledger(setting, before, len(pairs.left))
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
    risks = {key: figure for key, figure in before.items() if isinstance(key, Risk)}
    figures: Figures = ledger.flows | ledger.debts | risks
    for limit in setting.prices.limits:
        limit.charge(figures, j, pairs.right)
    added = setting.prices.of_sizes[j][pairs.right] + setting.prices.of_flows(j, enclosure)
    scores = table.scores[pairs.left] + np.maximum(added, setting.prices.of_options[j][pairs.right])
    history = pairs.history(step, table.history, setting.choices[j])
    table = Table(history, figures, pairs.node, scores, table.size + 1)
    return table.take(np.flatnonzero(holds & within_limits(table)))


def _fitting(setting: Setting, table: Table, j: int, pairs: Pairs) -> tuple[Pairs, Enclosure]:
    """Those whose inflow is within their option's range."""
    ends = {1: np.zeros(len(table)), -1: np.zeros(len(table))}
    for key, figure in table.figures.items():
        if isinstance(key, Flow) and key.into == j:
            ends[key.sign] += key.sign * figure.values
    slack = _OUTSIDE_RANGE * setting.ranges[j].most_shortfall
    slack += FLOW_NOISE * setting.topology.demand[j]
    low, high, chosen, parts = ends[1][pairs.left], ends[-1][pairs.left], [], list[Enclosure]()
    for pick, option in enumerate(setting.options[j]):
        own = np.flatnonzero(pairs.right == pick)
        own = own[(low[own] <= option.high + slack) & (high[own] >= option.low - slack)]
        if len(own) or not parts:
            chosen.append(own)
            parts.append(option.enclose(low[own], high[own]))
    enclosure = Enclosure(*map(np.concatenate, zip(*parts, strict=True)))
    return pairs.take(np.concatenate(chosen)), enclosure
