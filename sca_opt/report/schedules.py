"""The report's tables by part: what to build, how the steady demand uses it, and its lanes."""

from collections.abc import Iterator

from sca_opt.network.network import is_plan
from sca_opt.report.paper import NUMBER
from sca_opt.report.section import Section, in_full
from sca_opt.results import tables
from sca_opt.results.columns import COLUMNS
from sca_opt.results.names import names_of
from sca_opt.results.narrow import (
    NARROWEST,
    is_narrow,
    narrow_directions_in,
    parts_with_narrow_lanes,
    widths_for_passing,
)
from sca_opt.results.numbers import NOTHING
from sca_opt.results.result import Result
from sca_opt.results.table import Table

_SIZES = (
    "Places in a jam are how many people fit when they are packed to a standstill. They measure "
    "size for the model, and are not a permitted or a safe occupancy."
)
_FLOWS = (
    "Blocking is the share of people who find a part full. Density is the mean over the clear "
    "floor. Level of service is Fruin's, from A (free) to F (jammed), by demand for each metre of "
    "clear width. Stall risk is the chance that, within the period, someone has to wait to enter "
    "the part. One burst may fill several parts, so the network's risk is less than their sum."
)
_LANES = (
    "How each two-way part is shared, in its worst scenario if there are several. A lane is a "
    f"share of the width, with no rail. A person needs about {NARROWEST} m, so those in a narrower "
    "lane take room from the other direction, or at a door take turns."
)
_NARROW = "narrower than a person"


def schedule_sections(result: Result) -> Iterator[Section]:
    whole = tables.sizes_table(result, names_of(result.network))
    of_flow = {"worst in", *(column.header for column in COLUMNS if column.is_of_flow)}
    flows = [i for i, header in enumerate(whole.headers) if header in of_flow]
    sizes = whole.only([i for i in range(len(whole.headers)) if i not in flows])
    yield Section("Sizes", _SIZES, tables=[_numbered(result, _noted(sizes, _notes(result)))])
    if flows:
        table = _numbered(result, in_full(whole.only([0, *flows])))
        used = [j for j, row in enumerate(result.corridors) if row.throughput]
        table = table._replace(
            title="Steady flow",
            rows=[table.rows[j] for j in used],
            states=[table.states[j] for j in used],
            note="Parts with no steady demand are left out." * (len(used) < len(table.rows)),
        )
        yield from [Section(table.title, _FLOWS, tables=[table])] * bool(used)
    if (lanes := tables.lanes_table(result, names_of(result.network))).rows:
        notes = [
            _NARROW if lane.end in narrow_directions_in(part, row) else NOTHING
            for part, row in zip(result.network, result.corridors, strict=True)
            if len(row.lanes) > 1
            for lane in row.lanes
        ]
        yield Section("Lanes", _LANES, tables=[_noted(lanes, notes)])


def _notes(result: Result) -> list[str]:
    notes = dict.fromkeys(parts_with_narrow_lanes(result), "has a narrow lane")
    notes |= {
        n: f"has a narrow lane; widen to {w:g} m" for n, w in widths_for_passing(result).items()
    }
    notes |= {row.name: _NARROW for row in result.corridors if is_narrow(row.width)}
    notes |= dict.fromkeys(result.unused, "no route uses it")
    return [notes.get(name, NOTHING) for name in result.network.names]


def _noted(table: Table, notes: list[str]) -> Table:
    noted = table.with_text_column(table.text_columns, "note", notes)
    return in_full(noted.without_blank_columns())


def _numbered(result: Result, table: Table) -> Table:
    """A plan's drawings refer to parts by these numbers."""
    numbers = [str(j + 1) for j in range(len(table.rows))]
    return table.with_text_column(0, NUMBER, numbers) if is_plan(result.network) else table
