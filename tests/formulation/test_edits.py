"""Edits to what `build_model` made: each is honoured, or refused by name."""

import gc
import pickle
import random
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import sca_opt
from sca_opt import ModelError, Network, SolverError
from sca_opt.formulation.compiler import CompiledModel
from sca_opt.formulation.hooks import customized
from sca_opt.studies import job
from tests.support import exhaustive
from tests.support.networks import small_fork

FORK = small_fork()
ENTRY = Network(
    [
        {"name": "hall", "length": 8, "arrival_rate": 0.5, "to": "door"},
        {"name": "door", "kind": "door", "to": "gates"},
        {"name": "gates", "kind": "gate", "unit_flow": 0.4},
        {"name": "spare", "length": 8},
        {"name": "spare gates", "kind": "gate", "unit_flow": 0.4},
    ]
)


def transformed(name, model, **options):
    pyo.TransformationFactory(name).apply_to(model, **options)


def scaled(model, component, factor=10, rename=False):
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[component] = factor
    transformed("core.scale_model", model, rename=rename)


def cheapest(allows):
    def score(capacity, _):
        cost = sum(FORK[name].cost * places for name, places in capacity.items())
        return cost if allows(capacity) else None

    return exhaustive.best_of(FORK, 26, score)


def new_widths(model):
    model.del_component("width")
    model.width = pyo.Var(model.corridors, within=pyo.NonNegativeReals)


def fewer_corridors(model):
    model.del_component("corridors")
    model.corridors = pyo.Set(initialize=["hall", "door"])


def past_the_limit(model):
    model.capacity["hall"].setub(None)
    model.bonus = pyo.Var(within=pyo.Binary)
    model.huge = pyo.Constraint(expr=model.width["hall"] >= 5000 * model.bonus)


def on_network(name, **keys):
    return lambda model: setattr(model, "sca_network", ENTRY.replace_corridor(name, **keys))


def outline(model):
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective))
    variables = model.component_data_objects(pyo.Var)
    return [(r.name, r.active) for r in rows], [(v.name, v.value, v.fixed) for v in variables]


REFUSED = [
    (lambda m: transformed("core.add_slack_variables", m), "sca_width_link.*'hall', 'door'"),
    (lambda m: m.sca_width_link["hall"].set_value(m.width["hall"] >= 0), "sca_width_link.*'hall'"),
    (lambda m: m.sca_width_link["door"].set_value(m.width["door"] ** 2 >= 1), "link.*'door'"),
    (lambda m: m.sca_width_link.__delitem__("spare"), "sca_width_link.*'spare'"),
    (lambda m: m.del_component("sca_width_link"), "sca_width_link"),
    (new_widths, "sca_width_link.*replaced"),
    (lambda m: m.capacity.__delitem__("door"), "capacity has lost 'door'"),
    (lambda m: m.del_component("units"), "model.units was replaced"),
    (lambda m: scaled(m, m.width), r"width\[hall\].* cannot be scaled"),
    (lambda m: scaled(m, m.capacity["door"]), r"capacity\[door\] cannot be scaled"),
    (lambda m: scaled(m, m.cost, rename=True), "rename=False"),
    (lambda m: transformed("core.relax_integer_vars", m), r"capacity\[hall\].* stay integer"),
    (lambda m: setattr(m.units["gates"], "domain", pyo.Reals), r"units\[gates\] must stay"),
    (lambda m: setattr(m.capacity["hall"], "domain", pyo.RangeSet(1, 99, 0.5)), "stay integer"),
    (lambda m: m.capacity["spare"].setlb(0), r"lower bound of capacity\[spare\]"),
    (lambda m: m.capacity["spare"].fix(0), r"lower bound of capacity\[spare\]"),
    (lambda m: m.units["spare gates"].setlb(None), r"lower bound of units\[spare gates\]"),
    (past_the_limit, r"upper bound of capacity\[hall\]"),
    (fewer_corridors, "model.corridors.*'gates'"),
    (lambda m: m.corridors.add("annex"), "model.corridors.*'annex'"),
    (lambda m: setattr(m, "sca_network", None), "sca_network was replaced"),
    (lambda m: setattr(m, "sca_network", FORK), "sca_network differ"),
    (on_network("hall", length=9), r"sca_network.*sca_width_link\[hall\]"),
    (on_network("hall", min_width=2), r"sca_network.*sca_sizes\[hall,min_width"),
    (on_network("door", cost=7), "sca_network.*the cost of 'door'"),
    (lambda m: m.add_component("sca_blocking", pyo.Block()), "sca_blocking is where"),
]


@pytest.mark.parametrize(("edit", "message"), REFUSED)
def test_an_edit_that_cannot_be_honoured_is_refused_and_left_in_place(edit, message):
    model = sca_opt.build_model(ENTRY)
    edit(model)
    before = outline(model)
    for solve in (sca_opt.solve, pyo.SolverFactory("sca_opt").solve):
        with pytest.raises(ModelError, match=message):
            solve(model)
    assert outline(model) == before


