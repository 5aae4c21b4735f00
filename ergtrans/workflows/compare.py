"""`compare`: what changed between two λ tables."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergtrans.data.names import likely_match, positions
from ergtrans.data.table import Table, add_note, filled, is_missing
from ergtrans.execution.notices import Notices
from ergtrans.numerics.arrays import Array, Bools, Floats
from ergtrans.options.declaration import Options, option
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching
from ergtrans.saved import reference
from ergtrans.saved.lambda_table import interval_of, read_lambda_table, recipes_of
from ergtrans.saved.matching import renamed, rows_at

_SETTINGS = (
    "spec",
    "model",
    "jacobian",
    "bound_low",
    "bound_high",
    "level",
    "seasonal",
    "normalize",
    "skip",
    "window",
    "options",
)
# Geometric means cover different dates, so only a change that growth cannot explain counts.
_SCALE_CHANGE = 3.0


@dataclass(frozen=True)
class Comparing(Options):
    """Comparison"""

    tolerance: float = option(
        0.25, "A λ that changes by more has moved, whatever its intervals say.", "X", least=0
    )


def compare(
    old_data: Any, new_data: Any, options: Comparing, matching: Matching, notices: Notices
) -> Table:
    after = read_lambda_table(new_data, Reading())
    before = renamed(
        read_lambda_table(old_data, Reading()), after.table["series"], matching, notices
    )
    places = positions(after.table["series"], before.table["series"])
    removed = np.setdiff1d(np.arange(len(before.table["series"])), places)
    old = rows_at(before.table, np.append(places, removed))
    new = rows_at(after.table, np.append(np.arange(len(places)), np.full(len(removed), -1)))
    is_added, is_removed = old["series"] == "", new["series"] == ""
    both = ~is_added & ~is_removed
    ratio = _ratio(old, new)
    recoded = {
        name: both & _differs(old[name], new[name])
        for name in ("tcode", "order", "seasonal", "step")
    }
    # In order of rank: the first that applies names the change, and the note lists them all.
    changes = {
        "added": is_added,
        "removed": is_removed,
        "status": both & _differs(old["status"], new["status"]),
        "recoded": np.logical_or.reduce(list(recoded.values())),
        "rescaled": both & reference.is_rescaled(ratio),
        "moved": both & _moved(old, new, options.tolerance),
    }
    table = {
        "series": np.where(is_removed, old["series"], new["series"]),
        "old_lambda": old["lambda"],
        "new_lambda": new["lambda"],
        "change": np.select(list(changes.values()), list(changes), "same").astype(object),
        "ratio": ratio,
        "note": filled("", len(both)),
    }
    for name, rows in (("status", changes["status"]), *recoded.items()):
        add_note(
            table,
            rows,
            [f"{name} {a} → {b}" for a, b in zip(old[name][rows], new[name][rows], strict=True)],
        )
    add_note(
        table, changes["rescaled"], [f"{r:,.4g} times as large" for r in ratio[changes["rescaled"]]]
    )
    add_note(table, changes["moved"], "λ moved")
    for row in np.flatnonzero(is_added)[:200]:
        if match := likely_match(table["series"][row], table["series"][is_removed]):
            table["note"][row] = f"perhaps --rename '{match}={table['series'][row]}'"
    if differing := _other_settings(old, new, both):
        notices.caution(f"the two tables were made with different settings: {', '.join(differing)}")
    counts = Counter(table["change"].tolist())
    summary = ", ".join(
        f"{counts[change]:,} {change}" for change in ("same", *reversed(changes)) if counts[change]
    )
    (notices.note if set(counts) == {"same"} else notices.warn)(f"{len(both):,} series: {summary}")
    return table


def _differs(old: Array, new: Array) -> Bools:
    """A table typed by hand leaves columns blank, and a blank contradicts nothing."""
    return (old != new) & ~is_missing(old) & ~is_missing(new)


def _ratio(old: Table, new: Table) -> Floats:
    ratio = np.full(len(old["series"]), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for name in ("recent", "reference"):
            shared = (old[f"{name}_span"] == new[f"{name}_span"]) & (old[f"{name}_level"] > 0)
            ratio[shared] = (new[f"{name}_level"] / old[f"{name}_level"])[shared]
        scales = new["scale"] / old["scale"]
    return np.where(np.isnan(ratio) & reference.is_rescaled(scales, _SCALE_CHANGE), scales, ratio)


def _moved(old: Table, new: Table, tolerance: float) -> Bools:
    before, after = recipes_of(old).power, recipes_of(new).power
    rejected = _outside(before, new) | _outside(after, old)
    return (np.abs(after - before) > tolerance) | (rejected & (np.abs(after - before) > 1e-3))


def _outside(lam: Floats, table: Table) -> Bools:
    low, high = interval_of(table)
    return (lam < low) | (lam > high)


def _other_settings(old: Table, new: Table, both: Bools) -> list[str]:
    made = both & (old["spec"] != "") & (new["spec"] != "")
    estimated = made & ~np.isnan(old["lambda"] + new["lambda"])
    chosen = any("model=auto" in options for options in set(old["options"].tolist()))
    differing = []
    for name in _SETTINGS:
        rows = estimated if name in ("model", "normalize") else made
        rows = np.flatnonzero(
            rows & (old[name] != new[name]) & ~(is_missing(old[name]) & is_missing(new[name]))
        )
        if len(rows) and not (name == "model" and chosen):
            first, second = (str(table[name][rows[0]]) or "none" for table in (old, new))
            differing.append(f"{name} ({first} → {second})")
    return differing
