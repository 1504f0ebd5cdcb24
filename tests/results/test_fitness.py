"""The colour and the words of the banner, and that its advice works."""

import re
from dataclasses import replace

import pytest

import sca_opt
from sca_opt.report.schedules import schedule_sections
from sca_opt.results import verdicts
from tests.support.marks import thorough
from tests.support.networks import published, small_fork, two_way_passage

RISK = {"kind": "max_stall_risk", "limit": 0.01}
WIDE = {name: {"min_width": 1.2} for name in ("hall", "east", "west")}


def verdict(result):
    found = verdicts.of_result(result)
    return found.tone, " ".join(f"{each.finding} {each.remedy}" for each in found.concerns)


def series(width, **changes):
    hall = {"name": "hall", "length": 8, "width": 3, "arrival_rate": 1, "to": "stair"}
    return sca_opt.Network([hall, {"name": "stair", "length": 8, "width": width}], **changes)


def two_way(out=1.0, back=0.05, **keys):
    passage = {"name": "passage", "start": "hall", "end": "street", "length": 20} | keys
    trips = [{"from": "hall", "rate": out}, {"from": "street", "to": "hall", "rate": back}]
    return sca_opt.Network([passage], exits=["street"], trips=trips, rules=[RISK])


def classroom(*rules):
    room = {"name": "room", "length": 10, "width": 6, "occupants": 60, "to": "door"}
    return sca_opt.Network([room, {"name": "door", "kind": "door", "width": 1}], rules=rules)


def test_green_needs_a_limit_on_the_stall_risk_that_is_kept():
    tone, words = verdict(sca_opt.solve(small_fork(**WIDE)))
    assert tone == "open" and "No limit was set" in words and "--stall-risk" in words
    result = sca_opt.solve(small_fork(**WIDE, rules=[RISK]))
    assert verdict(result) == ("good", "")
    assert "is fit to build" in result._repr_html_() and "fire code" in result._repr_html_()


@pytest.mark.parametrize(
    ("width", "least", "most", "tone"), [(0.95, 0.5, 1, "bad"), (1.05, 0.05, 0.5, "open")]
)
def test_a_high_stall_risk_is_not_green_even_if_a_rule_allows_it(width, least, most, tone):
    lax = series(width, epsilon=0.04, rules=[RISK | {"limit": 0.999999}])
    result = sca_opt.evaluate(lax)
    assert result.feasible and least < result.stall_risk < most
    assert verdict(result)[0] == tone and "most of all at stair" in verdict(result)[1]


def test_a_threshold_that_lets_many_be_turned_away_is_not_green():
    hall = {"name": "hall", "length": 8, "width": 0.7, "arrival_rate": 1}
    result = sca_opt.evaluate(sca_opt.Network([hall], epsilon=0.9))
    assert result.feasible and verdict(result)[0] == "open" and "--epsilon" in verdict(result)[1]


def test_a_part_narrower_than_a_person_is_red():
    result = sca_opt.solve(small_fork(rules=[RISK]))
    assert result.status == "optimal" and result.width["west"] < 0.6
    assert verdict(result)[0] == "bad" and "min_width" in verdict(result)[1]


@pytest.mark.parametrize("keys", [{}, {"kind": "stair"}, {"boundary_layer": 0.2, "length": 7}])
@pytest.mark.parametrize("out", [0.1, 1.5])
def test_a_narrow_lane_is_amber_until_the_part_has_the_width_that_is_advised(out, keys):
    result = sca_opt.solve(two_way(out, **keys, min_width=0.8))
    tone, words = verdict(result)
    assert tone == "open" and "A lane is under 0.6 m" in str(result)
    advised = float(re.search(r"passage to ([\d.]+) m", words)[1])
    assert f"widen to {advised:g} m" in next(schedule_sections(result)).tables[0].rows[0][-3]
    assert verdict(sca_opt.solve(two_way(out, **keys, min_width=advised))) == ("good", "")


