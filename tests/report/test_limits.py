"""Each rule's limit stands beside the design's figure, and that figure agrees with the verdict."""

import pytest

import sca_opt
from sca_opt.network.network import named_rules
from sca_opt.report.limits import rules_section
from sca_opt.report.page import report_page
from sca_opt.report.rule_values import RuleValues
from tests.support.crowds import tangled_plan
from tests.support.marks import seeds, thorough
from tests.support.networks import small_fork, two_way_passage

STEADY = [
    {"kind": "no_narrowing"},
    {"kind": "equal_width"},
    {"kind": "budget", "limit": 1500},
    {"kind": "level_of_service", "limit": "A"},
    {"kind": "max_density", "limit": 0.4},
    {"kind": "max_travel_time", "limit": 12},
    {"kind": "self_clearing"},
    {"kind": "max_stall_risk", "limit": 0.005},
]


def rows_of(result):
    ((table,),) = (section.tables for section in rules_section(result))
    return {row[0]: dict(zip(table.headers, row, strict=True)) for row in table.rows}


def assert_figures_agree_with_verdicts(result):
    values = RuleValues(result)
    for row, (name, rule, covered) in zip(result.rules, named_rules(result.network), strict=True):
        if row.applies:
            assert (values.worst(name, rule, covered).figure <= rule.bound) == row.holds, name


def test_the_figures_are_those_worked_out_by_hand():
    """At a constant 1.25 m/s, 1 person a second takes 8 s for 10 m, so 8 are inside."""
    walk = {"length": 10, "congestion": {"model": "constant", "free_speed": 1.25}, "cost": 10}
    parts = [
        {"name": "hall", "width": 2, "arrival_rate": 1, "to": "passage", **walk},
        {"name": "passage", "width": 1.6, **walk},
    ]
    result = sca_opt.evaluate(sca_opt.Network(parts, rules=STEADY))
    cells = {n: (r["limit"], r["this design"], r["state"]) for n, r in rows_of(result).items()}
    assert cells == {
        "blocking": ("0.1%", "< 0.0001%", "kept"),
        "no_narrowing": ("0 m narrower", "0.4 m narrower", "BROKEN"),
        "equal_width": ("0 m apart", "0.4 m apart", "BROKEN"),
        "budget": ("1,500", "1,800", "BROKEN"),
        "level_of_service": ("A", "C", "BROKEN"),
        "max_density": ("0.4 persons/m\u00b2", "0.5 persons/m\u00b2", "BROKEN"),
        "max_travel_time": ("12 s", "8 s", "kept"),
        "self_clearing": ("100%", "10%", "kept"),
        "max_stall_risk": ("0.5%", "< 0.0001%", "kept"),
    }


@pytest.mark.parametrize("detour", [None, 30])
@pytest.mark.parametrize("width", [0.8, 1.5])
def test_figures_agree_with_verdicts_over_lanes_scenarios_and_routes(width, detour):
    only_quiet = {"kind": "max_density", "limit": 0.3, "scenarios": "quiet", "name": "quiet"}
    one_part = {"kind": "max_stall_risk", "limit": 0.02, "corridors": "front", "name": "front"}
    network = two_way_passage(
        defaults={"width": width},
        scenarios=[{"name": "quiet", "demand": 0.5}, {"name": "rush", "demand": 1.5}],
        rules=[*STEADY, only_quiet, one_part],
        detour=detour,
    )
    result = sca_opt.evaluate(network)
    assert_figures_agree_with_verdicts(result)
    worst = RuleValues(result).worst(*named_rules(network)[len(STEADY) - 1])
    assert (worst.figure, worst.scenario) == (pytest.approx(result.stall_risk), "rush")


@pytest.mark.parametrize("seed", seeds(1, 4, first=1))
def test_a_figure_on_crowds_is_the_least_limit_that_holds(seed):
    network = tangled_plan(seed)
    design = {part.name: part.given_capacity for part in network}

    def judged(limits):
        rules = [{"kind": kind, "limit": limit} for kind, limit in limits.items()]
        return sca_opt.evacuate(network.replace(rules=rules), design, replications=20)

    loose = judged(dict.fromkeys(("max_clearing_time", "max_crowding", "max_wait"), 1e5))
    values, rules = RuleValues(loose), named_rules(loose.network)
    figures = {
        rule[0]: value.figure for rule in rules if (value := values.worst(*rule)) and value[0]
    }
    assert all(row.holds for row in judged(figures).rules) and figures
    tight = judged({kind: figure * 0.99999 for kind, figure in figures.items()})
    assert not any(row.holds for row in tight.rules)
    for row in (row for name, row in rows_of(tight).items() if name in figures):
        limit, figure = (
            float(row[k].split()[0].replace(",", "")) for k in ("limit", "this design")
        )
        assert figure > limit


def test_a_figure_with_no_limit_is_listed_as_such():
    result = sca_opt.solve(small_fork())
    row = rows_of(result)["stall risk"]
    assert (row["limit"], row["this design"]) == ("none set", f"{100 * result.stall_risk:.3g}%")


@thorough
def test_a_threshold_that_a_budget_reached_is_not_passed_off_as_a_limit():
    result = sca_opt.least_blocking(small_fork(), 40)
    row = rows_of(result)["blocking"]
    assert "budget" in row["limit"] and row["this design"] == f"{100 * result.objective:.3g}%"


@thorough
def test_limits_are_stated_where_there_is_no_single_design():
    network = small_fork(rules=[{"kind": "budget", "limit": 2.5, "corridors": ["east", "west"]}])
    for outcome in (sca_opt.solve(network), sca_opt.sweep(network, epsilon=[0.01], workers=1)):
        assert "the parts cost at most 2.5 in all; for east, west" in report_page(outcome)
