"""The report's table of all that the design has to keep: each limit beside the design's figure."""

from collections.abc import Iterator, Sequence

from sca_opt.errors import in_scenarios
from sca_opt.network import Network, Rule
from sca_opt.network.network import named_rules
from sca_opt.network.rules import SYNTAX
from sca_opt.report.rule_values import RuleValues, Value
from sca_opt.report.section import Section
from sca_opt.results import wording
from sca_opt.results.columns import CorridorResult
from sca_opt.results.evacuation_tables import evacuations_of
from sca_opt.results.fitness import is_timed
from sca_opt.results.folding import severity
from sca_opt.results.names import names_of
from sca_opt.results.numbers import NOTHING, duration, percent, risk
from sca_opt.results.parts import RuleResult
from sca_opt.results.result import Result
from sca_opt.results.table import Table
from sca_opt.results.tables import rule_state

_HEADERS = ("rule", "requires that", "limit", "this design", "state", "worst at")
_KEPT = {"has slack": "kept", "binds": "kept; binds"}
_NONE_SET = "none set"
_THRESHOLD = "at most this share of people find a part full"
_SMALLEST_RISK, _MOST_DIGITS = 1e-6, 10

Row = list[str]


def rules_section(result: Result) -> Iterator[Section]:
    """Nothing if there is no limit at all, which the verdict says."""
    values, network = RuleValues(result), result.network
    rows = list(_threshold_rows(result))
    for row, (name, rule, covered) in zip(result.rules, named_rules(network), strict=False):
        is_judged = row.applies is not False and row.holds is not None
        value = values.worst(name, rule, covered) if is_judged else None
        rows.append(_rule_row(network, row, rule, covered, value))
    if not rows:
        return
    rows += _unlimited_rows(result)
    text = ""
    if any(row.binds for row in result.rules):
        text = "A rule binds where one size less would break it; a budget, one size more."
        if result.evacuation:
            text += " One on an evacuation binds where its figure is within 2% of the limit."
    if result.method == "simulate" and result.rules:
        text += " The other rules on steady demand are judged by GEM, not by simulation."
    marks = {"BROKEN": "well over", "no limit": "just over"}
    table = Table("Rules", _HEADERS, rows, len(_HEADERS), [marks.get(row[4]) for row in rows])
    yield Section("Rules", text.strip(), tables=[table.without_blank_columns()])


def stated_rules(network: Network) -> Table:
    """For a report with no single design."""
    rows = [
        [name, _requirement(network, rule, covered), _limit(rule)]
        for name, rule, covered in named_rules(network)
    ]
    return Table("Rules", _HEADERS[:3], rows, 3)


def _requirement(network: Network, rule: Rule, covered: tuple[str, ...]) -> str:
    where = f"; for {names_of(network).parts.listed(covered, 3)}" if rule.corridors else ""
    return f"{rule.in_words}{where}{in_scenarios(rule.scenarios or (), 3)}"


def _limit(rule: Rule) -> str:
    return rule.with_unit(rule.bound)


def _rule_row(
    network: Network, row: RuleResult, rule: Rule, covered: tuple[str, ...], value: Value | None
) -> Row:
    parts = names_of(network).parts
    where = parts.listed(row.corridors, 3) + in_scenarios(row.scenarios, 2)
    if value and row.holds and not row.binds:
        where = parts.listed(value.parts) + in_scenarios([value.scenario])
    figure = _figure(rule, value.figure, bool(row.holds)) if value else NOTHING
    state = _KEPT.get(rule_state(row), rule_state(row))
    words = _requirement(network, rule, covered)
    return [row.name, words, _limit(rule), figure, state, where.strip() or NOTHING]


def _figure(rule: Rule, value: float | str, holds: bool) -> str:
    if isinstance(value, str):
        return value
    if rule.kind == "max_stall_risk" and not min(_SMALLEST_RISK, rule.limit) <= value <= 0.999:
        return risk(value)
    if rule.kind == "self_clearing" and value > 10:
        return "> 1,000%"
    is_cost = not SYNTAX[rule.kind].unit
    return rule.with_unit(
        value, _MOST_DIGITS if is_cost else _digits(value, float(rule.bound), holds)
    )


def _digits(value: float, limit: float, holds: bool) -> int:
    """So many that the value is not rounded to the other side of its limit."""
    enough = (n for n in range(4, _MOST_DIGITS) if (float(f"{value:.{n}g}") <= limit) == holds)
    return next(enough, _MOST_DIGITS)


def _threshold_rows(result: Result) -> Iterator[Row]:
    network = result.network
    if not result.capacity and any(map(network.demand, network.names)):
        yield ["blocking", _THRESHOLD, percent(network.epsilon), NOTHING, "not judged", NOTHING]
    sources: dict[str, Sequence[CorridorResult]] = {}
    if result.method != "simulate":
        sources["blocking"] = result.corridors
    if result.simulation:
        sources["simulated blocking"] = result.simulation.corridors
    for name, rows in sources.items():
        if any(row.throughput for row in rows):
            worst = max(rows, key=severity)
            share, limit = worst.blocking or 0.0, worst.epsilon or network.epsilon
            figure = f"{100 * share:.{_digits(share, limit, share <= limit)}g}%"
            if share < _SMALLEST_RISK <= limit or result.method == "least_blocking":
                figure = risk(share)
            where = names_of(network).parts.with_id(worst.name) + in_scenarios([worst.scenario])
            state = "kept" if share <= limit else "BROKEN"
            stated = f"{100 * limit:.10g}%"
            if result.method == "least_blocking" and limit == network.epsilon:
                stated, state = "the least that the budget buys", NOTHING
            yield [name, _THRESHOLD, stated, figure, state, where]


def _unlimited_rows(result: Result) -> Iterator[Row]:
    """The two figures that decide whether a design is safe, if no rule limits them."""
    parts = names_of(result.network).parts
    if result.stall_risk and not any(row.kind == "max_stall_risk" for row in result.rules):
        period, part, scenario = wording.likeliest_stall(result)
        words = f"the chance of a stall in {duration(period)} is low"
        where = parts.with_id(part) + in_scenarios([scenario])
        yield ["stall risk", words, _NONE_SET, risk(result.stall_risk), "no limit", where]
    if untimed := [each for each in evacuations_of(result) if not is_timed(result, each)]:
        slowest = max(untimed, key=lambda each: each.clearing_time_95)
        words = "everyone is out in time, in 95% of evacuations or loads"
        where = parts.with_id(slowest.bottleneck) + in_scenarios([slowest.scenario])
        figure = f"{slowest.clearing_time_95:,.1f} s"
        yield ["clearing time", words, _NONE_SET, figure, "no limit", where]
