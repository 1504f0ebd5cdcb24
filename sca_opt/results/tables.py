"""The tables that people read, as text cells for the terminal and the HTML report alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sca_opt.errors import in_scenarios, listed
from sca_opt.network.kinds import USUAL_KIND
from sca_opt.results import evacuation_tables, wording
from sca_opt.results.columns import COLUMNS, size_cell
from sca_opt.results.names import IDS, Names
from sca_opt.results.numbers import NOTHING, amount, chance, figure, interval, percent, risk
from sca_opt.results.parts import Evacuation, RuleResult, Simulation
from sca_opt.results.route_tables import brief_routes_table
from sca_opt.results.table import Table

if TYPE_CHECKING:
    from sca_opt.results.comparison import Comparison
    from sca_opt.results.result import Result
    from sca_opt.results.sweep import Sweep


def sizes_table(result: Result, names: Names = IDS) -> Table:
    """Each part's size and figures. Columns that no row has a value for are left out."""
    rows, states = result.corridors, wording.states(result)
    has_kinds = any(part.kind != USUAL_KIND for part in result.network)
    words = {
        "kind": [part.kind if has_kinds else None for part in result.network],
        "governed by": [row.governed_by for row in rows],
        "worst in": [row.scenario if row.scenario != row.governed_by else None for row in rows],
        "state": [states.get(row.name) for row in rows],
    }
    cells = {"corridor": [names.parts.cell(row.name) for row in rows]}
    cells |= {
        header: [word or NOTHING for word in own] for header, own in words.items() if any(own)
    }
    text_columns, has_flow = len(cells), not wording.is_only_evacuated(result)
    for column in (column for column in COLUMNS if has_flow or not column.is_of_flow):
        if set(own := list(map(column.cell, result.network, rows))) != {NOTHING}:
            cells[column.header] = own
    lines = list(zip(*cells.values(), strict=True))
    return Table("Sizes", list(cells), lines, text_columns, words["state"])


def bottlenecks_table(result: Result, names: Names = IDS) -> Table:
    by_name = {row.name: row for row in result.corridors}
    rows, states = [], wording.states(result)
    for each in result.bottlenecks:
        row = by_name[each.name]
        size = size_cell(result.network[each.name], row)
        figures = chance(each.own_blocking, row.epsilon), figure(60 * each.loss)
        rows.append(
            [
                names.parts.cell(each.name),
                states.get(each.name, NOTHING),
                *filter(None, [each.scenario]),
                names.parts.listed(each.holds_up, 3) or NOTHING,
                size,
                *figures,
            ]
        )
    words = ["bottleneck", "state", *["scenario"] * bool(result.scenarios), "holds up"]
    headers = [*words, "size", "own blocking", "turned away /min"]
    return Table("Bottlenecks, worst first", headers, rows, len(words), [row[1] for row in rows])


def lanes_table(result: Result, names: Names = IDS) -> Table:
    """The lanes of each corridor that is used in both directions, in its worst scenario."""
    rows = [
        [
            names.parts.cell(row.name),
            f"{names.place(str(lane.start))} to {names.place(str(lane.end))}",
            amount(lane.capacity),
            NOTHING if lane.width is None else f"{lane.width:.3f}",
            chance(lane.blocking, row.epsilon),
            figure(lane.throughput),
        ]
        for row in result.corridors
        if len(row.lanes) > 1
        for lane in row.lanes
    ]
    headers = ["corridor", "lane", "capacity", "clear width m", "blocking", "flow /s"]
    return Table("Lanes", headers, rows, 2)


def _crowd_cells(evacuation: Evacuation | None, names: Names) -> list[str]:
    if evacuation is None:
        return [NOTHING] * 4
    densities = [row.peak_density for row in evacuation.corridors if row.peak_density is not None]
    waits = [row.longest_wait for row in evacuation.corridors if row.longest_wait is not None]
    return [
        f"{evacuation.clearing_time_95:,.1f}",
        f"{max(densities):.2f}" if densities else NOTHING,
        f"{max(waits):,.1f}" if waits else NOTHING,
        names.parts.distinct(evacuation.growing_queue or NOTHING),
    ]


