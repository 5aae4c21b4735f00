"""`invert`: transformed values, usually forecasts, back to levels; one path or many."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ergtrans.data.lanes import Lane, find_lanes
from ergtrans.data.names import positions
from ergtrans.data.panel import Origin, Panel, Paths
from ergtrans.data.table import Table, texts
from ergtrans.errors import InputError, UsageError, some
from ergtrans.execution.notices import Findings, Notices
from ergtrans.inversion.aligning import Aligned, align, missing_periods
from ergtrans.inversion.summary import Inverted, level_table, summary_table, typed_labels
from ergtrans.io.reader import read_paths, read_source
from ergtrans.io.side_tables import read_renames
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, slices
from ergtrans.options.declaration import Options, TableLike, Texts, option
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved import reference
from ergtrans.saved.lambda_table import recipes_of
from ergtrans.saved.matching import saved_rows, with_hints
from ergtrans.transforms.recipe import Recipes
from ergtrans.workflows.transform import first_cases

_NO_ANCHOR = "{count} series stay empty where the history lacks the levels just before: {cases}"
_NO_LEVEL = "no level has the value given for {count} series, so those cells are empty: {cases}"
_PATHS_LEFT = "some paths of {count} series left the inverse's domain: {cases}"
_TILE_CELLS = 200_000


@dataclass(frozen=True)
class Inverting(Options):
    """Inversion"""

    history: TableLike = option(None, "The panel of levels that the values continue.", "PANEL")
    prefer: Literal["forecast", "history"] = option(
        "forecast", "Which wins where both have a period."
    )
    quantiles: Texts = option(
        (), "Summarise the draws by these quantiles of the levels.", "0.05,0.5,0.95"
    )
    mean: bool = option(False, "Summarise the draws by the mean of the levels.")

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            valid = all(0 <= share <= 1 for share in self.shares)
        except ValueError:
            valid = False
        if not valid:
            raise UsageError("--quantiles takes numbers from 0 to 1, such as 0.05,0.5,0.95.")

    @property
    def shares(self) -> list[float]:
        return [float(part) for item in self.quantiles for part in item.split(",")]


def invert(
    data: Any, saved: Saved, reading: Reading, options: Inverting, notices: Notices
) -> tuple[Table, Origin]:
    """The levels, and what the reader understood about `data`."""
    if saved.using is None:
        raise UsageError("invert needs --using: the λ table that made the transformed values.")
    if saved.unknown == "estimate":
        raise UsageError(
            "invert cannot estimate a series that the table lacks. Use --unknown drop."
        )
    history = None
    if options.history is not None:
        history = read_source(options.history, replace(reading, columns=(), exclude=())).whole()
        notices.notes(history.origin.label, history.origin.notes)
    # With a history, the options that describe a foreign file are about that one.
    own = reading
    if history is not None:
        own = replace(reading.for_side_table(), columns=reading.columns, exclude=reading.exclude)
    paths = read_paths(data, own, history.origin.date_order if history else "auto")
    notices.notes(paths.panel.origin.label, paths.panel.origin.notes)
    chosen, table, _ = saved_rows(paths.panel, saved, reading, notices, missing_is_drift=False)
    paths = replace(paths, panel=chosen.whole())
    if (options.shares or options.mean) and "draw" not in paths.marks:
        raise InputError(
            f"{paths.panel.origin.label}: --quantiles and --mean summarise draws, and there is no "
            "draw column."
        )
    inverted = invert_paths(
        paths, table, _history_of(paths.panel, history, table, saved), options, notices
    )
    if options.shares or options.mean:
        return summary_table(inverted, options.shares, options.mean), paths.panel.origin
    marks = {name: typed_labels(labels)[codes] for name, (labels, codes) in paths.marks.items()}
    return level_table(paths, marks, paths.period, inverted.levels), paths.panel.origin


def _history_of(values: Panel, history: Panel | None, table: Table, saved: Saved) -> Panel | None:
    """The history's series in the order of the values."""
    needs = recipes_of(table).reach > 0
    if history is None:
        if needs.any():
            raise UsageError(
                "undoing differences needs earlier levels: give --history "
                f"({some(values.names[needs].tolist())})."
            )
        return None
    renames = read_renames(saved.rename, Reading())
    places = positions(values.names, history.names)
    places = np.where(
        places >= 0,
        places,
        positions(texts(renames.get(n, n) for n in values.names), history.names),
    )
    if (lacking := needs & (places < 0)).any():
        spare = np.delete(history.names, places[places >= 0])
        raise InputError(
            f"{history.origin.label} lacks the series "
            f"{some(with_hints(values.names[lacking], spare))}. Add them, follow them with "
            "--rename OLD=NEW, or leave them out with --exclude."
        )
    levels = np.where(places[:, None] >= 0, history.values[places], np.nan)
    return replace(history, values=levels, names=values.names, tcodes=values.tcodes)


