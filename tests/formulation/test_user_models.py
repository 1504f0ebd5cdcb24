import importlib
import math

import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt import ModelError
from sca_opt.formulation.hooks import customized
from tests.support import exhaustive, reference
from tests.support.marks import only_thorough
from tests.support.networks import ROOT, published, random_network, small_fork

NETWORK = small_fork()


def plain_cost(capacity):
    return sum(NETWORK[name].cost * places for name, places in capacity.items())


def test_a_model_can_be_edited_and_solved_again():
    model = sca_opt.build_model(NETWORK)
    components = list(model.component_map())
    first = sca_opt.solve(model)
    assert list(model.component_map()) == components
    model.same = pyo.Constraint(expr=model.capacity["east"] == model.capacity["west"] + 3)
    second = sca_opt.solve(model)
    assert second.objective == exhaustive.best_of(
        NETWORK, 22, lambda c, _: plain_cost(c) if c["east"] == c["west"] + 3 else None
    )
    assert second.constraints == ("same",)
    assert pyo.value(model.cost) == second.objective > first.objective
    model.same.deactivate()
    model.capacity["hall"].fix(40)
    assert sca_opt.solve(model).capacity["hall"] == 40
    model.capacity["hall"].unfix()
    assert sca_opt.solve(model.clone()).objective == first.objective


def test_integer_variables_of_the_user(route):
    model = sca_opt.build_model(NETWORK)
    model.lanes = pyo.Var(model.corridors, within=pyo.NonNegativeIntegers)
    model.by_lane = pyo.Constraint(
        model.corridors, rule=lambda m, n: m.capacity[n] == 4 * m.lanes[n]
    )
    result = sca_opt.solve(model)
    assert result.objective == exhaustive.best_of(
        NETWORK, 24, lambda c, _: None if any(n % 4 for n in c.values()) else plain_cost(c)
    )
    assert 4 * model.lanes["hall"].value == result.capacity["hall"]


def test_maximising_under_a_budget(each_route):
    model = sca_opt.build_model(small_fork(rules=[{"kind": "budget", "limit": 70}]))
    model.cost.deactivate()
    model.room = pyo.Objective(
        expr=3 * model.capacity["east"] + model.capacity["hall"] + 1e7, sense=pyo.maximize
    )
    best = exhaustive.best_of(
        NETWORK, 35, lambda c, _: -3 * c["east"] - c["hall"] if plain_cost(c) <= 70 else None
    )
    expected = "optimal", 1e7 - best, 1e7 - best
    for _ in each_route:
        result = sca_opt.solve(model)
        assert (result.status, result.objective, result.bound) == expected


def test_a_free_corridor_gets_no_more_than_it_needs(route):
    result = sca_opt.solve(small_fork(east={"cost": 0}))
    paid, places = exhaustive.best_of(
        NETWORK, 25, lambda c, _: (c["hall"] + 1.5 * c["west"], c["east"])
    )
    assert (result.status, result.objective, result.capacity["east"]) == ("optimal", paid, places)


def test_all_costs_zero():
    result = sca_opt.solve(small_fork(**{name: {"cost": 0} for name in NETWORK.names}))
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)
    assert sum(result.capacity.values()) == exhaustive.best_of(
        NETWORK, 20, lambda c, _: sum(c.values())
    )


@pytest.mark.parametrize("scale", [1e-8, only_thorough(1e9)])
def test_the_scale_of_costs_is_no_matter(scale, route):
    def solve(factor):
        network = random_network(8)
        corridors = [c.replace(cost=c.cost * factor * math.e) for c in network]
        budget = {"kind": "budget", "limit": 1000 * factor}
        return sca_opt.solve(network.replace(corridors=corridors, rules=[budget]))

    assert solve(scale).objective == pytest.approx(scale * solve(1).objective, rel=1e-12, abs=0)
    for limit, status in ((775, "optimal"), (774.5, "infeasible")):
        tower = published("tower-10-rate-0.25")
        rules = [{"kind": "budget", "limit": limit * scale}]
        tower = tower.replace(corridors=[c.replace(cost=scale) for c in tower], rules=rules)
        assert sca_opt.solve(tower).status == status


def with_free_variable(model):
    model.slack = pyo.Var()
    model.cost.set_value(model.cost.expr + model.slack)


def with_ordered_set(model):
    model.pick = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    model.choice = pyo.SOSConstraint(var=model.pick, sos=1)


