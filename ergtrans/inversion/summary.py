"""Inverted paths as tables: each line in levels, or a summary over the draws."""

import numpy as np

from ergtrans.data.panel import Paths
from ergtrans.data.table import Table, take, texts, typed
from ergtrans.inversion.paths import Inverted
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.numerics.columns import groups_by
from ergtrans.numerics.quantiles import quantiles
from ergtrans.transforms.recipe import Recipes


def wide_levels(paths: Paths, cells: Inverted) -> Table:
    levels = paths.panel.with_cells(cells.level).lined_up().padded()
    return _wide(paths, _keys(paths, np.arange(len(paths.period)), list(paths.marks)), levels)


def long_levels(paths: Paths, cells: Inverted) -> Table:
    keys = _keys(paths, cells.line, list(paths.marks), needs_time=True)
    return _long(paths.panel.names[cells.series], keys, cells.level)


def summary_table(
    paths: Paths, cells: Inverted, recipes: Recipes, shares: list[float], mean: bool, is_long: bool
) -> Table:
    """A row for each origin, period and statistic. A path outside the domain ranks last."""
    beyond = np.where(recipes.power > 0, -np.inf, np.inf)[cells.series]
    ranked = paths.panel.with_cells(np.where(cells.outside, beyond, cells.level)).padded()
    marks = [name for name in paths.marks if name != "draw"]
    groups = groups_by(*(paths.marks[name][1] for name in marks), paths.period)
    values = np.hstack([_statistics(ranked[:, lines], shares, mean) for lines in groups])
    values[~np.isfinite(values)] = np.nan
    names = [f"q{share:g}" for share in shares] + (["mean"] if mean else [])
    keys = _keys(paths, np.repeat([lines[0] for lines in groups], len(names)), marks)
    keys["statistic"] = np.tile(texts(names), len(groups))
    if not is_long:
        return _wide(paths, keys, values)
    count, rows = values.shape
    keys = take(keys, np.tile(np.arange(rows), count))
    return _long(paths.panel.names.repeat(rows), keys, values.ravel())


def _statistics(draws: Floats, shares: list[float], mean: bool) -> Floats:
    """(series, statistics), from draws that are infinite outside the domain."""
    columns = list(quantiles(draws, shares)) if shares else []
    if mean:
        inside = np.isfinite(draws)
        with np.errstate(invalid="ignore", over="ignore"):
            columns.append(np.where(inside, draws, 0).sum(axis=1) / inside.sum(axis=1))
    return np.column_stack(columns)


def _keys(paths: Paths, lines: Ints, marks: list[str], needs_time: bool = False) -> Table:
    """The date and the marks of some lines."""
    dates, keys = paths.dates, {}
    if dates.name or paths.marks or needs_time:
        keys[dates.name or "step"] = dates.column[paths.period[lines]]
    for name in marks:
        labels, codes = paths.marks[name]
        keys[name] = _mark_column(name, labels)[codes[lines]]
    return keys


def _mark_column(name: str, labels: Array) -> Array:
    """Numbered draws stay numbers. An origin is only a label, and a cutoff a date."""
    column = typed(labels)
    return labels if column.dtype.kind == "M" and name != "cutoff" else column


def _wide(paths: Paths, keys: Table, values: Floats) -> Table:
    series = dict(zip(paths.panel.names.tolist(), values, strict=True))
    return {f"{name}_" if name in series else name: cells for name, cells in keys.items()} | series


def _long(series: Array, keys: Table, values: Floats) -> Table:
    keys = {"period" if name in ("series", "value") else name: c for name, c in keys.items()}
    return {"series": series, **keys, "value": values}
