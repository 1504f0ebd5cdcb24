"""Columns of yes and no, in which a dash or a blank takes its meaning from the other cells."""

from collections.abc import Sequence

from sca_opt.errors import listed
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import FLAG_KEYS, is_nothing, yes_or_no
from sca_opt.io.tables.grid import cell_at, is_blank, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.vocabulary import ONE_WAY
from sca_opt.network.kinds import kind_named


def complete_flags(block: Block, rows: Sequence[Row], ledger: Ledger) -> None:
    """Read dashes as "no" in a column that has a yes, and blanks too in a column of ticks."""
    for key, column in block.column_of.items():
        if key in FLAG_KEYS:
            _complete_column(block, rows, key, column, ledger)


def _is_yes_by_default(row: Row, key: str) -> bool:
    if key == "hold_peak":  # Its default depends on the curve, which a file of rules may give.
        return True
    is_one_way = kind_named(row.keys.get("kind")).priced_by == "unit"
    return is_one_way == (key == ONE_WAY)


def _complete_column(
    block: Block, rows: Sequence[Row], key: str, column: int, ledger: Ledger
) -> None:
    target = "two_way" if key == ONE_WAY else key
    cells = [(row, cell_at(row.cells, column)) for row in rows]
    words = {text_of(cell).casefold() for _, cell in cells if not is_blank(cell)}
    answers = set(map(yes_or_no, words))
    if "x" in words and any(yes_or_no(word) for word in words - {"x"}):
        row = next(row for row, cell in cells if text_of(cell).casefold() == "x")
        cause = "beside another mark for yes, 'x' could be yes or no; write one of those"
        ledger.problems.append(f"{block.cell(row.number, column)}: {cause}")
    if True not in answers:
        return
    # If a row is ticked although yes is its default, the author means "no" by a blank. That does
    # not hold for True or 1, which programs write.
    are_ticks = (
        key == "two_way"
        and False not in answers
        and words.isdisjoint(("true", "1"))
        and any(row.keys.get(key) and _is_yes_by_default(row, key) for row in rows)
    )
    unanswered = [
        row
        for row, cell in cells
        if (is_nothing(cell) or (are_ticks and is_blank(cell)))
        and target not in row.keys
        and _is_yes_by_default(row, key)
    ]
    if False in answers:
        cause = "beside both yes and no, a dash could be either; write one of those"
        ledger.problems += [f"{block.cell(row.number, column)}: {cause}" for row in unanswered]
    elif unanswered:
        for row in unanswered:
            row.keys[target] = key == ONE_WAY
        others = [str(row.number) for row in unanswered[1:]]
        ledger.warnings.append(
            f"{block.cell(unanswered[0].number, column)}: the column marks only where the answer "
            f"is yes, so this is read as no{', as in row ' * bool(others)}{listed(others, 20)}"
        )
