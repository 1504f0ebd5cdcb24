"""Verdicts in words, shared by the terminal and the HTML report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from sca_opt.errors import in_scenarios
from sca_opt.results.numbers import (
    NOTHING,
    amount,
    at_least,
    chance,
    duration,
    figure,
    percent,
    risk,
    seconds,
)
from sca_opt.results.parts import Evacuation, Headroom, Round, Simulation

if TYPE_CHECKING:
    from sca_opt.results.comparison import Comparison
    from sca_opt.results.result import Result
    from sca_opt.results.sweep import Sweep

CAVEAT = "A flow model, with no smoke and no behaviour, is no proof of compliance with a fire code."
EVACUATION_CAVEAT = (
    "This is a flow model, with no smoke and no behaviour, and no proof of compliance."
)
# How a part fails: it blocks up to twice its threshold; more than that; also one person in ten or
# more; or it is over its threshold only because of a part downstream.
STATES = ("just over", "well over", "overloaded", "held up")
_TINY_GAP = 0.002
_STOPS = {
    "time_limit": "the time limit",
    "interrupted": "Ctrl-C",
    "solver": "the solver",
    "stalled": "a lack of progress",
    "gap": "the gap asked for",
    "threshold_limit": "the smallest threshold supported",
}


def is_only_evacuated(result: Result) -> bool:
    """Whether there is an evacuation but no steady demand, so that GEM's figures are all 0."""
    return result.evacuation is not None and not any(c.throughput for c in result.corridors)


def was_stopped(result: Result) -> bool:
    return result.stop_reason in ("time_limit", "interrupted")


def is_unconfirmed(result: Result) -> bool:
    """Whether the design breaks nothing so far, but the run stopped before simulating it."""
    has_fault = result.bottlenecks or any(rule.holds is False for rule in result.rules)
    return bool(result.capacity) and was_stopped(result) and not (result.feasible or has_fault)


def round_line(row: Round) -> str:
    figures = f"best {amount(row.objective):<12} bound {amount(row.bound):<12}"
    is_stalled = row.step == "searching" and row.gap is not None and row.gap < _TINY_GAP
    hint = "; the rest of the proof may take long, and Ctrl-C keeps this design" * is_stalled
    return f"{row.seconds:7.2f} s  {row.step:<11} {figures} gap {percent(row.gap)}{hint}"


def _cost(result: Result) -> float:
    rows = zip(result.network, result.corridors, strict=True)
    return math.fsum(c.cost_at(row.units or row.capacity or 0, row.width or 0) for c, row in rows)


def _headroom_verdict(headroom: Headroom, is_decided: bool) -> str:
    what = {"epsilon": "blocking", "size": "a size limit"}.get(
        headroom.limit, f"rule '{headroom.limit}'"
    )
    where = f" at {headroom.bottleneck}" if headroom.bottleneck else ""
    limit = f"The limit is {what}{where}{in_scenarios([headroom.scenario])}."
    digits = 10 ** (3 - math.floor(math.log10(headroom.factor or 1)))
    factor = math.floor(headroom.factor * digits) / digits
    if not is_decided:
        return f"Headroom undecided: it takes at least {factor:g} times this demand."
    if not factor:
        return f"No headroom: it fails at any demand. {limit}"
    if factor < 1:
        return f"No headroom: it takes only {100 * factor:.4g}% of this demand. {limit}"
    return (
        f"Headroom: it takes {factor:g} times this demand, {100 * (factor - 1):,.1f}% more. {limit}"
    )


def states(result: Result) -> dict[str, str]:
    """For each part that fails or makes others fail, one of `STATES`."""
    own = {each.name: each.own_blocking for each in result.bottlenecks}
    found = {}
    for row in result.corridors:
        blocking, threshold = row.blocking or 0, row.epsilon or 1
        if result.method != "simulate" and row.name in own:
            blocking = own[row.name]
        elif blocking <= threshold:
            continue
        elif result.method != "simulate":
            found[row.name] = "held up"
            continue
        is_far_over = blocking > 2 * threshold
        found[row.name] = STATES[is_far_over + (is_far_over and blocking >= 0.1)]
    return found