def scenarios_table(result: Result, names: Names = IDS) -> Table:
    governed = Counter(row.governed_by for row in result.corridors)
    is_simulated = any(each.simulation for each in result.scenarios)
    has_flow, has_crowd = not wording.is_only_evacuated(result), bool(result.evacuation)
    rows = [
        [
            each.name,
            "passes" if each.feasible else "FAILS",
            *[each.simulation.verdict if each.simulation else NOTHING] * is_simulated,
            *[
                chance(each.max_blocking, each.epsilon),
                amount(each.epsilon),
                risk(each.stall_risk),
                str(governed[each.name]),
            ]
            * has_flow,
            *(_crowd_cells(each.evacuation, names) if has_crowd else ()),
        ]
        for each in result.scenarios
    ]
    words = ["scenario", "state", *["in simulation"] * is_simulated]
    headers = words + ["max blocking", "threshold", "stall risk", "parts governed"] * has_flow
    headers += ["clear at s", "peak density /m2", "longest wait s", "queues grow at"] * has_crowd
    states = [None if each.feasible else "well over" for each in result.scenarios]
    return Table("Scenarios", headers, rows, len(words), states).without_blank_columns()


def rule_state(rule: RuleResult) -> str:
    if rule.holds is None:
        return "not judged"
    if rule.applies is False:
        return "has no effect"
    return "binds" if rule.binds else "has slack" if rule.holds else "BROKEN"


def rules_table(result: Result) -> Table:
    rows = []
    for rule in result.rules:
        where = listed(rule.corridors, 5) + in_scenarios(rule.scenarios, 2)
        rows.append([rule.name, rule.kind, rule_state(rule), where.strip()])
    return Table("Rules", ["rule", "kind", "state", "at"], rows, text_columns=4)


def rounds_table(result: Result) -> Table:
    rows = [
        [
            str(r.round),
            r.step,
            f"{r.seconds:.2f}",
            amount(r.objective),
            amount(r.bound),
            percent(r.gap),
            str(r.cuts),
        ]
        for r in result.rounds
    ]
    return Table("Rounds", ["round", "step", "seconds", "best", "bound", "gap", "cuts"], rows, 2)


def simulation_tables(simulation: Simulation, names: Names = IDS) -> list[Table]:
    corridors = simulation.corridors
    blocking = [
        [
            names.parts.cell(c.name),
            amount(c.capacity),
            chance(c.gem_blocking, c.epsilon),
            chance(c.blocking, c.epsilon),
            interval(c.blocking_interval),
            str(c.jams_started),
        ]
        for c in corridors
    ]
    headers = ["corridor", "capacity", "GEM", "simulated", "interval", "jams started"]
    tables = [Table("Blocking", headers, blocking)]
    titles = {
        "throughput": "Flow, persons/s",
        "occupancy": "Occupancy, persons",
        "travel_time": "Travel time, s",
    }
    for key, title in titles.items():
        rows = [
            [
                names.parts.cell(c.name),
                figure(getattr(c, f"gem_{key}")),
                figure(getattr(c, key)),
                interval(getattr(c, f"{key}_interval")),
            ]
            for c in corridors
        ]
        tables.append(Table(title, ["corridor", "GEM", "simulated", "interval"], rows))
    trips = [
        [
            names.parts.distinct(e.name) + in_scenarios([e.scenario]),
            figure(e.gem_time),
            figure(e.time),
            interval(e.time_interval),
        ]
        for e in simulation.entrances
    ]
    return [*tables, Table("Entry to exit, s", ["entrance", "GEM", "simulated", "interval"], trips)]