def invert_paths(
    paths: Paths, table: Table, history: Panel | None, options: Inverting, notices: Notices
) -> Inverted:
    panel, recipes = paths.panel, recipes_of(table)
    path_rows = _rows_by_path(paths)
    given = np.zeros((len(panel), len(panel.timeline)), dtype=bool)
    for rows in path_rows:
        given[:, paths.period[rows[0]]] |= ~np.isnan(panel.values[:, rows]).all(axis=1)
    doubts = Findings()
    if history is None:
        rows = np.arange(len(panel.timeline))
        aligned = Aligned(panel.timeline, np.full(given.shape, np.nan), rows, len(rows))
    else:
        doubts[reference.RESCALED] = reference.rescaled_cases(
            panel.names, reference.rescaling(history, table)
        )
        differenced = recipes.reach > 0
        starts_empty = not given[differenced, 0].any() and (
            differenced.any() or len(panel.timeline) == len(history.timeline)
        )
        aligned = align(paths, history, bool(starts_empty), given)
    occupied = aligned.history.copy()
    occupied[:, aligned.rows] = np.where(given, 0.0, occupied[:, aligned.rows])
    # A history that was made coarser no longer has the steps that the table speaks of.
    as_read = (history or panel).timeline.calendar
    collapsed = aligned.timeline.is_dated and aligned.timeline.calendar != as_read
    steps = None if collapsed else table["step"]
    levels = aligned.history[:, aligned.rows[paths.period]]
    lost = ~np.isnan(panel.values)
    for lane in find_lanes(aligned.timeline, occupied, steps):
        for rows in path_rows:
            _invert_lane(lane, rows, paths, aligned, recipes[lane.series], options, levels, lost)
    labels = panel.timeline.labels[paths.period]
    if lost.any() and history is not None:
        _refuse_short_history(aligned, paths, path_rows, lost, history.origin.label)
    outside = np.isnan(levels) & ~np.isnan(panel.values) & ~lost
    doubts[_NO_ANCHOR] = first_cases(panel.names, labels, lost)
    if paths.marks:
        doubts[_PATHS_LEFT] = _shares_outside(panel.names, outside, path_rows)
    else:
        doubts[_NO_LEVEL] = first_cases(panel.names, labels, outside)
    for line in doubts.lines(10):
        notices.warn(line)
    if "draw" in paths.marks and not outside.any():
        notices.note("no path left the inverse's domain")
    return Inverted(paths, levels, outside, np.where(recipes.power > 0, -np.inf, np.inf))


def _shares_outside(names: Array, outside: Bools, path_rows: list[Ints]) -> list[str]:
    left = np.concatenate([outside[:, rows].any(axis=2) for rows in path_rows], axis=1)
    shares = 100 * left.mean(axis=1)
    worst_first = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return [f"{names[row]} ({shares[row]:.3g}% of paths)" for row in worst_first]


def _rows_by_path(paths: Paths) -> list[Ints]:
    """Arrays (paths, steps) of input rows, one for each set of periods that some paths share."""
    path = np.zeros(len(paths.period), dtype=np.int64)
    for labels, codes in paths.marks.values():
        path = path * len(labels) + codes
    order = np.lexsort((paths.period, path))
    shared: dict[bytes, list[Ints]] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(path[order])) + 1):
        shared.setdefault(paths.period[rows].tobytes(), []).append(rows)
    return [np.array(own) for own in shared.values()]


def _invert_lane(
    lane: Lane,
    rows: Ints,
    paths: Paths,
    aligned: Aligned,
    recipes: Recipes,
    options: Inverting,
    levels: Floats,
    lost: Bools,
) -> None:
    """Fill `levels` and `lost` for one lane's series on paths that share their periods."""
    place_of_row = np.full(len(aligned.timeline), -1)
    place_of_row[lane.rows[lane.rows >= 0]] = np.flatnonzero(lane.rows >= 0)
    places = place_of_row[aligned.rows[paths.period[rows[0]]]]
    rows, places = rows[:, places >= 0], places[places >= 0]
    if not len(places):
        return
    first = max(places[0] - int(recipes.reach.max()), 0)
    window = replace(lane, rows=lane.rows[first : places[-1] + 1]).gather(aligned.history)
    places = places - first
    for tile in slices(len(lane.series), _TILE_CELLS // (len(rows) * window.shape[1])):
        series = lane.series[tile, None, None]
        known = np.repeat(window[tile], len(rows), axis=0)
        steps = np.full(known.shape, np.nan)
        steps[:, places] = paths.panel.values[series, rows].reshape(len(known), -1)
        if options.prefer == "history":
            steps[~np.isnan(known)] = np.nan
        own = recipes[np.repeat(np.arange(tile.start, tile.stop), len(rows))]
        result = own.invert(steps, known)
        failed = np.flatnonzero((np.isnan(result) & ~np.isnan(steps)).any(axis=1))
        unanchored = np.zeros(known.shape, dtype=bool)
        unanchored[failed] = own[failed].lacks_anchor(steps[failed], known[failed])
        levels[series, rows] = result[:, places].reshape(-1, *rows.shape)
        lost[series, rows] = unanchored[:, places].reshape(-1, *rows.shape)


def _refuse_short_history(
    aligned: Aligned, paths: Paths, path_rows: list[Ints], lost: Bools, label: str
) -> None:
    for rows in path_rows:
        start = paths.period[rows[0, 0]]
        missing = missing_periods(aligned, int(aligned.rows[start]))
        if missing and lost[:, rows].any():
            raise InputError(
                f"{label} ends at {aligned.timeline.labels[aligned.last_known]}, and the values "
                f"start at {aligned.timeline.labels[aligned.rows[start]]}: the levels for "
                f"{missing} are missing. Give a --history that reaches that far."
            )
