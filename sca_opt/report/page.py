"""One self-contained HTML page, with the verdict first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sca_opt.network import Network
from sca_opt.network.network import is_plan
from sca_opt.report import assumptions, charts
from sca_opt.report.colourings import shows_crowd
from sca_opt.report.evacuation import evacuation_sections
from sca_opt.report.race import plot_cost_against_time
from sca_opt.report.section import Section, image_of, in_full
from sca_opt.results import tables, verdicts, wording
from sca_opt.results.as_built import routed
from sca_opt.results.comparison import Comparison
from sca_opt.results.html import render
from sca_opt.results.numbers import duration
from sca_opt.results.outcomes import Outcome
from sca_opt.results.parts import RouteResult
from sca_opt.results.result import Result
from sca_opt.results.route_tables import routes_table
from sca_opt.results.sweep import Sweep
from sca_opt.results.wording import is_only_evacuated
from sca_opt.version import __version__

_MOST_DRAWN = 1000


def _verdict(outcome: Outcome) -> verdicts.Verdict:
    if isinstance(outcome, Result):
        return verdicts.of_result(outcome)
    if isinstance(outcome, Sweep):
        return verdicts.of_sweep(outcome)
    if isinstance(outcome, Comparison):
        return verdicts.of_comparison(outcome)
    return verdicts.of_comparisons(outcome)


def _result_sections(result: Result, prefix: str = "") -> Iterator[Section]:
    if result.capacity:
        yield from _design_sections(result, prefix)
    if not prefix:
        yield _inputs_section(result.network, result.routes)
    if any(row.bound is not None for row in result.rounds) and result.capacity:
        text = (
            "The cheapest design so far, and a cost that no design can beat. Where they "
            "meet, it is proven."
        )
        image, log = image_of(charts.plot_bounds(result)), [tables.rounds_table(result)]
        yield Section(f"{prefix}Bounds closing", text, image, log, folded=True)


def _inputs_section(network: Network, routes: Sequence[RouteResult] = ()) -> Section:
    text, inputs = (
        assumptions.statements(network),
        assumptions.input_tables(routed(network, routes)),
    )
    return Section("Inputs and assumptions", "\n".join(text), tables=inputs)


def _design_sections(result: Result, prefix: str) -> Iterator[Section]:
    if result.bottlenecks and result.method != "simulate":
        text = (
            "Where the loss arises under GEM; widen these first. Just over is up to twice the "
            "threshold, and overloaded is one person in ten or more. A part that is held up is "
            "over its threshold only because of one further on."
        )
        yield Section(
            f"{prefix}Bottlenecks", text, tables=[in_full(tables.bottlenecks_table(result))]
        )
    yield from (replace(each, title=prefix + each.title) for each in evacuation_sections(result))
    yield from _drawings(result, prefix)
    if result.routes:
        text = (
            "The share of those who start at each place that takes each route. Every figure in "
            "this report holds only if signs or stewards send people so."
        )
        yield Section(f"{prefix}Routes", text, tables=[in_full(routes_table(result.routes))])
    if result.rules:
        text = "A rule binds where one size less would break it; a budget, one size more."
        if result.evacuation:
            text += " One on an evacuation binds where its figure is within 2% of the limit."
        yield Section(f"{prefix}Rules", text, tables=[tables.rules_table(result)])
    if result.simulation:
        image = image_of(charts.plot_simulation(result))
        details = tables.simulation_tables(result.simulation)
        yield Section(f"{prefix}GEM against simulation", "", image, details, folded=True)
    key = "" if is_only_evacuated(result) else assumptions.KEY
    yield Section(f"{prefix}Sizes", key, tables=[in_full(tables.sizes_table(result))])
    if (lanes := tables.lanes_table(result)).rows:
        text = "How each two-way corridor is shared, in its worst scenario if there are several."
        yield Section(f"{prefix}Lanes", text, tables=[in_full(lanes)])


def _drawings(result: Result, prefix: str) -> Iterator[Section]:
    is_drawn, title = len(result.network) <= _MOST_DRAWN, "Plan"
    text = "Each direction in use is an arrow, as thick as its lane is wide."
    if shows_crowd(result):
        text = "Each part is a bar, as thick as it is wide."
    text += " Rooms are boxes, and a larger one has more area." * bool(result.network.rooms)
    text += " No route uses a dotted line. The joins are true, but the positions are not to scale."
    if not is_plan(result.network):
        title = "Network"
        text = (
            "People move from left to right. Bars are as thick as corridors are wide; lengths are "
            "not to scale. Equal grey tags join the parts of a long network."
        )
    if shows_crowd(result) and result.scenarios:
        text += " Each colour is from the scenario in which it is highest."
    if not is_drawn:
        text = f"Networks of more than {_MOST_DRAWN:,} corridors are not drawn."
    image, fitted = (
        image_of(charts.plot_network(result)) if is_drawn else "",
        is_plan(result.network),
    )
    yield Section(prefix + title, text, image, fitted=fitted)
    if result.scenarios and (shows_crowd(result) or is_only_evacuated(result)):
        yield Section(f"{prefix}Scenarios", tables=[in_full(tables.scenarios_table(result))])
    elif result.scenarios:
        text = (
            "One design serves them all. A part is governed by the scenario that comes nearest to "
            "filling it. Its figures in this report are from its worst scenario, which is another "
            "if a part further on holds it up."
        )
        image = image_of(charts.plot_scenarios(result)) if is_drawn else ""
        yield Section(
            f"{prefix}Scenarios",
            text,
            image,
            [in_full(tables.scenarios_table(result))],
            fitted=fitted,
        )


def _comparison_sections(comparison: Comparison, prefix: str = "") -> Iterator[Section]:
    text = wording.comparison_headline(comparison) if prefix else ""
    yield Section(
        f"{prefix}Exact against heuristic", text, tables=[tables.methods_table(comparison)]
    )
    if comparison.heuristics:
        yield Section(
            f"{prefix}Cost against time", "", image_of(plot_cost_against_time(comparison))
        )
    if comparison.differences:
        image, details = (
            image_of(charts.plot_comparison(comparison)),
            tables.differences_table(comparison),
        )
        yield Section(f"{prefix}Where they differ", "", image, [details], folded=True)
    yield from _result_sections(comparison.exact, f"{prefix}Exact design: ")
    if comparison.safe:
        yield from _result_sections(comparison.safe, f"{prefix}Safe design: ")
    yield replace(
        _inputs_section(comparison.exact.network, comparison.exact.routes),
        title=f"{prefix}Inputs and assumptions",
    )


def _sections(outcome: Outcome) -> Iterator[Section]:
    if isinstance(outcome, Result):
        yield from _result_sections(outcome)
    elif isinstance(outcome, Sweep):
        yield Section("Cost", image=image_of(charts.plot_sweep(outcome)))
        yield Section("Points", tables=[tables.sweep_table(outcome)])
        yield _inputs_section(outcome.network)
    elif isinstance(outcome, Comparison):
        yield from _comparison_sections(outcome)
    else:
        yield Section("All networks", tables=[tables.savings_table(outcome)])
        for comparison in outcome:
            yield from _comparison_sections(comparison, f"{comparison.name}: ")


def _facts(outcome: Outcome) -> tuple[str, list[str]]:
    """The page's title, and what a reader needs to repeat the run."""
    if isinstance(outcome, Sequence):
        return "Exact against heuristic", []
    source = outcome.exact if isinstance(outcome, Comparison) else outcome
    network = source.network
    facts = [f"{len(network):,} part{'s' * (len(network) > 1)}"]
    if isinstance(source, Result):
        if not is_only_evacuated(source):
            facts += [f"threshold {network.epsilon:g}", f"period {duration(network.period)}"]
        facts.append(f"computed in {source.seconds:.2f} s")
        facts += [f"seed {source.seed}"] * (source.seed is not None)
        facts += [f"model {hook}" for hook in source.hooks]
        facts += [f"constraint {name}" for name in source.constraints]
    title = outcome.name if isinstance(outcome, Comparison) else network.name
    return title or "Corridor design", facts


def report_page(outcome: Outcome) -> str:
    if isinstance(outcome, Sequence) and len(outcome) == 1:
        outcome = outcome[0]
    title, facts = _facts(outcome)
    return render(
        "page.html",
        title=title,
        facts=facts,
        verdict=_verdict(outcome),
        sections=list(_sections(outcome)),
        footer=f"{wording.CAVEAT} Made with sca_opt {__version__}.",
    )
