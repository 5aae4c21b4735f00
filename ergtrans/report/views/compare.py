"""The view of `compare`: only the series that changed."""

from collections import Counter

from ergtrans.data.table import Table, length, take
from ergtrans.report.cells import cells, in_series
from ergtrans.report.conclusions.prose import Conclusion
from ergtrans.report.grid import Column, Grid
from ergtrans.report.series_columns import name_column
from ergtrans.report.views.view import View, more_rows


def compare_view(table: Table, most_rows: int | None) -> View:
    changed = take(table, table["change"] != "same")
    if not length(changed):
        return View([], Conclusion(["Nothing changed."]))
    shown = take(changed, slice(most_rows))
    columns = [
        name_column(shown["series"]),
        Column("change", cells(shown["change"]), tones=["doubt"] * length(shown)),
        Column.of_numbers("old λ", shown["old_lambda"], decimals=2),
        Column.of_numbers("new λ", shown["new_lambda"], decimals=2),
        Column("note", cells(shown["note"]), kind="prose"),
    ]
    counts = [f"{count:,} {change}" for change, count in Counter(changed["change"]).most_common()]
    found = f"{length(changed):,} of {length(table):,} series changed: {in_series(counts)}."
    return View(
        [Grid("changes", columns)], Conclusion([found]), more_rows(length(changed), most_rows)
    )
