"""A large plan is drawn on sheets that are to scale and can be read."""

import math
import random
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path

import sca_opt
from sca_opt import plots
from sca_opt.report.charts import figure_with
from sca_opt.report.colourings import usual_colouring
from sca_opt.report.drawing import Drawing
from sca_opt.report.page import report_page
from sca_opt.report.plans.division import sheets_of
from sca_opt.report.plans.drawing import PlanDrawing
from tests.report.large_station import EVERY_KEY, station
from tests.support.marks import only_thorough, seeds


@cache
def evaluated(keys):
    return sca_opt.evaluate(station(keys))


def sheets(result):
    return sheets_of(result.network, frozenset(result.unused))


def drawn(result, sheet):
    return figure_with(PlanDrawing(result, usual_colouring(result), [sheet])).axes[0]


def chain(places, **changes):
    """Corridors that join these junctions in turn."""
    parts = [
        {"name": f"c{n}", "start": n, "end": n + 1, "length": 10, "width": 2}
        for n in range(len(places) - 1)
    ]
    junctions = [{"name": n} | keys for n, keys in enumerate(places) if keys]
    data = {"exits": [len(parts)], "trips": [{"from": 0, "rate": 0.1}], "junctions": junctions}
    return sca_opt.evaluate(sca_opt.Network(parts, **data | changes))


def outline(text, renderer):
    """As Matplotlib lays it out, whatever room the drawing kept for it."""
    angle = math.radians(text.get_rotation())
    text.set_rotation(0)
    box = text.get_window_extent(renderer).padded(-0.5)
    centre = text.get_transform().transform(text.get_position())
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return Path((box.corners()[[0, 1, 3, 2, 0]] - centre) @ turn + centre)


@pytest.mark.parametrize("keys", [EVERY_KEY, only_thorough(()), only_thorough(("label", "level"))])
def test_every_part_in_use_is_identified_and_no_words_overlap(keys):
    result, written = evaluated(keys), set()
    assert len(result.network) == 150
    for sheet in sheets(result):
        axes = drawn(result, sheet)
        renderer = FigureCanvasAgg(axes.figure).get_renderer()
        outlines = [outline(text, renderer) for text in axes.texts]
        pairs = combinations([(path, path.get_extents()) for path in outlines], 2)
        assert not any(p.overlaps(q) and a.intersects_path(b) for (a, p), (b, q) in pairs)
        assert all(axes.figure.bbox.contains(*p) for path in outlines for p in path.vertices)
        assert min(text.get_fontsize() for text in axes.texts) >= 7
        written |= {text.get_text() for text in axes.texts}
    for number, part in enumerate(result.network, start=1):
        assert part.name in result.unused or written & {str(number), part.label or part.name}


def test_each_level_is_to_scale_with_north_up_and_a_true_ruler():
    result = evaluated(EVERY_KEY)
    places = {each.name: each for each in result.network.junctions}
    titles = [sheet.title for sheet in sheets(result)]
    assert [t for t in titles if "detail" not in t] == ["Level 0", "Level -1", "Level -2"]
    assert "Level -1, detail A" in titles
    for sheet in sheets(result):
        shifts = [
            at - sheet.inch_per_metre * np.array([places[name].x, -places[name].y])
            for name, at in sheet.at.items()
        ]
        assert np.ptp(shifts, axis=0) == pytest.approx([0, 0], abs=1e-9)
        level = int(sheet.title.split(",")[0].split()[1])
        assert {places[name].level for name in sheet.at.keys() - sheet.beyond.keys()} == {level}
    axes = drawn(result, sheet)
    (ruler,) = (line for line in axes.lines if line.get_gid() == "ruler")
    metres = np.ptp(ruler.get_xdata()) / sheet.inch_per_metre
    assert f"{metres:g} m" in [text.get_text() for text in axes.texts]


def test_widths_and_rooms_are_to_scale_too_on_a_map_grid():
    places = [{"x": 500_000 + 10 * n, "y": 5_400_000} for n in range(3)]
    result = chain(places, rooms=[{"name": 1, "area": 36}])
    (sheet,) = sheets(result)
    axes = drawn(result, sheet)
    bars = [path.get_extents().height for path in axes.collections[2].get_paths()]
    assert np.array(bars) / sheet.inch_per_metre == pytest.approx([2, 2])
    assert axes.patches[0].get_width() / sheet.inch_per_metre == pytest.approx(6)