def result_tables(result: Result) -> list[Table]:
    if not result.capacity:
        return []
    sizes = [bottlenecks_table(result), sizes_table(result), lanes_table(result)]
    tables = [] if result.method in ("simulate", "evacuate") else sizes
    tables += evacuation_tables.brief_tables(result)
    tables.append(brief_routes_table(result.routes))
    if result.simulation:
        tables += simulation_tables(result.simulation)[: None if result.method == "simulate" else 1]
    return [
        table for table in (*tables, scenarios_table(result), rules_table(result)) if table.rows
    ]


def methods_table(comparison: Comparison) -> Table:
    is_simulated = any(result.simulation for result in comparison.results.values())
    headers = [
        "method",
        "status",
        "objective",
        "gap",
        "seconds",
        "oracle calls",
        "GEM blocking",
        "stall risk",
    ]
    rows = []
    for name, result in comparison.results.items():
        status: str = "verified" if result.safety and result.safety.verified else result.status
        status = "breaks a rule" if result.capacity and not result.feasible else status
        status = "not confirmed" if wording.is_unconfirmed(result) else status
        status = "failed" if result.stop_reason == "error" else status
        row = [name, status, amount(result.objective), percent(comparison.gaps[name])]
        row += [
            f"{result.seconds:.2f}",
            amount(result.oracle_calls),
            chance(result.max_blocking, result.network.epsilon),
            risk(result.stall_risk),
        ]
        if is_simulated:
            run = result.simulation
            row += [chance(run.max_blocking), percent(run.jam_share)] if run else [NOTHING] * 2
        rows.append(row)
    notes = [
        f"{name}: {result.notes[0]}"
        for name, result in comparison.heuristics.items()
        if result.notes and not (result.feasible and result.stop_reason == "returned")
    ]
    if comparison.exact.status == "feasible":
        notes.append("The optimum is not proven, so each gap is to the bound.")
    headers += ["simulated", "runs jammed"] * is_simulated
    return Table("Methods", headers, rows, 2, note="\n".join(notes))


def differences_table(comparison: Comparison) -> Table:
    designs = {name: r.capacity for name, r in comparison.results.items() if r.capacity}
    rows = [
        [name, *(str(design[name]) for design in designs.values())]
        for name in comparison.exact.network.names
        if len({design[name] for design in designs.values()}) > 1
    ]
    return Table("Capacities that differ", ["corridor", *designs], rows)


def comparison_tables(comparison: Comparison) -> list[Table]:
    return [t for t in (methods_table(comparison), differences_table(comparison)) if t.rows]


def savings_table(comparisons: Sequence[Comparison]) -> Table:
    headers = [
        "network",
        "status",
        "exact",
        "coordinate",
        "saving",
        "share",
        "stall risk",
        "exact s",
        "search s",
    ]
    rows = [
        [
            item.name,
            item.exact.status,
            *map(amount, (item.exact.objective, item.coordinate.objective, item.saving)),
            percent(item.saving_share),
            risk(item.exact.stall_risk),
            *(f"{result.seconds:.2f}" for result in (item.exact, item.coordinate)),
        ]
        for item in comparisons
    ]
    return Table("All networks", headers, rows, 2)


def sweep_table(sweep: Sweep) -> Table:
    headers = ["status", "epsilon", "demand", *(f"cost {name}" for name in sweep.cost_patterns)]
    headers += ["risk limit"] * sweep.has_risk_axis
    rows = [
        [
            point.status,
            *(f"{value:.6g}" for value in (point.epsilon, point.demand, *point.costs.values())),
            *[percent(point.max_stall_risk)] * sweep.has_risk_axis,
            amount(point.objective),
            percent(point.gap),
            chance(point.max_blocking, point.epsilon),
            risk(point.stall_risk),
            NOTHING if point.seconds is None else f"{point.seconds:.2f}",
        ]
        for point in sweep.points
    ]
    return Table(
        "Points", [*headers, "objective", "gap", "max blocking", "stall risk", "seconds"], rows
    )
