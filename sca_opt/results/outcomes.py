"""What users get back: the data of each outcome, joined to the ways in which it prints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sca_opt.results import records, tables, text, verdicts
from sca_opt.results.comparison import ComparisonData
from sca_opt.results.html import notebook_view
from sca_opt.results.result import ResultData
from sca_opt.results.sweep import SweepData

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Result(ResultData):
    """A design with its figures, and what is proven about it. Keys that do not apply are None."""

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each corridor, indexed by name. Needs pandas."""
        return records.data_frame(next(iter(records.result_sheets(self).values()))).set_index(
            "name"
        )

    def __str__(self) -> str:
        return text.result_text(self)

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective}, bound={self.bound})"

    def _repr_html_(self) -> str:
        return notebook_view(verdicts.of_result(self), tables.result_tables(self))


@dataclass(frozen=True, repr=False)
class Comparison(ComparisonData[Result]):
    """The exact method against coordinate search, on one problem."""

    def __str__(self) -> str:
        return text.comparison_text([self])

    def __repr__(self) -> str:
        return f"Comparison({self.name!r}, saving={self.saving})"

    def _repr_html_(self) -> str:
        return notebook_view(verdicts.of_comparison(self), tables.comparison_tables(self))


@dataclass(frozen=True, repr=False)
class Sweep(SweepData):
    """One point for each combination of settings."""

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each point. Needs pandas."""
        return records.data_frame(records.sweep_records(self))

    def __str__(self) -> str:
        return text.sweep_text(self)

    def __repr__(self) -> str:
        return f"Sweep({self.summary[:-1]})"

    def _repr_html_(self) -> str:
        return notebook_view(verdicts.of_sweep(self), [tables.sweep_table(self)])


Outcome = Result | Comparison | Sequence[Comparison] | Sweep


def sheets_of(outcome: Outcome) -> dict[str, records.Records]:
    """The tables of a workbook, the main one first."""
    if isinstance(outcome, Result):
        sheets = records.result_sheets(outcome)
    elif isinstance(outcome, Sweep):
        sheets = {"points": records.sweep_records(outcome)}
    else:
        sheets = records.comparison_sheets(outcome if isinstance(outcome, Sequence) else [outcome])
    return {title: rows for title, rows in sheets.items() if rows}
