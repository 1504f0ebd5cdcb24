"""The box that opens a report or a notebook view: whether to build the design, and why."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sca_opt.network.choices.freedom import every_freedom
from sca_opt.results import wording
from sca_opt.results.fitness import HIGH_RISK, Concern, concerns
from sca_opt.results.names import names_of
from sca_opt.results.narrow import parts_with_narrow_lanes, widths_for_passing
from sca_opt.results.numbers import percent

if TYPE_CHECKING:
    from sca_opt.results.comparison import Comparison
    from sca_opt.results.result import Result
    from sca_opt.results.sweep import Sweep

# By tone, the best first. The tone is the colour of the box: green, amber or red.
_FITNESS = {
    "good": "fit to build, as far as this flow model can tell",
    "open": "not yet shown fit to build",
    "bad": "not fit to build",
}
_TONES = list(_FITNESS)
_NO_DESIGN = "There is no design to build"
_HARMLESS_LANES = (
    "The narrow lanes do not count against the design: the other direction has that room to spare, "
    "or they are in doors, where people take turns."
)


@dataclass(frozen=True)
class Verdict:
    tone: str
    title: str  # the tone in words
    headline: str  # what the study found
    concerns: Sequence[Concern] = ()
    items: Sequence[str] = ()  # of a list that the headline opens
    remarks: Sequence[str] = ()
    caveat: str = wording.CAVEAT


def of_result(result: Result, subject: str = "This design") -> Verdict:
    found = concerns(result)
    tone = "bad" if any(each.is_fault for each in found) else "open" if found else "good"
    title = f"{subject} is {_FITNESS[tone]}" if result.capacity else _NO_DESIGN
    if tone == "good" and any(each.can_be_diverted for each in every_freedom(result.network)):
        title += ", if people are sent by the routes listed"
    remarks = wording.remarks(result, in_brief=True)
    if parts_with_narrow_lanes(result) and not widths_for_passing(result):
        remarks.insert(len(result.notes), _HARMLESS_LANES)
    return _worded(Verdict(tone, title, "", found), result, wording.headline(result), remarks)


def _worded(verdict: Verdict, result: Result, headline: str, remarks: Sequence[str]) -> Verdict:
    """With the terminal's sentences, and labels before the ids in them."""
    named = names_of(result.network).parts.in_sentence
    items = [named(item.text) for item in result.conflict]
    return replace(verdict, headline=named(headline), items=items, remarks=[*map(named, remarks)])


def of_sweep(sweep: Sweep) -> Verdict:
    """Never green, since a point keeps too little of its design to judge it by."""
    risks = [p.stall_risk or 0 for p in sweep.points if p.status in ("optimal", "feasible")]
    named, found = names_of(sweep.network).parts.in_sentence, []
    if high := sum(chance > HIGH_RISK for chance in risks):
        finding = f"The stall risk is over {percent(HIGH_RISK)} in {high} of {len(risks)} designs."
        found.append(Concern(finding, "Choose another point, or sweep with --stall-risk 0.01."))
    if risks:
        tone, title = "open", f"These designs are {_FITNESS['open']}"
        finding = "A sweep compares costs, and does not check its designs in full."
        found.append(Concern(finding, "Solve the point that you choose, for a report of its own."))
    else:
        tone, title = "bad", _NO_DESIGN
        found.append(Concern("No point has a design.", "Relax a limit, or allow more time.", True))
    items = [*map(named, wording.sweep_messages(sweep))]
    return Verdict(tone, title, sweep.summary, found, items, wording.sweep_remarks(sweep))


def of_comparison(comparison: Comparison) -> Verdict:
    """About the exact design, unless the safe one is fitter."""
    verdict = of_result(comparison.exact, "The exact design")
    if comparison.safe:
        safe = of_result(comparison.safe, "The safe design")
        if _TONES.index(safe.tone) < _TONES.index(verdict.tone):
            verdict = replace(safe, title=f"{safe.title}. {verdict.title}")
    headline = wording.comparison_headline(comparison)
    return _worded(
        verdict, comparison.exact, headline, wording.comparison_remarks(comparison, in_brief=True)
    )


def of_comparisons(comparisons: Sequence[Comparison]) -> Verdict:
    count, each = len(comparisons), list(map(of_comparison, comparisons))
    proven = sum(item.exact.status == "optimal" for item in comparisons)
    cheaper = sum((item.saving or 0) > 0 for item in comparisons)
    headline = f"{count} networks: {proven} proven optimal, {cheaper} better than the heuristic."
    tone = max((own.tone for own in each), key=_TONES.index, default="open")
    title = f"{sum(own.tone == tone for own in each)} of {count} designs: {_FITNESS[tone]}"
    found = [
        Concern(f"{item.name}: {own.title}. {own.concerns[0].finding}", *own.concerns[0][1:])
        for item, own in zip(comparisons, each, strict=True)
        if own.concerns
    ]
    return Verdict(tone, title, headline, found)
