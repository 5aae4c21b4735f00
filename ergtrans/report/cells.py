"""Numbers and names as people read them, the same in a terminal and on a page."""

import math
import os
from collections.abc import Sequence

from ergtrans.errors import printable
from ergtrans.io.writing.writers import plain_values
from ergtrans.numerics.arrays import Array, Floats

_MOST_DECIMALS = 12


def cells(column: Array, decimals: int | None = None) -> list[str]:
    """Without `decimals`, a number gets four significant digits."""
    return [cell(value, decimals) for value in plain_values(column)]


def cell(value: object, decimals: int | None = None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if decimals is not None:
        return f"{value:z.{decimals}f}"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def percents(shares: Floats, decimals: int = 0) -> list[str]:
    return ["" if math.isnan(share) else f"{share:.{decimals}%}" for share in shares.tolist()]


def p_values(column: Floats) -> list[str]:
    return [_p_value(p) for p in column.tolist()]


def _p_value(p: float) -> str:
    if math.isnan(p):
        return ""
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def intervals(low: Floats, high: Floats, decimals: int = 2) -> list[str]:
    return [
        "" if math.isnan(a + b) else f"{telling(a, decimals)} to {telling(b, decimals)}"
        for a, b in zip(low.tolist(), high.tolist(), strict=True)
    ]


def telling(value: float, decimals: int = 2) -> str:
    """With as many more decimals as show that a value is not 0 or 1, on which verdicts turn."""
    if value not in (0, 1):
        while round(value, decimals) in (0, 1) and decimals < _MOST_DECIMALS:
            decimals += 1
    return f"{value:z.{decimals}f}"


def in_series(items: Sequence[str]) -> str:
    """a, b and c."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def file_name(label: str) -> str:
    return printable(os.path.basename(label.rstrip("/")))


def shortened(text: str, longest: int) -> str:
    """A long name loses its middle, since names often differ only at one end."""
    if len(text) <= longest:
        return text
    head, tail = longest // 2, (longest - 1) // 2
    return f"{text[:head]}…{text[len(text) - tail :]}"
