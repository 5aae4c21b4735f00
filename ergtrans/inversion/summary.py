"""Inverted paths as tables: each row in levels, or a summary over the draws."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.panel import Paths
from ergtrans.data.table import Table, texts
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, groups
from ergtrans.numerics.quantiles import quantiles


@dataclass(frozen=True)
class Inverted:
    """Arrays are (series, rows of the input)."""

    paths: Paths
    levels: Floats
    outside: Bools  # no level has the cumulated value
    beyond: Floats  # for each series, the side on which its levels leave the domain: −∞ or ∞


def summary_table(inverted: Inverted, shares: list[float], mean: bool) -> Table:
    """A row for each origin, period and statistic. A path outside the domain ranks last."""
    paths = inverted.paths
    labels, origin = paths.marks.get("origin", (texts([""]), 0 * paths.period))
    names = [f"q{share:g}" for share in shares] + ["mean"] * mean
    ranked = np.where(inverted.outside, inverted.beyond[:, None], inverted.levels)
    blocks, firsts = [], []
    for _, rows in groups(origin * len(paths.panel.timeline) + paths.period):
        own = inverted.levels[:, rows]
        block = list(quantiles(ranked[:, rows], shares)) if shares else []
        if mean:
            with np.errstate(invalid="ignore"):
                block.append(np.nansum(own, axis=1) / (~np.isnan(own)).sum(axis=1))
        blocks.append(np.column_stack(block))
        firsts.append(rows[0])
    values = np.concatenate(blocks, axis=1)
    rows = np.repeat(firsts, len(names))
    marks = {"origin": typed_labels(labels)[origin[rows]]} if "origin" in paths.marks else {}
    statistic = {"statistic": np.tile(texts(names), len(firsts))}
    return level_table(
        paths, marks, paths.period[rows], np.where(np.isfinite(values), values, np.nan), statistic
    )


def typed_labels(labels: Array) -> Array:
    """Draws that are numbered stay numbers."""
    if all(
        label.isascii() and label.isdigit() and str(int(label)) == label and len(label) < 18
        for label in labels.tolist()
    ):
        return labels.astype(np.int64)
    return labels


def level_table(
    paths: Paths, marks: Table, period: Ints, values: Floats, extra: Table | None = None
) -> Table:
    timeline = paths.panel.timeline
    time = (
        {timeline.name or "step": timeline.column[period]} if timeline.name or paths.marks else {}
    )
    return time | marks | (extra or {}) | dict(zip(paths.panel.names.tolist(), values, strict=True))