def constrained(expression):
    return lambda model: model.add_component("mine", pyo.Constraint(expr=expression(model)))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.cost.set_sense(pyo.maximize), "unbounded: it rewards capacity in 'hall'"),
        (lambda m: m.cost.set_value(m.capacity["hall"] - m.width["west"]), "capacity in 'west' up"),
        (with_free_variable, "unbounded"),
        (
            lambda m: m.cost.set_value(m.width["hall"] * m.width["east"]),
            "objective 'cost' is nonlinear",
        ),
        (constrained(lambda m: m.width["east"] * m.width["west"] >= 1), "'mine' is nonlinear"),
        (
            constrained(lambda m: 1e15 * m.width["east"] >= m.width["west"]),
            "'mine' has coefficients",
        ),
        (
            constrained(lambda m: m.capacity["east"] >= 200_000),
            "'mine' would need more than the limit",
        ),
        (
            constrained(lambda m: m.width["east"] >= sca_opt.build_model(NETWORK).width["east"]),
            "another model",
        ),
        (lambda m: m.add_component("mine", pyo.Objective(expr=m.width["hall"])), "'cost', 'mine'"),
        (lambda m: m.cost.deactivate(), "one active objective"),
        (with_ordered_set, "'choice' is a SOSConstraint"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(edit, message):
    model = sca_opt.build_model(NETWORK)
    edit(model)
    with pytest.raises(ModelError, match=message):
        sca_opt.solve(model)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def customize(model, network):\n    model.width['lobby']\n", "line 2: KeyError.*lobby"),
        ("def customize(model, network)\n", "line 1: SyntaxError"),
        ("import sys\nsys.exit(0)\n", "line 2: SystemExit"),
        ("x = 1\n", "must define customize"),
    ],
)
def test_a_failing_hook_is_named_with_its_line(source, message, tmp_path):
    (tmp_path / "hook.py").write_text(source)
    with pytest.raises(ModelError, match=f"hook.py.*{message}"):
        customized(NETWORK, [tmp_path / "hook.py"])


def least_width(name, places):
    return places / (5 * NETWORK[name].length)


def tiered(capacity):
    return sum(NETWORK[n].cost * (min(c, 12) + 0.7 * max(c - 12, 0)) for n, c in capacity.items())


PRESENT = {"hall": 12, "east": 6, "west": 20}


def retrofitted(capacity):
    added = {name: capacity[name] - PRESENT[name] for name in capacity}
    touched = sum(places > 0 for places in added.values())
    return plain_cost(added) + 20 * touched if min(added.values()) >= 0 and touched <= 2 else None


def catalogued(capacity):
    kinds = [
        next(
            (w for w in (0.4, 0.5, 0.6, 0.8) if round(w * 5 * NETWORK[n].length, 9) // 1 == c), None
        )
        for n, c in capacity.items()
    ]
    return None if None in kinds or len(set(kinds)) > 1 else plain_cost(capacity)


def in_shaft(capacity):
    fits = least_width("hall", capacity["hall"]) + least_width("east", capacity["east"]) <= 0.87
    return plain_cost(capacity) if fits else None


def coded(capacity):
    # 600 s of demand are 180, 108 and 72 occupants; the hall is given 40 instead.
    least = {"hall": 0.914 * 30, "east": 1.118 * 20, "west": 1.118 * 25}
    return plain_cost(capacity) if all(capacity[n] >= int(least[n]) for n in least) else None


def powered(capacity):
    return sum(c.cost * 10 * (capacity[c.name] / 10) ** 0.6 for c in small_fork())


def with_time(capacity):
    figures = reference.gem(network := small_fork(), capacity)
    built = sum(c.cost * capacity[c.name] for c in network)
    return built + 60 * sum(own["occupancy"] for own in figures.values())


GALLERY = {
    "paper": ({}, plain_cost),
    "floor_area": ({}, lambda capacity: plain_cost(capacity) / 5),
    "economies_of_scale": ({}, tiered),
    "retrofit": ({}, retrofitted),
    "standard_widths": ({"CATALOGUE": [0.4, 0.5, 0.6, 0.8], "MOST_KINDS": 1}, catalogued),
    "shared_shaft": ({"SHAFT_WIDTH": 0.87, "IN_SHAFT": ["hall", "east"]}, in_shaft),
    "building_code": ({"EGRESS_SECONDS": 600, "OCCUPANTS": {"hall": 40}}, coded),
    "power_law": ({"EXPONENT": 0.6, "USUAL_PLACES": 10}, powered),
    "value_of_time": ({"VALUE_OF_A_PERSON": 60}, with_time),
}


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.py")), ids=lambda path: path.stem)
def test_a_gallery_model_equals_exhaustive_search(path, each_route, monkeypatch):
    settings, score = GALLERY[path.stem]
    module, network = importlib.import_module(f"models.{path.stem}"), small_fork(epsilon=0.002)
    for name, value in settings.items():
        monkeypatch.setattr(module, name, value)
    problem = network
    if path.stem == "retrofit":
        widths = [c.replace(min_width=least_width(c.name, PRESENT[c.name])) for c in network]
        problem = network.replace(corridors=widths)
    expected = pytest.approx(exhaustive.best_of(network, 29, lambda c, _: score(c)))
    for number, _ in enumerate(each_route):
        for solver in ("highs", "scip") if number == 0 else ("highs",):
            model = sca_opt.build_model(problem)
            module.customize(model, problem)
            result = sca_opt.solve(model, solver=solver)
            assert (result.status, result.objective) == ("optimal", expected)


def test_code_widths():
    from models.building_code import code_width

    loads = [(49, True), (50, False), (300, True), (300, False)]
    assert [code_width(*load) for load in loads] == pytest.approx([0.914, 1.118, 2.28, 1.53])
