"""What fits on a page of A4. `page.html` sets the margins and the type assumed here."""

from sca_opt.results.table import Table

FIGURE_WIDTH, FIGURE_HEIGHT = 7.2, 9.0  # inches; the rest of the height is for a heading
NUMBER = "no."  # the header of a column that numbers the rows

_LINE = 108  # digits of the widest common typeface
_PADDING = 1.4  # digits between two columns
_WRAPPED = 16  # the letters of a line in a text cell that wraps


def _least_width(table: Table, column: int) -> float:
    longest = max((len(row[column]) for row in table.rows), default=0)
    header = min(max(map(len, table.headers[column].split()), default=0), _WRAPPED)
    return _PADDING + max(
        header, min(longest, _WRAPPED) if column < table.text_columns else longest
    )


def across_the_page(table: Table) -> list[Table]:
    """The table, or if it is too wide several, which each repeat the columns that name a row."""
    widths = [_least_width(table, column) for column in range(len(table.headers))]
    if sum(widths) <= _LINE:
        return [table]
    keys = list(range(1 + (table.headers[0] == NUMBER)))
    pieces = [list(keys)]
    for column in range(len(keys), len(widths)):
        if pieces[-1] != keys and sum(widths[i] for i in (*pieces[-1], column)) > _LINE:
            pieces.append(list(keys))
        pieces[-1].append(column)
    return [table.only(columns) for columns in pieces]
