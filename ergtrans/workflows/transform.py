"""`transform`: each series' recipe, applied on its own calendar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ergtrans.data.lanes import find_lanes
from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import Table
from ergtrans.execution.notices import Findings
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Array, Bools, Floats, first_true, last_true, pick
from ergtrans.numerics.quantiles import outliers
from ergtrans.options.declaration import Options, option
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved import reference
from ergtrans.saved.lambda_table import recipes_of
from ergtrans.transforms.bridging import bridged as bridged_levels
from ergtrans.transforms.recipe import Recipes
from ergtrans.workflows.estimate import Statuses, without_extras
from ergtrans.workflows.recipes import Tables

_REFUSED = (
    "{count} series have levels that their recipe cannot take, which leaves empty cells: {cases}"
)
_LATEST = (
    "the latest level of {count} series transforms to an empty cell: {cases}. "
    "--fill-gaps N bridges a short gap before it."
)
_DIGITS = (
    "at order 0, x^λ is so far below 1 that digits are lost in {count} series: {cases}. "
    "Rescale them, or difference them."
)
_STEP = "{count} series step at another frequency than the λ table says: {cases}. Estimate again."
_FILLED = "filled {count} levels: {cases}"
_BLANKED = "blanked {count} outliers: {cases}"
_FEW_DIGITS = 1e-7
_FILLED_LISTED = 500


@dataclass(frozen=True)
class Transforming(Options):
    """Transformation"""

    outliers: float | None = option(
        None,
        "Blank values more than K interquartile ranges from the median. FRED uses 10.",
        "K",
        above=0,
    )
    fill_gaps: int = option(
        0, "Bridge interior gaps of up to N periods, and list the cells.", "N", least=0
    )
    output_layout: Literal["wide", "long"] = option("wide", "A column a series, or a row a value.")


@dataclass(frozen=True)
class Transformed:
    panel: Panel
    table: Table
    doubts: Findings
    remarks: Findings


def transform(
    source: Source,
    settings: Settings,
    saved: Saved,
    reading: Reading,
    options: Transforming,
    run: Run,
) -> Iterator[Panel]:
    tables, source, rows = Tables.prepare(
        source, without_extras(settings), saved, reading, run.notices, refits=False
    )
    statuses, doubts, remarks = Statuses(), Findings(), Findings()
    for block in run.over_blocks("Transforming", _Job(tables, options), source, rows, tables.pace):
        statuses.add(block.table)
        doubts.merge(block.doubts)
        remarks.merge(block.remarks)
        yield block.panel
    statuses.tell(run.notices)
    for line in doubts.lines():
        run.notices.warn(line)
    for message, cases in remarks.items():
        own = Findings()
        own[message] = cases
        for line in own.lines(_FILLED_LISTED if message == _FILLED else 5):
            run.notices.note(line)


@dataclass(frozen=True)
class _Job:
    tables: Tables
    options: Transforming

    def __call__(self, panel: Panel, rows: Table) -> Transformed:
        table = self.tables.recipes(panel, rows)
        done = transform_block(panel, table, self.options)
        if self.tables.is_saved:
            done.doubts[reference.RESCALED] += reference.rescaled_cases(
                panel.names, reference.rescaling(panel, table)
            )
            for lane in find_lanes(panel.timeline, panel.values):
                saved = table["step"][lane.series]
                other = lane.series[(saved > 0) & (np.abs(saved - lane.step) > 0.2 * lane.step)]
                enough = (~np.isnan(panel.values[other])).sum(axis=1) > 3
                done.doubts[_STEP] += panel.names[other[enough]].tolist()
        return done


def transform_block(panel: Panel, table: Table, options: Transforming | None = None) -> Transformed:
    options = options or Transforming()
    recipes, names, labels = recipes_of(table), panel.names, panel.timeline.labels
    values, filled = np.full(panel.values.shape, np.nan), np.zeros(panel.values.shape, dtype=bool)
    for lane in find_lanes(panel.timeline, panel.values, table["step"]):
        levels, own = lane.gather(panel.values), recipes[lane.series]
        if options.fill_gaps:
            shift = own.shift[:, None]
            bridged = bridged_levels(levels + shift, own.power, options.fill_gaps) - shift
            new = np.isnan(levels) & ~np.isnan(bridged) & ~own.is_growth[:, None]
            levels = np.where(new, bridged, levels)
            lane.scatter(new, filled)
        lane.scatter(own.apply(levels), values)
    doubts, remarks = Findings(), Findings()
    refused = recipes.refuses(panel.values)
    doubts[_REFUSED] = first_cases(names, labels, refused)
    present = ~np.isnan(panel.values)
    latest = last_true(present)
    lost = present.any(axis=1) & np.isnan(pick(values, latest)) & ~pick(refused, latest)
    doubts[_LATEST] = [f"{names[row]} at {labels[latest[row]]}" for row in np.flatnonzero(lost)]
    doubts[_DIGITS] = names[_loses_digits(recipes, panel.values)].tolist()
    remarks[_FILLED] = _cases(names, labels, filled)
    if options.outliers is not None:
        wild = outliers(values, options.outliers)
        values[wild] = np.nan
        remarks[_BLANKED] = _cases(names, labels, wild)
    return Transformed(replace(panel, values=values), table, doubts, remarks)


def first_cases(names: Array, labels: Array, marked: Bools) -> list[str]:
    """Each marked series with its first marked date."""
    rows = np.flatnonzero(marked.any(axis=1))
    return [
        f"{names[row]} at {labels[cell]}"
        for row, cell in zip(rows, first_true(marked[rows]), strict=True)
    ]


def _cases(names: Array, labels: Array, marked: Bools) -> list[str]:
    return [
        f"{names[row]} at {labels[cell]}" for row, cell in zip(*np.nonzero(marked), strict=True)
    ]


def _loses_digits(recipes: Recipes, levels: Floats) -> np.ndarray:
    rows = np.flatnonzero((recipes.reach == 0) & (np.nan_to_num(recipes.lam) != 0))
    with np.errstate(all="ignore"):
        powers = np.abs(levels[rows] + recipes.shift[rows, None]) ** recipes.lam[rows, None]
    return rows[np.fmax.reduce(powers, axis=1) < _FEW_DIGITS]


def wide_table(blocks: list[Panel]) -> Table:
    timeline = blocks[0].timeline
    table: Table = {} if timeline.name is None else {timeline.name: timeline.column}
    for block in blocks:
        table.update(zip(block.names.tolist(), block.values, strict=True))
    return table


def long_table(block: Panel) -> Table:
    timeline = block.timeline
    name = timeline.name if timeline.name and timeline.name not in ("series", "value") else "period"
    return {
        "series": np.repeat(block.names, len(timeline)),
        name: np.tile(timeline.column, len(block)),
        "value": block.values.ravel(),
    }