@pytest.mark.parametrize("seed", range(12))
def test_edited_size_rows_equal_exhaustive_search(seed):
    rng = random.Random(seed)
    name, places = rng.choice(FORK.names), rng.randint(8, 24)
    key, value = rng.choice([("min_width", 2), ("max_width", 0.1), ("width", 2), ("capacity", 50)])
    model = sca_opt.build_model(small_fork(**{name: {key: value}}))
    model.sca_sizes[name, key, 0].set_value(model.capacity[name] >= places)
    model = rng.choice([model, model.clone(), pickle.loads(pickle.dumps(model))])
    result = sca_opt.solve(model)
    assert (result.status, result.objective) == ("optimal", cheapest(lambda c: c[name] >= places))
    assert result.constraints == (f"sca_sizes[{name},{key},0]",)
    assert any(f"changes sca_sizes[{name},{key},0]" in note for note in result.notes)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.sca_sizes["hall", "widths", 1].deactivate(),
        lambda m: setattr(m.sca_offer, "domain", pyo.NonNegativeReals),
    ],
)
def test_a_list_of_widths_that_is_partly_undone_no_longer_binds(edit, route):
    model = sca_opt.build_model(small_fork(hall={"widths": [0.1, 2, 2.5]}))
    edit(model)
    assert sca_opt.solve(model).objective == cheapest(lambda _: True)


def test_slack_on_the_size_rows_finds_the_least_excess():
    model = sca_opt.build_model(small_fork(hall={"max_width": 0.2}))
    transformed("core.add_slack_variables", model, targets=[model.sca_sizes])
    result = sca_opt.solve(model)
    least = exhaustive.best_of(FORK, 26, lambda capacity, _: capacity["hall"])
    assert result.objective == pytest.approx(least / 30 - 0.2)
    assert "Sizes out of bounds: hall breaks its max_width." in result.notes


def test_a_rule_that_is_left_out_or_changed_is_reported_as_such():
    model = sca_opt.build_model(small_fork(rules=[{"kind": "budget", "limit": 5}]))
    (row,) = model.sca_rules.values()
    row.set_value(model.cost.expr <= 6)
    assert f"your constraint {row.name}" in [c.text for c in sca_opt.solve(model).conflict]
    model.sca_rules.deactivate()
    result = sca_opt.solve(model)
    assert result.objective == cheapest(lambda _: True) and not result.rules[0].holds
    assert any("leaves out sca_rules[budget" in note for note in result.notes)


def test_a_time_to_clear_in_outlasts_its_rows():
    room = {"name": "room", "length": 5, "width": 5, "occupants": 60, "to": "door"}
    rule = {"kind": "max_clearing_time", "name": "out", "limit": 60}
    door = {"name": "door", "kind": "door", "max_width": 3}
    model = sca_opt.build_model(Network([room, door], rules=[rule]))
    model.sca_rules.deactivate()
    model.sca_sizes["door", "max_width", 1].set_value(model.width["door"] <= 2)
    assert "'out' still applies" in CompiledModel(model).notes[-1]
    model.sca_sizes["door", "max_width", 1].set_value(model.width["door"] <= 4)
    with pytest.raises(ModelError, match="the max_width of 'door', but a rule on crowds"):
        sca_opt.solve(model)


def test_rows_of_the_user_under_our_names_are_the_users():
    model = sca_opt.build_model(FORK)
    model.sca_sizes["mine"] = model.capacity["hall"] >= 20
    model.wing = pyo.Block()
    model.wing.sca_rules = pyo.Constraint(expr=model.capacity["east"] >= 20)
    result = sca_opt.solve(model)
    assert result.objective == cheapest(lambda c: min(c["hall"], c["east"]) >= 20)
    assert result.constraints == ("sca_sizes[mine]", "wing.sca_rules")


def test_a_narrowed_link_is_honoured_and_named_in_a_conflict():
    model = sca_opt.build_model(small_fork(hall={"min_width": 0.71}))
    model.sca_width_link["hall"].set_value(model.capacity["hall"] == 30 * model.width["hall"])
    assert sca_opt.solve(model).capacity["hall"] == 22
    model.width["hall"].setub(0.72)
    assert "sca_width_link[hall]" in {item.name for item in sca_opt.solve(model).conflict}


@pytest.mark.parametrize("family", ["sca_width_link", "sca_sizes", "sca_rules"])
@pytest.mark.parametrize("factor", [1e-3, -7])
def test_scaled_rows_are_the_same_rows(family, factor):
    network = small_fork(hall={"widths": [0.3, 0.7, 2]}, rules=[{"kind": "no_narrowing"}])
    model = sca_opt.build_model(network)
    scaled(model, model.component(family), factor)
    result, plain = sca_opt.solve(model), sca_opt.solve(network)
    assert (result.width, result.notes, result.constraints) == (plain.width, plain.notes, ())


def test_a_network_that_needs_no_other_rows_can_be_swapped_in():
    model, other = sca_opt.build_model(FORK), small_fork(epsilon=1e-4, hall={"arrival_rate": 0.5})
    model.sca_network = other
    assert sca_opt.solve(model).objective == sca_opt.solve(other).objective


