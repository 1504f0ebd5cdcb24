"""Labels, coordinates and levels: kept everywhere, checked, and of no effect on any figure."""

import networkx as nx
import pytest

import sca_opt
from sca_opt import InputError, InputWarning, Network

JUNCTIONS = [
    {"name": "p", "label": "Platform <1>", "x": -12.5, "y": 4_690_000.0, "level": -1},
    {"name": "m", "level": "Mezzanine"},
    {"name": "out", "x": 0.0, "y": 0.0, "level": 0.5},
]


def plan(junctions=JUNCTIONS, label="North stair"):
    parts = [
        {"name": "s1", "label": label, "length": 8, "start": "p", "end": "m"},
        {"name": "c1", "length": 12, "start": "m", "end": "out"},
    ]
    return Network(parts, exits=["out"], trips=[{"from": "p", "rate": 0.5}], junctions=junctions)


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_files_keep_them(tmp_path, suffix):
    sca_opt.write(plan(), path := tmp_path / f"plan{suffix}")
    data = sca_opt.read(path).to_dict()
    assert repr(data["junctions"]) == repr(JUNCTIONS)
    assert data["corridors"][0]["label"] == "North stair" and data["format"] == 1


def test_copies_and_results_keep_them_and_no_figure_changes(tmp_path):
    result = sca_opt.solve(network := plan())
    sca_opt.write(result, tmp_path / "result.json")
    for copy in (
        network.replace(epsilon=0.01),
        network.replace_corridor("s1", length=9),
        Network.from_networkx(network.to_networkx()),
        result.to_network(),
        sca_opt.read_result(tmp_path / "result.json").network,
    ):
        assert copy.junctions == network.junctions and copy["s1"].label == "North stair"
    bare = sca_opt.solve(plan((), None))
    assert bare.corridors == result.corridors
    assert "label" not in str(bare.to_dict()) and "junctions" not in bare.to_dict()["instance"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"name": "ot", "level": 1}, "no corridor starts or ends at 'ot'; did you mean 'out'"),
        ({"name": "p", "level": 1}, "duplicate name"),
        ({"name": "m", "x": 1}, r"junction 'm' \(number 2\): has `x` but no `y`"),
        ({"name": "m", "x": "3 m", "y": 1}, "x: must be a number"),
        ({"name": "m", "x": 1, "y": float("nan")}, "y: must be a finite number"),
        ({"name": "m", "x": -float("inf"), "y": 1}, "x: must be at least"),
        ({"name": "m", "level": True}, "level: must be a number or a name"),
        ({"name": "m", "label": " "}, "label: must be a name"),
        ({"name": "m", "levle": 1}, "unknown key; did you mean 'level'"),
    ],
)
def test_faults_are_named(entry, message):
    with pytest.raises(InputError, match=message):
        plan([JUNCTIONS[0], entry])


def test_what_has_no_effect_is_refused_or_noted():
    with pytest.warns(InputWarning, match="junction 'm' .* has no effect"):
        assert plan([{"name": "m"}]).junctions == ()
    hall = {"name": "hall", "length": 5}
    with pytest.raises(InputError, match=r"junctions: .*plan"):
        Network([hall], junctions=JUNCTIONS)
    with pytest.raises(InputError, match="label: cannot have a default"):
        Network.from_dict({"corridors": [hall], "defaults": {"label": "Hall"}})


def test_a_graph_may_use_label_for_something_else():
    graph = nx.DiGraph()
    graph.add_node("hall", length=5, label=(1, 2), labels="x")
    assert Network.from_networkx(graph)["hall"].label is None
