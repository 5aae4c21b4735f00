"""The options that describe an input file."""

from dataclasses import dataclass
from typing import Literal

from ergtrans.options.declaration import Options, TableLike, Texts, option

Calendar = Literal[
    "auto", "rows", "intraday", "daily", "business", "trading", "weekly", "monthly", "quarterly",
    "half-yearly", "annual", "own",
]  # fmt: skip
DateOrder = Literal["auto", "dmy", "mdy", "ymd"]
LayoutName = Literal[
    "auto", "wide", "long", "rows", "years", "weeks", "stacked-frequencies", "stacked-header",
]  # fmt: skip


@dataclass(frozen=True)
class Reading(Options):
    """Input"""

    columns: Texts = option((), "Only these series, by name or glob.", "A,B*")
    exclude: Texts = option((), "Not these series, by name or glob.", "A,B*")
    tcodes: TableLike = option(None, "A table of series and their tcodes.", "FILE")
    layout: LayoutName = option(
        "auto",
        "How the table lies: a column a series, a row a value, a row a series, a row a year; "
        "with week numbers, with several frequencies in one column, or with names over several "
        "rows.",
    )
    calendar: Calendar = option(
        "auto",
        "Which dates are neighbours. With own, a blank on a day when others trade is no gap.",
    )
    time_column: str | None = option(
        None, "The column of dates (YEAR,MONTH if split), or none.", "NAME"
    )
    id_column: Texts = option((), "In long form or rows, what names the series.", "NAME")
    value_column: Texts = option((), "In long form, the column of values.", "NAME")
    date_order: DateOrder = option("auto", "How to read 01/02/03.")
    decimal: Literal["auto", "point", "comma"] = option("auto", "The decimal mark.")
    missing: Texts = option((), "Another code for a missing value. Repeatable.", "CODE")
    delimiter: str | None = option(None, "What separates cells; tab for a tab.", "CHAR")
    encoding: str | None = option(None, "The text encoding, such as cp1250.", "NAME")
    header_row: int | None = option(
        None, "The line that holds the names, or 0 for none.", "N", least=0
    )
    sheet: str | None = option(None, "The sheet of a workbook, or the file in a zip.", "NAME")
    max_cells: int = option(300_000_000, "Most cells to hold in memory.", "N", least=1)
    max_line: int = option(64_000_000, "Longest line, in bytes.", "BYTES", least=1)
    max_unpacked: int = option(2_000_000_000, "Largest size once unpacked.", "BYTES", least=1)

    def for_side_table(self) -> "Reading":
        """The options that also hold for a λ table or a list of codes."""
        return Reading(
            max_cells=self.max_cells, max_line=self.max_line, max_unpacked=self.max_unpacked
        )
