"""A table of text cells, as the terminal, the notebook and the HTML report show it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from sca_opt.results.numbers import NOTHING


class Labelled(str):
    """A cell with a label, under which a page shows the id."""

    id: str

    def __new__(cls, label: str, name: str) -> Self:
        cell = super().__new__(cls, label)
        cell.id = name
        return cell


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # how many of the first columns hold text; the rest hold numbers
    states: Sequence[str | None] = ()  # how each row fails, if it does
    note: str = ""  # a line below the rows

    def only(self, kept: Sequence[int]) -> "Table":
        """The columns at these positions, which must rise."""
        return self._replace(
            headers=[self.headers[i] for i in kept],
            rows=[[row[i] for i in kept] for row in self.rows],
            text_columns=sum(i < self.text_columns for i in kept),
        )

    def with_text_column(self, at: int, header: str, cells: Sequence[str]) -> "Table":
        return self._replace(
            headers=[*self.headers[:at], header, *self.headers[at:]],
            rows=[[*row[:at], cell, *row[at:]] for row, cell in zip(self.rows, cells, strict=True)],
            text_columns=self.text_columns + 1,
        )

    def without_blank_columns(self) -> "Table":
        columns = range(len(self.headers))
        return self.only([i for i in columns if any(row[i] != NOTHING for row in self.rows)])
