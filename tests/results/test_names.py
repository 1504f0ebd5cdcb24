"""Reports show what people call a part before its id."""

import sca_opt
from sca_opt.report.page import report_page
from sca_opt.results.names import names_of

LABELS = {"N10": "Platform", "N20": "Hall", "N30": "Central", "N40": "Central", "N60": "Hall"}


def plan():
    parts = [
        {"name": "P10", "start": "N10", "end": "N20", "kind": "stair", "width": 0.7},
        {"name": "P20", "start": "N20", "end": "N30", "width": 2},
        {"name": "P30", "start": "N30", "end": "N40", "width": 2},
        {"name": "4", "start": "N40", "end": "N50", "width": 2, "label": "Ramp"},
        {"name": "side door", "start": "N10", "end": "N60", "width": 2},
    ]
    return sca_opt.Network(
        [part | {"length": 9} for part in parts],
        name="Central",
        exits=["N50"],
        junctions=[{"name": name, "label": label} for name, label in LABELS.items()],
        trips=[{"from": "N10", "rate": 1, "occupants": 30}, {"from": "N20", "occupants": 5}],
    )


def test_a_part_with_only_a_code_is_called_after_its_ends():
    labels = list(map(names_of(plan()).parts.label, plan().names))
    assert labels == ["stair: Platform \u2013 Hall", "corridor at Hall", "P30", "Ramp", "side door"]


def test_a_label_that_several_share_keeps_its_id_and_the_building_s_name_is_no_label():
    assert names_of(plan()).group("N10 via 4 to N20 or N30") == (
        "Platform via Ramp to Hall (N20) or N30"
    )


def test_only_what_must_be_an_id_is_replaced_in_a_sentence():
    text = "Rule 'P20' breaks at P20, P200 and 4 more."
    assert names_of(plan()).parts.in_sentence(text) == (
        "Rule 'P20' breaks at corridor at Hall (P20), P200 and 4 more."
    )


def test_the_report_has_labels_first_and_the_terminal_has_ids():
    result = sca_opt.evacuate(plan())
    page = report_page(result)
    assert "turned away at stair: Platform \u2013 Hall (P10)" in page
    assert ">Ramp <small>4</small>" in page and ">Platform to N50<" in page
    assert ">P10<" not in page.replace("<small>P10<", "") and "Ramp" not in str(result)
