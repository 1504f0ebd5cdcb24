"""One self-contained HTML page, with the verdict first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from sca_opt.network import Network
from sca_opt.report import assumptions, charts
from sca_opt.report.evacuation import evacuation_sections
from sca_opt.report.limits import rules_section, stated_rules
from sca_opt.report.paper import NUMBER, across_the_page
from sca_opt.report.plates import drawing_sections
from sca_opt.report.race import plot_cost_against_time
from sca_opt.report.schedules import schedule_sections
from sca_opt.report.section import Section, image_of, in_full
from sca_opt.results import tables, verdicts, wording
from sca_opt.results.as_built import routed
from sca_opt.results.comparison import Comparison
from sca_opt.results.html import render
from sca_opt.results.names import names_of
from sca_opt.results.numbers import duration
from sca_opt.results.outcomes import Outcome
from sca_opt.results.parts import RouteResult
from sca_opt.results.result import Result
from sca_opt.results.route_tables import routes_table
from sca_opt.results.sweep import Sweep
from sca_opt.results.wording import is_only_evacuated
from sca_opt.version import __version__

_MOST_TRIPS = 150  # that are printed one by one


def _verdict(outcome: Outcome) -> verdicts.Verdict:
    if isinstance(outcome, Result):
        return verdicts.of_result(outcome)
    if isinstance(outcome, Sweep):
        return verdicts.of_sweep(outcome)
    if isinstance(outcome, Comparison):
        return verdicts.of_comparison(outcome)
    return verdicts.of_comparisons(outcome)


def _result_sections(result: Result, prefix: str = "") -> Iterator[Section]:
    own = [*rules_section(result), *(_design_sections(result) if result.capacity else ())]
    yield from (replace(each, title=prefix + each.title) for each in own)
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
    trips = [each for each in inputs if each.title == "Trips" and len(each.rows) > _MOST_TRIPS]
    shown = [assumptions.trips_by_start(network) if each in trips else each for each in inputs]
    return Section("Inputs and assumptions", "\n".join(text), tables=shown, details=trips)


def _design_sections(result: Result) -> Iterator[Section]:
    names = names_of(result.network)
    if result.bottlenecks and result.method != "simulate":
        text = (
            "Where the loss arises under GEM; widen these first. Just over is up to twice the "
            "threshold, and overloaded is one person in ten or more. A part that is held up is "
            "over its threshold only because of one further on."
        )
        yield Section(
            "Bottlenecks", text, tables=[in_full(tables.bottlenecks_table(result, names))]
        )
    yield from evacuation_sections(result)
    yield from drawing_sections(result)
    yield from schedule_sections(result)
    if result.routes:
        text = (
            "The share of those who start at each place that takes each route. Every figure in "
            "this report holds only if signs or stewards send people so."
        )
        yield Section("Routes", text, tables=[in_full(routes_table(result.routes, names))])
    if result.simulation:
        image = image_of(charts.plot_simulation(result))
        blocking, *others = map(in_full, tables.simulation_tables(result.simulation, names))
        text = "The share of people who find each part full, by the formula and in simulation."
        yield Section("GEM against simulation", text, image, [blocking], details=others)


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
        numbers = [str(n + 1) for n in range(len(outcome.points))]
        points = tables.sweep_table(outcome).with_text_column(0, NUMBER, numbers)
        yield Section("Points", tables=[points])
        if outcome.network.rules:
            yield Section("Rules", tables=[stated_rules(outcome.network)])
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
        date=date.today().isoformat(),
        facts=facts,
        across_the_page=across_the_page,
        verdict=_verdict(outcome),
        sections=list(_sections(outcome)),
        footer=f"{wording.CAVEAT} Made with sca_opt {__version__}.",
    )