def test_a_narrow_lane_in_a_wide_part_is_noted_but_does_not_count():
    result = sca_opt.evaluate(two_way(back=0.001, width=3))
    assert min(lane.width for lane in result.corridors[0].lanes) < 0.6
    assert verdict(result) == ("good", "") and "room to spare" in result._repr_html_()
    assert "narrow" not in sca_opt.evaluate(two_way(back=1, width=4))._repr_html_()


@pytest.mark.parametrize(
    ("rules", "tone", "words"),
    [
        ([], "open", "No limit was set on the time"),
        ([{"kind": "max_wait", "limit": 500}], "open", "--clear-in"),
        ([{"kind": "max_clearing_time", "limit": 500, "corridors": "room"}], "open", "--clear-in"),
        ([{"kind": "max_clearing_time", "limit": 30}], "bad", "clear within 30 s"),
        ([{"kind": "max_clearing_time", "limit": 500}], "good", ""),
    ],
)
def test_an_evacuation_is_green_only_within_a_limit_on_the_whole_way_out(rules, tone, words):
    found = verdict(sca_opt.evacuate(classroom(*rules)))
    assert found[0] == tone and words in found[1]


def test_a_design_for_chosen_routes_is_fit_only_if_they_are_followed():
    for detour, is_conditional in ((None, False), (30, True)):
        network = two_way_passage(defaults={"width": 3}, rules=[RISK], detour=detour)
        found = verdicts.of_result(sca_opt.evaluate(network))
        assert found.tone == "good" and ("if people are sent" in found.title) == is_conditional


def test_occupants_who_were_not_evacuated_leave_it_open():
    tone, words = verdict(sca_opt.evaluate(classroom()))
    assert tone == "open" and "not evacuated" in words


def test_a_broken_threshold_names_the_part_and_its_scenario():
    scenarios = [{"name": "quiet"}, {"name": "rush", "demand": 2.5}]
    tone, words = verdict(sca_opt.evaluate(series(1.6, scenarios=scenarios, rules=[RISK])))
    assert tone == "bad" and "at stair in scenario 'rush'" in words


def test_with_no_design_there_is_nothing_to_build():
    result = sca_opt.solve(small_fork(hall={"max_width": 0.2}))
    assert verdicts.of_result(result).title == "There is no design to build"
    assert verdict(result)[0] == "bad" and "Relax" in verdict(result)[1]
    stopped = replace(result, status="unknown", stop_reason="time_limit", conflict=())
    assert "--time-limit" in verdict(stopped)[1]


def test_a_run_that_was_cut_short_is_not_green():
    result = sca_opt.evacuate(classroom({"kind": "max_clearing_time", "limit": 500}))
    assert verdict(replace(result, stop_reason="interrupted"))[0] == "open"


@thorough
def test_a_simulation_counts_beside_the_formula():
    runs = {"replications": 30, "horizon": 6000, "workers": 1}
    jams = sca_opt.simulate(series(0.95, epsilon=0.04), **runs)
    assert verdict(jams)[0] == "bad" and "In simulation" in verdict(jams)[1]
    assert verdict(sca_opt.simulate(series(3, rules=[RISK]), **runs)) == ("good", "")


@thorough
def test_the_shipped_station_is_red_as_it_is_and_green_once_its_advice_is_taken():
    network = published("two-peak-station")
    tone, words = verdict(sca_opt.solve(network))
    assert tone == "bad" and "96.7%" in words
    network = network.replace(rules=[RISK])
    for name, width in re.findall(r"([\w-]+) to ([\d.]+) m", verdict(sca_opt.solve(network))[1]):
        network = network.replace_corridor(name, min_width=float(width))
    assert verdict(sca_opt.solve(network)) == ("good", "")


def test_comparisons_and_sweeps_are_no_greener_than_their_designs():
    narrow, fit = sca_opt.compare(small_fork()), sca_opt.compare(small_fork(**WIDE, rules=[RISK]))
    assert [verdicts.of_comparison(each).tone for each in (narrow, fit)] == ["bad", "good"]
    assert verdicts.of_comparisons([fit, narrow]).tone == "bad"
    assert verdicts.of_sweep(sca_opt.sweep(small_fork(), epsilon=[0.01], workers=1)).tone == "open"
