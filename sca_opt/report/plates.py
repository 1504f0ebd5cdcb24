"""The report's sections that draw the design, each as plates that fit on a page."""

from collections.abc import Iterator, Sequence

from sca_opt.network.network import is_plan
from sca_opt.report import charts
from sca_opt.report.colourings import ByScenario, Colouring, shows_crowd, usual_colouring
from sca_opt.report.drawing import Drawing
from sca_opt.report.paper import FIGURE_HEIGHT, FIGURE_WIDTH
from sca_opt.report.plans.division import sheets_of
from sca_opt.report.plans.drawing import PlanDrawing, SheetDrawing
from sca_opt.report.plans.levels import climbs
from sca_opt.report.plans.sheet import Sheet
from sca_opt.report.section import Plate, Section, image_of, in_full
from sca_opt.results.names import names_of
from sca_opt.results.result import Result
from sca_opt.results.tables import scenarios_table
from sca_opt.results.wording import is_only_evacuated

_MOST_DRAWN = 1000
_WIDEST_NETWORK = 8.4  # Inches. Shrunk to the page, its type still has 6.5 points.


def drawing_sections(result: Result) -> Iterator[Section]:
    network, sheets = result.network, list[Sheet]()
    is_drawn, title = len(network) <= _MOST_DRAWN, "Plan" if is_plan(network) else "Network"
    if is_drawn:
        sheets = sheets_of(network, frozenset(result.unused)) if is_plan(network) else []
        plates = list(_plates(result, usual_colouring(result), sheets))
        yield Section(title, _explanation(result, sheets, plates), plates=plates)
    else:
        yield Section(title, f"Networks of more than {_MOST_DRAWN:,} corridors are not drawn.")
    if not result.scenarios:
        return
    tables = [in_full(scenarios_table(result, names_of(network)))]
    if shows_crowd(result) or is_only_evacuated(result):
        yield Section("Scenarios", tables=tables)
        return
    text = (
        "One design serves them all, and a scenario passes if it keeps the limits that were set. "
        "A part is governed by the scenario that comes nearest to "
        "filling it. Its figures in this report are from its worst scenario, which is another "
        "if a part further on holds it up."
    )
    # The plan has the key to the numbers.
    own = _plates(result, ByScenario(result), sheets) if is_drawn else ()
    yield Section("Scenarios", text, tables=tables, plates=[each._replace(key=()) for each in own])


def _plates(result: Result, colouring: Colouring, sheets: Sequence[Sheet]) -> Iterator[Plate]:
    if not sheets:
        whole = Drawing(result, colouring, _WIDEST_NETWORK)
        pages = list(whole.pages(FIGURE_HEIGHT * max(1, whole.width / FIGURE_WIDTH)))
        for number, page in enumerate(pages, start=1):
            title = f"Sheet {number} of {len(pages)}" * (len(pages) > 1)
            yield Plate(title, image_of(charts.figure_with(page)))
    for sheet in sheets:
        drawing = PlanDrawing(result, colouring, [sheet])
        image, key = image_of(charts.figure_with(drawing)), _key(result, drawing.sheets[0])
        yield Plate(sheet.title, image, _accuracy(result, sheet), key)


def _key(result: Result, drawn: SheetDrawing) -> list[tuple[int, str, str]]:
    tagged, parts = {bar.part.name for bar in drawn.words.tagged}, names_of(result.network).parts
    return [
        (j + 1, parts.cell(name), drawn.sizes[name])
        for j, name in enumerate(result.network.names)
        if name in tagged
    ]


def _accuracy(result: Result, sheet: Sheet) -> str:
    if not sheet.inch_per_metre:
        has_some = any(each.x is not None for each in result.network.junctions)
        cause = ": too few junctions here have coordinates of their own" * has_some
        return f"The joins are true, but the positions are not to scale{cause}."
    text = "Positions and widths are to scale, but for what would be too small to see."
    if any(sheet.holds(sheet.at[name]) for name in sheet.guessed):
        text += " A hollow junction has no coordinates, and is drawn near its neighbours."
    return text + " What lies in a dashed frame is numbered on its detail." * bool(sheet.details)


def _explanation(result: Result, sheets: Sequence[Sheet], plates: Sequence[Plate]) -> str:
    lines = (
        list(_plan_explanation(result, sheets, plates))
        if sheets
        else [
            "People move from left to right. Bars are as thick as corridors are wide; lengths are "
            "not to scale. Equal grey tags join the parts of a long network."
        ]
    )
    if shows_crowd(result) and result.scenarios:
        lines.append("Each colour is from the scenario in which it is highest.")
    return " ".join(lines)


def _plan_explanation(
    result: Result, sheets: Sequence[Sheet], plates: Sequence[Plate]
) -> Iterator[str]:
    network = result.network
    if shows_crowd(result):
        yield "Each part is a bar, as thick as it is wide."
    else:
        yield "Each direction in use is an arrow, as thick as its lane is wide."
    if any(map(climbs, network)):
        yield "Stairs and escalators have treads."
    if network.rooms:
        yield "Rooms are squares, whatever their true shape, and a larger one has more area."
    if result.unused:
        yield "No route uses a dotted line."
        drawn = {part.name for sheet in sheets for part in sheet.parts}
        if left_out := len(network) - len(drawn):
            yield f"Of the parts that no route uses, {left_out} are left out for lack of room."
    if any(plate.key for plate in plates):
        yield "Parts are numbered as in the table of sizes."
    if any(sheet.beyond for sheet in sheets):
        yield "A diamond leads to another sheet."
    with_level = sum(each.level is not None for each in network.junctions)
    if 0 < with_level < len({name for sheet in sheets for name in sheet.at}):
        yield "A junction that was given no level is drawn on that of the nearest one that was."