def headline(result: Result) -> str:
    """The verdict in one sentence."""
    stop = _STOPS.get(result.stop_reason or "")
    if result.status == "infeasible":
        return "Infeasible (proven): these cannot all hold."
    if result.method == "simulate" and result.simulation:
        return _simulated_verdict(result.simulation)
    if result.method == "evacuate" and result.evacuation:
        return evacuation_line(result.evacuation)
    if result.headroom:
        return _headroom_verdict(result.headroom, result.stop_reason is None)
    if not result.capacity:
        bound = f" Bound: {amount(result.bound)}." if result.bound is not None else ""
        what = "No safe design was found" if result.safety else "No design was found"
        when = "" if not stop or result.stop_reason == "stalled" else f" before {stop}"
        return f"{what}{when}.{bound}"
    cost = f"cost {amount(result.objective)}"
    if result.method == "least_blocking":
        cost = f"largest blocking {at_least(result.objective or 0)}"
    elif not math.isclose(result.objective or 0, _cost(result), rel_tol=1e-12):
        cost = f"objective {amount(result.objective)}"
    if result.safety and result.safety.verified:
        over = "optimum" if result.safety.gem_status == "optimal" else "design"
        premium = f"{percent(result.safety.premium)} over the GEM {over}"
        gem = amount(result.safety.gem_objective)
        return f"Verified by simulation, not optimal: {cost}, {premium} of {gem}."
    if is_unconfirmed(result):
        return f"Not confirmed: {cost}. Stopped by {stop}."
    if not result.feasible and stop and result.method == "evaluate":
        other = "other routes" if result.routes else "another split of its lanes"
        return f"Undecided: {cost}. It may pass with {other}."
    if not result.feasible:
        return f"Not acceptable: {cost}."
    if result.status == "optimal":
        return f"Optimal (proven): {cost}."
    if result.method == "evaluate":
        return f"Meets every threshold and rule{' under GEM' * (not result.evacuation)}: {cost}."
    bound = (
        "" if result.gap is None else f", bound {amount(result.bound)}, gap {percent(result.gap)}"
    )
    if result.stop_reason == "verified":
        is_timed = any(rule.kind == "max_clearing_time" for rule in result.rules)
        claim = "Clears in time" if is_timed else "Meets its rules"
        return f"{claim} in simulation, not proven optimal: {cost}{bound}."
    return f"Feasible, not proven optimal: {cost}{bound}.{f' Stopped by {stop}.' if stop else ''}"


def _simulated_verdict(simulation: Simulation) -> str:
    opening = {
        "meets": "Meets the thresholds in simulation",
        "breaks": "Breaks a threshold in simulation",
        "undecided": "Undecided: an interval spans its threshold",
    }[simulation.verdict]
    is_over = any((c.blocking or 0) > (c.epsilon or 1) for c in simulation.corridors)
    if simulation.verdict == "undecided" and is_over:
        opening = "Over a threshold in simulation, though more runs are needed to be sure"
    return f"{opening}; largest mean blocking {chance(simulation.max_blocking)}."


def simulation_lines(simulation: Simulation) -> list[str]:
    jammed = round(simulation.jam_share * simulation.replications)
    low, high = simulation.jam_share_interval
    lines = [
        f"{simulation.replications:,} runs of {simulation.horizon:,g} s, the first "
        f"{simulation.burn_in:,g} s not counted; {percent(simulation.confidence)} intervals.",
        f"A jam in {jammed:,} of them; the true share is from {percent(low)} to {percent(high)}.",
    ]
    if simulation.stall_risk_interval and simulation.stall_period:
        low, high = simulation.stall_risk_interval
        lines.append(
            f"A stall within {duration(simulation.stall_period)} in "
            f"{percent(simulation.stall_risk)} of them ({percent(low)} to {percent(high)}); "
            f"the forecast is {risk(simulation.stall_forecast)}"
            f"{in_scenarios([simulation.stall_scenario])}."
        )
    starts = sorted(simulation.corridors, key=lambda corridor: -corridor.jams_started)
    if named := [f"{c.name} ({c.jams_started})" for c in starts[:8] if c.jams_started]:
        lines.append(f"Jams start at: {', '.join(named)}.")
    return lines


def remarks(result: Result, in_brief: bool = False) -> list[str]:
    """The lines that follow the verdict: notes, simulation, evacuation and stall risk.

    `in_brief` leaves out the caveat and the advice, for a page that has its own.
    """
    lines = list(result.notes)
    if result.simulation:
        lines += simulation_lines(result.simulation)
    if evacuation := result.evacuation:
        lines += [evacuation_line(evacuation)] * (result.method != "evacuate")
        one, least = "load" if evacuation.loads else "run", seconds(evacuation.least_time)
        if evacuation.nearest_time:
            lines.append(
                f"By the nearest exits it takes {seconds(evacuation.nearest_time)}"
                f"{' on average' * (evacuation.replications > 1)}; real people fall "
                "between the two."
            )
        routes = " by any allowed routes" * bool(evacuation.nearest_time)
        lines.append(
            f"No {one} could take under {least}{routes}.{f' {EVACUATION_CAVEAT}' * (not in_brief)}"
        )
    has_flow = result.method not in ("simulate", "evacuate") and not is_only_evacuated(result)
    if result.stall_risk is not None and has_flow:
        lines.append(stall_line(result, in_brief))
    return lines


