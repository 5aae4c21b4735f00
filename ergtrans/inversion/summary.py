"""Inverted paths as wide tables: each line in levels, or a summary over the draws."""

import numpy as np

from ergtrans.data.panel import Paths
from ergtrans.data.table import Table, texts
from ergtrans.inversion.paths import Inverted
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.numerics.columns import groups_by
from ergtrans.numerics.quantiles import quantiles
from ergtrans.transforms.recipe import Recipes

_LONGEST_NUMBER = 17  # digits


def level_table(paths: Paths, cells: Inverted) -> Table:
    marks = {name: _typed(labels)[codes] for name, (labels, codes) in paths.marks.items()}
    return _table(paths, paths.period, marks, paths.panel.with_cells(cells.level).padded())


def summary_table(
    paths: Paths, cells: Inverted, recipes: Recipes, shares: list[float], mean: bool
) -> Table:
    """A row for each origin, period and statistic. A path outside the domain ranks last."""
    beyond = np.where(recipes.power > 0, -np.inf, np.inf)[cells.series]
    ranked = paths.panel.with_cells(np.where(cells.outside, beyond, cells.level)).padded()
    labels, origin = paths.marks.get("origin", (texts([""]), np.zeros_like(paths.period)))
    groups = groups_by(origin, paths.period)
    values = np.hstack([_statistics(ranked[:, lines], shares, mean) for lines in groups])
    names = [f"q{share:g}" for share in shares] + (["mean"] if mean else [])
    lines = np.repeat([lines[0] for lines in groups], len(names))
    marks = {"origin": _typed(labels)[origin[lines]]} if "origin" in paths.marks else {}
    marks["statistic"] = np.tile(texts(names), len(groups))
    return _table(paths, paths.period[lines], marks, np.where(np.isfinite(values), values, np.nan))


def _statistics(draws: Floats, shares: list[float], mean: bool) -> Floats:
    """(series, statistics), from draws that are infinite outside the domain."""
    columns = list(quantiles(draws, shares)) if shares else []
    if mean:
        inside = np.isfinite(draws)
        with np.errstate(invalid="ignore", over="ignore"):
            columns.append(np.where(inside, draws, 0).sum(axis=1) / inside.sum(axis=1))
    return np.column_stack(columns)


def _typed(labels: Array) -> Array:
    """Draws that are numbered stay numbers."""

    def is_number(label: str) -> bool:
        is_digits = label.isascii() and label.isdigit() and len(label) <= _LONGEST_NUMBER
        return is_digits and str(int(label)) == label

    return labels.astype(np.int64) if all(map(is_number, labels.tolist())) else labels


def _table(paths: Paths, period: Ints, marks: Table, values: Floats) -> Table:
    dates = paths.dates
    time = {dates.name or "step": dates.column[period]} if dates.name or paths.marks else {}
    return time | marks | dict(zip(paths.panel.names.tolist(), values, strict=True))
