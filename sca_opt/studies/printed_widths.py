"""Choose the decimals of each width so that the design still meets its rules as printed.

Tables round widths up to the millimetre. That can exceed an upper limit, miss a list of allowed
widths, or separate two widths that a rule makes equal. Such widths get more decimals.
"""

from collections.abc import Callable, Collection, Iterable, Sequence

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.milp.checked import is_infeasible
from sca_opt.milp.rounding import broken_rows
from sca_opt.network import Corridor, Network
from sca_opt.network.views import views_of
from sca_opt.results.numbers import MOST_DECIMALS, USUAL_DECIMALS, rounded_width
from sca_opt.search.designs import Design
from sca_opt.search.width_terms import with_true_terms
from sca_opt.studies.audit import SizeAudit
from sca_opt.studies.given_design import CheckedDesign

# Takes all the widths, and gives the names of the parts in each requirement that they break.
Faults = Callable[[Sequence[float]], Iterable[Collection[str]]]

# A violation can move along a chain of rules, so after this many rounds all widths get more
# decimals.
_MOST_ROUNDS = 30
_GRACE = 0.2  # seconds, even when the time is up


def width_decimals(network: Network, design: CheckedDesign, more_faults: Faults) -> dict[str, int]:
    """The number of decimals for each part that needs more than the usual three."""

    def faults(widths: Sequence[float]) -> set[tuple[str, ...]]:
        audit = SizeAudit(network, design.sizes, widths)
        checks = (check for check in audit.checks(views_of(network)) if not check.holds)
        return {
            *((name,) for name, _ in audit.broken_size_limits()),
            *(check.corridors or priced for check in checks),
        }

    true = dict(zip(network.names, design.widths, strict=True))
    priced = tuple(part.name for part in network if part.is_priced_by_width)
    decimals = {part.name: _stated_decimals(part, true[part.name]) for part in network}
    known, rounds = faults(design.widths), 0
    while True:
        shown = dict(true)
        for part in (part for part in network if part.has_width):
            shown[part.name], decimals[part.name] = rounded_width(
                part, true[part.name], decimals[part.name]
            )
        widths, rounds = list(shown.values()), rounds + 1
        groups = [*(faults(widths) - known), *more_faults(widths)]
        finer = set[str]()
        for group in [network.names] if groups and rounds > _MOST_ROUNDS else groups:
            rough = [n for n in group if shown[n] != true[n] and decimals[n] < MOST_DECIMALS]
            fewest = min(map(decimals.__getitem__, rough), default=0)
            finer.update(name for name in rough if decimals[name] == fewest)
        if not finer:
            return {name: count for name, count in decimals.items() if count > USUAL_DECIMALS}
        for name in finer:
            decimals[name] += 1


def user_faults(problem: Problem, design: Design, clock: Clock) -> Faults:
    """A check of widths against the user's constraints, whose own variables are free to adjust."""

    def faults(widths: Sequence[float]) -> list[list[str]]:
        if problem.stated is None:
            return []
        program, names, values = problem.stated.copy(), problem.network.names, [*design.values]
        columns = range(problem.count, problem.count + len(widths))
        values[columns.start : columns.stop] = widths
        values = with_true_terms(problem, values)
        program.rows = [
            r for r in program.rows if r.requirement and r.requirement.kind == "constraint"
        ]
        if not (broken := broken_rows(program, values)):
            return []
        for column in (*range(2 * problem.count), *problem.pressure):
            program.fix(column, values[column])
        if not is_infeasible(program, clock.with_grace(_GRACE)):
            return []
        part_of = dict(zip(columns, names, strict=True))
        part_of |= {term.column: term.part.name for _, term in problem.terms if term.uses_width}
        return [[part_of[c] for c in row.columns if c in part_of] for row in broken]

    return faults


def _stated_decimals(part: Corridor, width: float) -> int:
    """A width that the user named is printed as they wrote it."""
    named = filter(None, (part.width, part.min_width, part.max_width, *(part.widths or ())))
    own = next((each for each in named if abs(each - width) < 1e-9), 0.0)
    counts = range(USUAL_DECIMALS, MOST_DECIMALS + 1)
    return next((count for count in counts if round(own, count) == own), USUAL_DECIMALS)