def test_a_junction_with_no_coordinates_lies_between_its_neighbours_or_beside_its_only_one():
    result = chain([{"x": 0, "y": 0}, {}, {"x": 20, "y": 8}, {"x": 30, "y": 8}, {}])
    (sheet,) = sheets(result)
    assert sheet.guessed == {"1", "4"} and "A hollow junction" in report_page(result)
    assert sheet.at["1"] == pytest.approx((sheet.at["0"] + sheet.at["2"]) / 2)
    assert math.dist(sheet.at["3"], sheet.at["4"]) / sheet.inch_per_metre == pytest.approx(10)


@pytest.mark.parametrize(
    "places", [[{"x": 5, "y": 5}] * 4, [{"x": 0, "y": 0}, {"x": 9, "y": 0}, {}, {}, {}]]
)
def test_too_few_distinct_coordinates_give_a_diagram_that_says_so(places):
    result = chain(places)
    assert [sheet.inch_per_metre for sheet in sheets(result)] == [None]
    assert "not to scale: too few junctions" in report_page(result)


def test_a_junction_with_no_level_takes_that_on_its_side_of_a_stair():
    network = chain([{"level": "Hall"}, {}, {}, {}, {"level": "$\\Street$"}]).network
    result = sca_opt.evaluate(network.replace_corridor("c0", kind="stair"))
    hall, street = sheets(result)
    assert (hall.title, hall.beyond, street.beyond) == ("Hall", {"1": "$\\Street$"}, {"0": "Hall"})
    FigureCanvasAgg(figure := plots.plot_network(result)).draw()
    assert {"Hall", "$\\Street$", "to Hall"} <= {text.get_text() for text in figure.axes[0].texts}


def test_areas_say_where_they_join():
    areas = sheets(evaluated(()))
    assert len(areas) > 2 and sum(len(area.lettered) for area in areas) == 150 - len(
        evaluated(()).unused
    )
    for (_, one), (number, other) in combinations(enumerate(areas, start=1), 2):
        for junction in one.at.keys() & other.at.keys():
            assert str(number) in one.beyond[junction].removeprefix("area ").split(", ")


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_any_mix_of_coordinates_and_levels_identifies_every_part(seed):
    rng, graph = (
        random.Random(seed),
        nx.connected_watts_strogatz_graph(10 + 3 * seed, 4, 0.2, seed=seed),
    )
    parts = [
        {"name": f"way {a}-{b}", "start": a, "end": b, "length": rng.choice([2, 9]), "width": 2}
        for a, b in graph.edges
    ]
    junctions = [
        {"name": name, "label": f"place {name}", "level": rng.choice([None, 0, 0, -0.5, "Roof"])}
        | ({key: rng.choice([0, 1, 2, 3, 900]) for key in "xy"} if rng.random() < 0.8 else {})
        for name in graph
    ]
    trips = [{"from": name, "rate": 0.01} for name in graph if name]
    result = sca_opt.evaluate(sca_opt.Network(parts, exits=[0], trips=trips, junctions=junctions))
    drawing = PlanDrawing(result, usual_colouring(result), sheets(result))
    written = {label.text for each in drawing.sheets for label in each.words.labels}
    for number, name in enumerate(result.network.names, start=1):
        assert name in result.unused or written & {str(number), name}


def test_a_tall_network_is_cut_into_pages_that_name_every_part():
    entrances = [{"name": f"e{n}", "arrival_rate": 0.01, "to": "hall"} for n in range(40)]
    parts = [keys | {"length": 9, "width": 2} for keys in (*entrances, {"name": "hall"})]
    result = sca_opt.evaluate(sca_opt.Network(parts))
    pages = list(Drawing(result, usual_colouring(result)).pages(9))
    written = {text.get_text() for page in pages for text in figure_with(page).axes[0].texts}
    assert len(pages) > 2 and max(page.height for page in pages) < 10
    assert written >= {*result.network.names, "\u25a0 exit"}
