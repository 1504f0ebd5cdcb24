import pytest

import sca_opt
from sca_opt import InputError, Network
from tests.support import reference
from tests.support.networks import random_network


def at(network, factor):
    return network.replace(
        corridors=[c.replace(arrival_rate=c.arrival_rate * factor) for c in network]
    )


def stands(**changes):
    parts = [
        {
            "name": "hall",
            "length": 20,
            "width": 3,
            "arrival_rate": 1,
            "to": {"east": 0.5, "west": 0.5},
        },
        {"name": "east", "kind": "door", "width": 1.2},
        {"name": "west", "kind": "door", "width": 1.0},
    ]
    return Network([part | changes.pop(part["name"], {}) for part in parts], **changes)


@pytest.mark.parametrize("seed", range(15))
def test_the_design_passes_up_to_the_factor_and_no_further(seed):
    network = random_network(seed)
    design = {name: places + seed % 4 for name, places in sca_opt.solve(network).capacity.items()}
    factor = sca_opt.headroom(network, design).headroom.factor

    def passes(share):
        figures = reference.gem(at(network, factor * share), design)
        return all(figures[c.name]["blocking"] <= (c.epsilon or network.epsilon) for c in network)

    assert all(map(passes, (0.3, 0.9, 0.99999))) and not passes(1.0001)


def test_the_bottleneck_is_where_the_loss_arises():
    network = stands(hall={"epsilon": 1e-4})
    result = sca_opt.headroom(network)
    assert (result.headroom.bottleneck, result.headroom.limit) == ("west", "epsilon")
    past = sca_opt.evaluate(at(network, result.headroom.factor * 1.01))
    assert [row.blocking > row.epsilon for row in past.corridors] == [True, False, False]
    assert [(each.name, each.holds_up) for each in past.bottlenecks] == [("west", ("hall",))]
    assert "The limit is blocking at west" in str(result)


def test_a_rule_can_be_the_limit_and_a_building_can_fall_short(tmp_path):
    result = sca_opt.headroom(stands(rules=[{"kind": "level_of_service", "limit": "B"}]))
    assert result.headroom.factor == pytest.approx(33 * 0.7 / 30, rel=1e-5)
    assert (result.headroom.bottleneck, result.feasible) == ("west", False)
    assert "No headroom: it takes only 7" in str(result)
    sca_opt.write(result, tmp_path / "r.json")
    assert sca_opt.read_result(tmp_path / "r.json") == result
    assert sca_opt.headroom(stands(rules=[{"kind": "no_narrowing"}])).headroom.factor == 0
    with pytest.raises(InputError, match="no demand"):
        sca_opt.headroom(stands(hall={"arrival_rate": 0}))


def test_evaluate_lists_bottlenecks_first_and_worst_first(tmp_path):
    result = sca_opt.evaluate(at(stands(), 2.1))
    text = str(result)
    assert [each.name for each in result.bottlenecks] == ["west", "east"]
    assert text.index("west") < text.index("east") < text.index("capacity")
    assert "overloaded" in text and "well over" in text and "held up" in text
    sca_opt.write(sca_opt.evaluate(stands(hall={"width": 30})), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(
        words in page
        for words in ("Generalized Expansion", "length (m)", "level of service", "1 h")
    )
    assert "e-" not in "".join(cell.partition("</td>")[0] for cell in page.split("<td>")[1:])