def evacuation_line(evacuation: Evacuation) -> str:
    time, runs = seconds(evacuation.clearing_time), evacuation.replications
    if runs > 1:
        most = seconds(evacuation.clearing_time_95)
        time += f" on average, and within {most} in 95% of {runs:,} runs"
    when = f"In scenario '{evacuation.scenario}', the slowest, " if evacuation.scenario else ""
    bottleneck = f"The bottleneck is {evacuation.bottleneck}."
    if evacuation.loads:
        return (
            f"{when}{len(evacuation.loads):,} loads bring {evacuation.people:,} people"
            f"{f' in the first of {runs:,} runs' * (runs > 1)}. A load is out in "
            f"{seconds(evacuation.clearing_time)} on average, and 95% of loads within "
            f"{seconds(evacuation.clearing_time_95)}. {bottleneck}"
        )
    people = f"{evacuation.people:,} people are" if evacuation.people > 1 else "1 person is"
    return f"{when}{people} out in {time}. {bottleneck}"


def likeliest_stall(result: Result) -> tuple[float, str, str | None]:
    """The period, the part and the scenario of the highest stall risk."""
    worst = max(result.scenarios, key=lambda each: each.stall_risk or 0, default=None)
    period, rows = (worst.period, worst.corridors) if worst else (None, result.corridors)
    part = max(rows, key=lambda c: (c.stall_risk or 0, c.blocking or 0)).name
    return period or result.network.period, part, worst.name if worst else None


def stall_line(result: Result, in_brief: bool = False) -> str:
    """The sentence on the stall risk: the chance that GEM's assumptions stop holding."""
    period, likeliest, scenario = likeliest_stall(result)
    opening = f"Stall risk: {risk(result.stall_risk)} in {duration(period)}"
    if shut_out := _turned_away(result):
        return f"{opening}. That counts only waits between parts: {shut_out}."
    if not result.stall_risk:
        return f"{opening}; nobody has to wait for the next corridor."
    likeliest += in_scenarios([scenario])
    lower = min(0.01, 10.0 ** math.floor(math.log10(result.stall_risk / 3)))
    if lower < 1e-7 or in_brief:
        return f"{opening}, likeliest at {likeliest}."
    option = "solve --stall-risk" if result.method in ("evaluate", "headroom") else "--stall-risk"
    advice = f"GEM holds until a stall. Lower it with {option} {lower:g}."
    return f"{opening}, likeliest at {likeliest}; {advice}"


def _turned_away(result: Result) -> str:
    """A clause on the entrance that turns most people away, which the stall risk does not count."""
    risks = {row.name: row.stall_risk for row in result.corridors}
    if not (entrances := [each for each in result.bottlenecks if not risks[each.name]]):
        return ""
    worst = max(entrances, key=lambda each: each.loss)
    return (
        f"the entrance {worst.name} turns away {figure(60 * worst.loss)} people a minute"
        f"{in_scenarios([worst.scenario])}"
    )


def sweep_remarks(sweep: Sweep) -> list[str]:
    if not (risks := [point.stall_risk for point in sweep.points if point.stall_risk is not None]):
        return []
    period = duration(sweep.network.period)
    return [f"Stall risk: up to {risk(max(risks))} in {period}; --stall-risk limits it."]


def comparison_headline(comparison: Comparison) -> str:
    exact, saving = comparison.exact, comparison.saving
    if not exact.feasible:
        return f"Exact method: {headline(exact)}"
    if saving is None:
        reason = " ".join(comparison.coordinate.notes) or "Coordinate search found no design."
        return f"No saving is claimed. {reason}"
    ours = "The proven optimum" if exact.status == "optimal" else "The exact method's best design"
    if saving == 0:
        return f"{ours} and coordinate search both reach {amount(exact.objective)}."
    verb = "saves" if saving > 0 else "loses"
    share = percent(abs(comparison.saving_share)) if comparison.saving_share else NOTHING
    return (
        f"{ours}, {amount(exact.objective)}, {verb} {amount(abs(saving))} ({share}) against "
        f"coordinate search, {amount(comparison.coordinate.objective)}."
    )


def comparison_remarks(comparison: Comparison, in_brief: bool = False) -> list[str]:
    exact = comparison.exact
    if not comparison.safe:
        return remarks(exact, in_brief)
    simulated = (
        [f"The exact design: {_simulated_verdict(exact.simulation)}"] if exact.simulation else []
    )
    return [*simulated, f"The safe design: {headline(comparison.safe)}"]


def sweep_messages(sweep: Sweep) -> list[str]:
    """Why points failed or were infeasible, each reason once."""
    return list(dict.fromkeys(f"{p.status}: {p.message}" for p in sweep.points if p.message))