def test_wider_bounds_that_admit_nothing_more_are_noted():
    model = sca_opt.build_model(FORK)
    model.capacity["hall"].setlb(0)
    model.capacity["east"].setub(None)
    result = sca_opt.solve(model)
    assert result.objective == cheapest(lambda _: True)
    assert "capacity[hall], capacity[east] have no effect" in result.notes[-1]


@pytest.mark.parametrize("name", ["gdp.bigm", "gdp.hull"])
def test_disjunctions_and_piecewise_costs(name):
    model = sca_opt.build_model(FORK)
    model.capacity.setub(100)
    hall, east = model.capacity["hall"], model.capacity["east"]
    model.either = Disjunction(expr=[[hall >= 24], [east >= 20]])
    transformed(name, model)
    model.paid = pyo.Var()
    model.curve = pyo.Piecewise(
        model.paid, hall, pw_pts=[1, 9, 100], f_rule=[3, 1, 1], pw_constr_type="EQ", pw_repn="INC"
    )
    model.cost.expr += model.paid
    expected = cheapest(lambda c: c["hall"] >= 24 or c["east"] >= 20) + 1
    assert sca_opt.solve(model).objective == pytest.approx(expected)


def few_lost(model):
    return pyo.Constraint(expr=sum(model.sca_blocking.loss.values()) <= 1e-5)


def least_lost(model):
    model.cost.deactivate()
    model.lost = pyo.Objective(expr=model.sca_blocking.loss["hall"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.add_component("mine", few_lost(m)), "'mine' uses variables of model.sca_b"),
        (lambda m: m.sca_blocking.add_component("mine", few_lost(m)), "mine was added"),
        (lambda m: m.sca_blocking.add_component("mine", pyo.Var()), "mine was added"),
        (lambda m: m.sca_blocking.ranges.add(m.width["hall"] >= 2), r"ranges\[4\] was added"),
        (lambda m: m.sca_blocking.ranges[1].set_value(m.width["hall"] >= 2), "was edited"),
        (lambda m: m.sca_blocking.loss_share["hall"].fix(0), r"loss_share\[hall\] of"),
        (least_lost, "'lost' uses variables"),
        (lambda m: m.cost.set_value(m.width["hall"] * m.width["east"]), "nonlinear"),
    ],
)
def test_nothing_on_the_kept_block_is_lost(edit, message):
    model = sca_opt.build_model(FORK)
    sca_opt.solve(model, keep_cuts=True)
    edit(model)
    before = outline(model)
    with pytest.raises(ModelError, match=message):
        sca_opt.solve(model)
    assert outline(model) == before


def test_copies_of_a_model_with_kept_cuts_solve():
    model = sca_opt.build_model(FORK)
    cost = sca_opt.solve(model, keep_cuts=True).objective
    model.mine = few_lost(model)
    model.mine.deactivate()
    copies = [model.clone(), pickle.loads(pickle.dumps(model)), model]
    model.sca_blocking.deactivate()
    assert [sca_opt.solve(each, keep_cuts=True).objective for each in copies] == [cost] * 3
    gc.collect()
    model.mine.activate()
    with pytest.raises(ModelError, match=r"'mine' uses a variable.*deleted"):
        sca_opt.solve(model)


def test_widths_that_do_not_give_the_capacities_are_never_returned(monkeypatch):
    def halved(problem, design, clock):
        return replace(design, values=[*design.sizes, *(w / 2 for w in design.values[3:])])

    monkeypatch.setattr(job, "with_least_widths", halved)
    model = sca_opt.build_model(FORK)
    with pytest.raises(SolverError, match="widths do not give its capacities: 'hall'"):
        sca_opt.solve(model)
    assert model.width["hall"].value is None


def on_a_clone(model, network):
    variant = model.clone()
    variant.wide = pyo.Constraint(expr=variant.capacity["east"] >= 20)
    return variant


def in_a_list(model, network):
    model.rows = pyo.ConstraintList()
    return model.rows.add(model.capacity["hall"] >= 22)


@pytest.mark.parametrize("hooks", [(on_a_clone, in_a_list), (in_a_list, on_a_clone)])
def test_the_model_that_a_hook_returns_is_the_one_solved(hooks):
    result = sca_opt.solve(customized(FORK, hooks))
    assert result.objective == cheapest(lambda c: c["east"] >= 20 and c["hall"] >= 22)
    assert result.hooks == tuple(hook.__name__ for hook in hooks)


@pytest.mark.parametrize(
    ("hook", "message"),
    [
        (lambda model, network: network.replace(epsilon=0.1), "type Network"),
        (lambda model, network: model.capacity["hall"] >= 30, "type InequalityExpression"),
        (lambda model, network: [pyo.Constraint(expr=model.width["hall"] >= 1)], "type list"),
        (lambda model, network: (yield), "type generator"),
        (lambda model, network: pyo.ConcreteModel(), "type ConcreteModel"),
        (lambda model, network: sca_opt.build_model(network), "without the edits of in_a_list"),
    ],
)
def test_what_a_hook_returns_is_never_ignored(hook, message):
    with pytest.raises(ModelError, match=message):
        customized(FORK, [in_a_list, hook])
