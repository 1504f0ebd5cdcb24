"""The master problem: the compiled model plus an outer approximation of the GEM equations.

Every accepted design, with its true flows, satisfies every row here. So the master's bound is a
bound on the optimum, and a master optimum that the oracle accepts is optimal. Each corridor's
flows are scaled to [0, 1] by its own range, which keeps the rows well away from tolerances.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sca_opt.formulation.envelopes import Line
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.ranges import FLOW_NOISE, Range
from sca_opt.formulation.window import Piece
from sca_opt.milp.program import Program, scaled
from sca_opt.queueing.topology import OUTSIDE

TermList = list[tuple[int, float]]


@dataclass
class Columns:
    """One corridor's columns."""

    inflow: int  # 0 at the least inflow, 1 at the most
    loss: int  # as a share of the allowance
    deficit: int
    picks: list[TermList] = field(default_factory=list)  # each sums to 1 if its piece is picked
    along: list[int | None] = field(default_factory=list)  # position within a picked piece
    pushed: TermList = field(default_factory=list)  # push-back from successors, in persons/s


class Master:
    """`owner` gives the corridor of each column, or None for a user's own."""

    def __init__(self, problem: Problem, ranges: Mapping[int, Range], base: Program) -> None:
        self.program = base.copy()
        self.columns: dict[int, Columns] = {}
        self._problem, self._ranges = problem, ranges
        self.owner: list[int | None] = [*range(problem.size), *range(problem.size)]
        self.owner += [None] * (len(base.names) - len(self.owner))
        for j, sizes in enumerate(problem.sizes):
            self.program.low[j], self.program.high[j] = sizes.first, sizes.last

    def add_flows(self, j: int) -> None:
        """Add a corridor. Call it in flow order, and `close` after the last."""
        inflow, loss, deficit = (self._column(j, what) for what in ("inflow", "loss", "deficit"))
        self.columns[j] = Columns(inflow, loss, deficit)
        self._add_choice(j)
        self._add_loss_envelope(j)
        self._add_conservation(j)
        self._add_water_filling(j)

    def close(self) -> None:
        for j in self.columns:
            self._add_threshold(j)
            self._add_occupancy_rules(j)

    def _name(self, j: int, what: str) -> str:
        return f"{what}[{self._problem.network.names[j]}]"

    def _column(self, j: int, what: str, integer: bool = False, high: float = 1.0) -> int:
        self.owner.append(j)
        return self.program.add_column(self._name(j, what), 0.0, high, integer)

    def _add_choice(self, j: int) -> None:
        """Exactly one piece holds the corridor's capacity and inflow.

        A binary says "this piece or a later one", so that each branch halves the window.
        """
        program, window, columns = self.program, self._ranges[j].window, self.columns[j]
        pieces = window.pieces
        reached = [self._column(j, f"at_least_{piece.first}", True) for piece in pieces]
        program.low[reached[0]] = 1
        columns.picks = [[(one, 1.0), (later, -1.0)] for one, later in pairwise(reached)]
        columns.picks.append([(reached[-1], 1.0)])
        base = program.low[j] = pieces[0].first
        program.high[j] = max(piece.last for piece in pieces)
        firsts, lasts = [(j, 1.0)], [(j, 1.0)]
        position: TermList = [(columns.inflow, -1.0)]
        anywhere: TermList = []
        for pick, piece in zip(columns.picks, pieces, strict=True):
            firsts += scaled(pick, base - piece.first)
            lasts += scaled(pick, base - piece.last)
            if not window.span or _is_flat(piece):
                columns.along.append(None)
                program.add_row(self._name(j, "pick"), pick, low=0)
                anywhere += pick
                continue
            along = self._column(j, f"along_{piece.first}")
            columns.along.append(along)
            program.add_row(self._name(j, "along"), [*pick, (along, -1)], low=0)
            position += [*scaled(pick, piece.start), (along, piece.end - piece.start)]
        program.add_row(self._name(j, "least_capacity"), firsts, low=base)
        program.add_row(self._name(j, "most_capacity"), lasts, high=base)
        if len(position) > 1:
            program.add_cut(self._name(j, "inflow_from"), position, high=0)
            program.add_cut(self._name(j, "inflow_to"), position + anywhere, low=0)

    def _line_terms(self, j: int, lines: Sequence[Sequence[Line]]) -> list[TermList]:
        """Each sum takes one line from every piece, and equals the line of the piece picked."""
        columns, sums = self.columns[j], []
        for index in range(max(map(len, lines))):
            terms: TermList = []
            for pick, along, choices in zip(columns.picks, columns.along, lines, strict=True):
                line = choices[min(index, len(choices) - 1)]
                terms += scaled(pick, line.start)
                if along is not None:
                    terms.append((along, line.end - line.start))
            sums.append(terms)
        return sums

    def _add_loss_envelope(self, j: int) -> None:
        """Both sides are needed, or the master sheds flow to relieve a corridor downstream."""
        window = self._ranges[j].window
        loss = (self.columns[j].loss, -window.allowance)
        for terms in self._line_terms(j, [piece.below for piece in window.pieces]):
            self.program.add_cut(self._name(j, "tangent"), [loss, *terms], high=0)
        for terms in self._line_terms(j, [piece.above for piece in window.pieces]):
            self.program.add_cut(self._name(j, "secant"), [loss, *terms], low=0)

    def _lack(self, i: int) -> tuple[float, TermList]:
        """Demand less outflow, as a constant and terms."""
        window, columns = self._ranges[i].window, self.columns[i]
        terms = [(columns.inflow, -window.span), (columns.loss, window.allowance)]
        return self._ranges[i].most_shortfall, terms

    def _add_conservation(self, j: int) -> None:
        """A corridor's shortfall is its share of what its predecessors' outflows lack."""
        found = self._ranges[j]
        if not found.window.span:
            return
        bearers = {stream.origin for stream in found.bearers}
        terms, constant = [(self.columns[j].inflow, found.window.span)], -found.most_shortfall
        for i, share in self._problem.oracle.topology.arcs_in[j]:
            offset, lack = self._lack(i) if i in bearers else self._copy_of_lack(i, j)
            terms += scaled(lack, share)
            constant += share * offset
        self.program.add_cut(self._name(j, "conservation"), terms, -constant, -constant)

    def _copy_of_lack(self, i: int, j: int) -> tuple[float, TermList]:
        """A stream that bears no deficit gets its own column, where the master can be cut apart."""
        upstream = self._ranges[i]
        spread = max(upstream.most_lack - upstream.least_lack, 1e-6 * upstream.most_lack)
        copy, least = self._column(j, "side_stream"), upstream.most_lack - spread
        offset, lack = self._lack(i)
        terms = [*lack, (copy, -spread)]
        self.program.add_cut(self._name(j, "side_stream"), terms, least - offset, least - offset)
        return least, [(copy, spread)]

    def _add_water_filling(self, j: int) -> None:
        """Each stream gives up max(0, depth - gap), and together they give up the deficit."""
        program, found, deficit = self.program, self._ranges[j], self.columns[j].deficit
        allowance = found.window.allowance
        if len(found.bearers) == 1:
            if (origin := found.bearers[0].origin) != OUTSIDE:
                self.columns[origin].pushed.append((deficit, allowance))
            return
        noise = FLOW_NOISE * self._problem.oracle.topology.demand[j]
        least_depth = min(stream.least_gap for stream in found.bearers) - noise
        depth = (self._column(j, "depth"), found.most_depth - least_depth)
        total: TermList = [(deficit, -1.0)]
        for stream in found.bearers:
            part, bears = self._column(j, "push"), self._column(j, "bears", integer=True)
            total.append((part, 1.0))
            gap, terms = stream.head_start - least_depth, [(part, allowance), (depth[0], -depth[1])]
            if stream.origin != OUTSIDE:
                self.columns[stream.origin].pushed.append((part, allowance))
                offset, lack = self._lack(stream.origin)
                gap, terms = gap + stream.share * offset, terms + scaled(lack, stream.share)
            under = stream.most_gap - least_depth
            program.add_cut(self._name(j, "level"), terms, low=-gap - noise)
            at_level = [*terms, (bears, under)]
            program.add_cut(self._name(j, "at_level"), at_level, high=under - gap + noise)
            program.add_row(self._name(j, "bears"), [(part, 1), (bears, -1)], high=0)
        program.add_row(self._name(j, "share_deficit"), total, 0, 0)

    def _add_threshold(self, j: int) -> None:
        window, columns = self._ranges[j].window, self.columns[j]
        own = [(columns.loss, window.allowance), (columns.deficit, -window.allowance)]
        self.program.add_cut(self._name(j, "deficit"), own + columns.pushed, 0, 0)
        if window.threshold * window.low < window.allowance:
            terms = [(columns.deficit, window.allowance)]
            terms.append((columns.inflow, -window.threshold * window.span))
            self.program.add_cut(
                self._name(j, "blocking"), terms, high=window.threshold * window.low
            )

    def _add_occupancy_rules(self, j: int) -> None:
        """Occupancy is L + (c - L) * push-back / outflow; each factor is bounded by its piece."""
        window, columns = self._ranges[j].window, self.columns[j]
        rules = [rule for rule in window.rules if rule.kind != "self_clearing"]
        if not rules:
            return
        held = self._held_full(j)
        for floor in self._line_terms(j, [piece.occupancy for piece in window.pieces]):
            for rule in rules:
                if rule.kind == "max_density":
                    room, most = [(self._problem.size + j, -rule.limit * rule.corridor.length)], 0.0
                else:
                    room = [(columns.inflow, -window.span), (columns.deficit, window.allowance)]
                    room, most = scaled(room, rule.limit), rule.limit * window.low
                self.program.add_cut(self._name(j, rule.kind), floor + held + room, high=most)

    def _held_full(self, j: int) -> TermList:
        window, columns = self._ranges[j].window, self.columns[j]
        if not columns.pushed:
            return []
        total, held = [(columns.deficit, -1.0), (columns.loss, 1.0)], []
        for pick, piece in zip(columns.picks, window.pieces, strict=True):
            part = self._column(j, f"pushed_{piece.first}")
            self.program.add_row(self._name(j, "pushed"), [*pick, (part, -1)], low=0)
            total.append((part, 1.0))
            outflow = window.low + window.span * piece.end - piece.least_loss
            held.append((part, (piece.first - piece.most_occupancy) * window.allowance / outflow))
        self.program.add_row(self._name(j, "pushed_total"), total, low=0)
        return held


def _is_flat(piece: Piece) -> bool:
    lines = (*piece.below, *piece.above, *piece.occupancy)
    return (piece.start, piece.end) == (0, 1) and all(line.start == line.end for line in lines)


def exclude(program: Program, capacity: Mapping[int, int]) -> None:
    """The no-good cut: at least one of these corridors takes another capacity.

    It is added only for capacities that decide a rejection on their own, or for a whole design
    that has been judged and, if accepted, kept. So it loses nothing better than the best design.
    """
    moves = []
    for j, value in capacity.items():
        low, high = program.low[j], program.high[j]
        if not low <= value <= high:
            return
        if value < high:
            moves.append(program.add_column(f"wider_{len(program.names)}", integer=True))
            program.add_row("no_good_up", [(j, 1), (moves[-1], low - value - 1)], low=low)
        if value > low:
            moves.append(program.add_column(f"narrower_{len(program.names)}", integer=True))
            program.add_row("no_good_down", [(j, 1), (moves[-1], high - value + 1)], high=high)
    program.add_row("no_good", [(move, 1) for move in moves], low=1)
