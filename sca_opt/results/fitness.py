"""Whether a design is fit to build: what stands against it, and what to do about each thing.

`feasible` says only that a design keeps the limits that were set. This also asks whether they were
enough to test it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from sca_opt.errors import in_scenarios, listed
from sca_opt.network.network import crowd_traffic, named_rules
from sca_opt.results import wording
from sca_opt.results.evacuation_tables import evacuations_of, limits_in
from sca_opt.results.names import Labels, names_of
from sca_opt.results.narrow import NARROWEST, is_narrow, widths_for_passing
from sca_opt.results.numbers import duration, percent, risk
from sca_opt.results.parts import Evacuation

if TYPE_CHECKING:
    from sca_opt.results.result import Result

# This package's own lines: no code or standard sets them.
HIGH_RISK, LIKELY = 0.05, 0.5
_MANY_TURNED_AWAY = 0.05
_RUN_AGAIN = "Run it again to its end, with a longer --time-limit if it had one."


class Concern(NamedTuple):
    finding: str
    remedy: str
    is_fault: bool = False  # whether it shows the design unfit, or only leaves that open


def concerns(result: Result) -> list[Concern]:
    """None for a design that is fit to build. Faults come first."""
    if result.status == "infeasible":
        return [Concern("The requirements conflict.", "Relax one of those listed above.", True)]
    if not result.capacity:
        remedy = _RUN_AGAIN
        if not wording.was_stopped(result):
            remedy = "Relax a limit, or allow larger sizes. The notes below may say which."
        return [Concern("The search ended without a design.", remedy, True)]
    names = names_of(result.network).parts
    checks = (_limits, _simulation, _widths, _steady_demand, _crowds)
    found = [concern for check in checks for concern in check(result, names)]
    return sorted(found, key=lambda concern: not concern.is_fault)


def _limits(result: Result, names: Labels) -> Iterator[Concern]:
    # Other routes or lanes, which were not all tried, may yet mend what is broken.
    is_fault = not (result.method == "evaluate" and result.stop_reason)
    is_judging = result.method in ("evaluate", "headroom", "simulate", "evacuate")
    is_open = wording.is_unconfirmed(result) or (is_judging and wording.was_stopped(result))
    if is_open:
        yield Concern("The run stopped before all was checked.", _RUN_AGAIN)
    if result.bottlenecks:
        where = names.listed(each.name for each in result.bottlenecks)
        when = in_scenarios((each.scenario for each in result.bottlenecks), 2)
        opening = "Under GEM, more" if result.simulation else "More"
        yield Concern(
            f"{opening} people than the threshold allows are turned away at {where}{when}.",
            "Enlarge those parts, the worst first, or reduce the demand.",
            is_fault,
        )
    rules = {name: rule for name, rule, _ in named_rules(result.network)}
    broken = [row for row in result.rules if row.holds is False]
    for row in broken:
        where = f" at {names.listed(row.corridors)}" * bool(row.corridors)
        yield Concern(
            f"It breaks the rule '{row.name}'{where}{in_scenarios(row.scenarios, 2)}, "
            f"which requires that {rules[row.name].in_words}.",
            "Change the sizes; solve with this rule finds those that keep it, if any do.",
            is_fault,
        )
    is_explained = is_open or result.bottlenecks or broken or _over_in_simulation(result)
    if not (result.feasible or is_explained):
        yield Concern("It breaks a requirement.", "Mend what the notes below name.", True)


def _over_in_simulation(result: Result) -> list[str]:
    rows = result.simulation.corridors if result.simulation else ()
    return [row.name for row in rows if (row.blocking or 0) > (row.epsilon or 1)]


def _simulation(result: Result, names: Labels) -> Iterator[Concern]:
    if over := _over_in_simulation(result):
        yield Concern(
            f"In simulation, more people than the threshold allows find {names.listed(over)} full.",
            "Size it with solve --safe, which confirms its design by simulation.",
            True,
        )
    elif result.simulation and result.simulation.verdict != "meets" and not result.safety:
        finding = "The simulation's runs are too few to show that the thresholds are kept."
        yield Concern(finding, "Simulate it with more --replications.")


def _widths(result: Result, names: Labels) -> Iterator[Concern]:
    narrow, unused = [r.name for r in result.corridors if is_narrow(r.width)], set(result.unused)
    if used := [name for name in narrow if name not in unused]:
        finding = f"Narrower than a person, at under {NARROWEST} m: {names.listed(used)}."
        yield Concern(finding, "Widen them, or give them a min_width and solve again.", True)
    if idle := [name for name in narrow if name in unused]:
        finding = f"No route uses {names.listed(idle)}, and their widths are too small to build."
        yield Concern(finding, "Give them a width or a min_width, or leave them out.")
    if widths := widths_for_passing(result):
        needs = [f"{names.with_id(name)} to {width:g} m" for name, width in widths.items()]
        yield Concern(
            "Where people walk both ways, a lane is narrower than a person, and the other lane "
            "has no room to spare.",
            f"Make the part one-way, or widen it with min_width: {listed(needs, 4)}."
            + " A report's table of sizes has them all." * (len(needs) > 4),
        )


def _steady_demand(result: Result, names: Labels) -> Iterator[Concern]:
    if not any(row.throughput for row in result.corridors):
        if not crowd_traffic(result.network):
            yield Concern("Nobody uses the building.", "Give it arrival rates, trips or occupants.")
        return
    worst = max(result.corridors, key=lambda row: row.blocking or 0)
    if result.feasible and (worst.blocking or 0) > _MANY_TURNED_AWAY:
        yield Concern(
            f"The threshold lets {percent(worst.blocking)} of people find "
            f"{names.with_id(worst.name)} full.",
            "Solve with a lower --epsilon, such as 0.001.",
        )
    yield from _stalls(result, names)


def _stalls(result: Result, names: Labels) -> Iterator[Concern]:
    chance, runs = result.stall_risk or 0.0, result.simulation
    if runs and runs.stall_risk_interval and runs.stall_risk_interval[0] > chance:
        chance = runs.stall_risk or chance
    period, likeliest, scenario = wording.likeliest_stall(result)
    finding = (
        f"The chance of a stall in {duration(period)} is {risk(chance)}, most of all at "
        f"{names.with_id(likeliest)}{in_scenarios([scenario])}"
    )
    if chance > HIGH_RISK:
        yield Concern(
            f"{finding}. People then wait for a full part, and a jam can grow.",
            "Solve with --stall-risk 0.01, or enlarge the parts that are likeliest to stall until "
            f"the chance is under {percent(HIGH_RISK)}.",
            chance > LIKELY and not (runs and runs.verdict == "meets"),
        )
    elif result.stall_risk is None or (
        chance and not any(row.kind == "max_stall_risk" and row.applies for row in result.rules)
    ):
        yield Concern(
            f"No limit was set on the stall risk.{f' {finding}.' * bool(chance)}",
            "State the risk that you accept, such as --stall-risk 0.01, and run it again.",
        )


def _crowds(result: Result, names: Labels) -> Iterator[Concern]:
    remedy = "State the time that you allow with --clear-in, and run it again."
    every = evacuations_of(result)
    if crowd_traffic(result.network) and not every:
        yield Concern("The occupants were not evacuated.", remedy)
    if untimed := [each.scenario for each in every if not is_timed(result, each)]:
        when = in_scenarios(untimed, 2)
        yield Concern(f"No limit was set on the time until everyone is out{when}.", remedy)
    if growing := [each for each in every if each.growing_queue]:
        where = names.listed(str(each.growing_queue) for each in growing)
        when = in_scenarios((each.scenario for each in growing), 2)
        yield Concern(
            f"The queue for {where} grows from load to load{when}.",
            "Enlarge it, or space the loads further apart.",
        )


def is_timed(result: Result, evacuation: Evacuation) -> bool:
    """Whether a limit on the clearing time covers the part that is the last to clear."""
    end = max(row.cleared_at for row in evacuation.corridors)
    last = {row.name for row in evacuation.corridors if row.cleared_at == end}
    return any(last & covered for _, covered in limits_in(result, evacuation, "max_clearing_time"))
