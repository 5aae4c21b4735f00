"""Cells and summaries as people read them, the same in a terminal and on a page."""

import numpy as np

from ergtrans.data.table import Table
from ergtrans.errors import printable
from ergtrans.estimation.results import Results
from ergtrans.io.writing.writers import plain_values
from ergtrans.numerics.arrays import Array, Floats
from ergtrans.saved.schema import lambda_table

VERDICTS = ("log", "level", "power", "weak")


def shown_table(results: Results) -> Table:
    """The λ table, with the interval that people are shown and whether it rejects the code."""
    low, high = results.estimates.interval
    judged = {"low": low, "high": high, "contradicts_tcode": results.contradicts_tcode}
    return lambda_table(results) | judged


def cells(column: Array, digits: int | None = None) -> list[str]:
    """`digits` fixes the decimals. Without it, a number gets four significant digits."""
    return [_cell(value, digits) for value in plain_values(column)]


def _cell(value: object, digits: int | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if digits is not None:
            return f"{value:.{digits}f}"
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
    return "" if value is None else printable(str(value))


def p_values(column: Floats) -> list[str]:
    return ["" if p != p else "<0.001" if p < 0.001 else f"{p:.3f}" for p in column.tolist()]


def spans(low: Floats, high: Floats) -> list[str]:
    return [
        "" if a != a else f"{a:.2f} to {b:.2f}"
        for a, b in zip(low.tolist(), high.tolist(), strict=True)
    ]


def verdict_or_status(table: Table) -> Array:
    return np.where(table["status"] == "ok", table["verdict"], table["status"])


def concerns(table: Table) -> list[str]:
    """What about each estimate needs a look."""
    against, trimmed = table["contradicts_tcode"], table["lambda_trimmed"]
    return [
        "; ".join(
            filter(
                None,
                (
                    f"contradicts tcode {table['tcode'][row]}" if against[row] else "",
                    f"fragile: {trimmed[row]:.2f} without a few dates"
                    if table["fragile"][row] > 0
                    else "",
                    printable(note),
                ),
            )
        )
        for row, note in enumerate(table["note"].tolist())
    ]


def headlines(notes: list[str]) -> list[str]:
    """The findings of each note without their advice, for a table that has little room."""
    parts = (
        (part.partition(": ")[0].partition(", ")[0] for part in note.split("; ")) for note in notes
    )
    return [
        ", ".join(part for part in own if not part.startswith(("keeps", "kept"))) for own in parts
    ]


def verdict_line(table: Table) -> str:
    counts = ", ".join(f"{(table['verdict'] == verdict).sum():,} {verdict}" for verdict in VERDICTS)
    others = (table["verdict"] == "").sum()
    rest = f", {others:,} other" if others else ""
    return (
        f"{counts}{rest}; {(table['fragile'] > 0).sum():,} fragile; "
        f"{table['contradicts_tcode'].sum():,} contradict their tcode"
    )
