"""All cells of an input, on one path or many, back to levels."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.panel import Panel, Paths
from ergtrans.data.schedule import Schedule, calendars_of, infer_calendar
from ergtrans.inversion.aligning import NOWHERE, Tape, Wanted, aligned
from ergtrans.inversion.chains import Steps, inverted
from ergtrans.inversion.numbering import numbered
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, slices
from ergtrans.numerics.columns import Columns, distinct, objects
from ergtrans.transforms.recipe import Recipes

_PART_CELLS = 250_000
_FEWEST_FOR_A_STEP = 3


@dataclass(frozen=True)
class Inverted(Columns):
    """One entry for each cell of the input, in the order of `Panel.as_cells`."""

    series: Ints
    line: Ints
    level: Floats
    is_given: Bools  # else the level is the history's
    unanchored: Bools
    saturated: Bools

    @property
    def outside(self) -> Bools:
        """No level has the cumulated value."""
        return self.is_given & np.isnan(self.level) & ~self.unanchored


@dataclass(frozen=True)
class Continued:
    """Values and the history that they continue, with their dates in one form."""

    paths: Paths
    stamps: Array  # for each of `paths.dates`
    history: Panel | None  # with the series of the values, in their order


def continued(paths: Paths, history: Panel | None, recipes: Recipes) -> Continued:
    if history is None:
        return Continued(paths, paths.dates.stamps, None)
    if not (paths.dates.is_dated and history.timeline.is_dated):
        return Continued(paths, *numbered(paths, history, _starts_empty(paths, history, recipes)))
    if history.timeline.is_irregular and len(history.timeline) < _FEWEST_FOR_A_STEP:
        history = _with_calendar_of(paths, history)
    return Continued(paths, paths.dates.stamps, history)


def path_numbers(paths: Paths) -> Ints:
    """Each line's path: one for each pair of an origin and a draw."""
    path = np.zeros(len(paths.period), dtype=np.int64)
    for labels, codes in paths.marks.values():
        _, path = distinct(path * len(labels) + codes, (path.max() + 1) * len(labels))
    return path


def invert_paths(inputs: Continued, recipes: Recipes, prefer_history: bool) -> Inverted:
    paths, history = inputs.paths, inputs.history
    cells, path_of_line = paths.panel.as_cells(), path_numbers(paths)
    traded = _traded_dates(paths, history)
    length = paths.panel.mean_length + (history.mean_length if history else 0)
    parts = []
    for part in slices(len(recipes), _PART_CELLS // length):
        series = np.arange(part.start, part.stop)
        chosen = cells[series]
        owners, is_given = chosen.runs.owners, ~np.isnan(chosen.values)
        dates = len(paths.dates)
        pairs, pair_of = distinct(owners * dates + paths.period[chosen.rows], len(series) * dates)
        tape = Tape.blank(len(pairs))
        if history is not None:
            pair_is_given = np.bincount(pair_of[is_given], minlength=len(pairs)) > 0
            label = paths.panel.origin.label
            wanted = Wanted(*np.divmod(pairs, dates), pair_is_given, inputs.stamps, traded, label)
            tape = aligned(wanted, history.select(series), int(recipes[part].reach.max()))
        steps = Steps(owners, path_of_line[chosen.rows], tape.positions[pair_of], chosen.values)
        done = _levels(steps, tape, recipes[part], prefer_history)
        parts.append(replace(done, series=owners + part.start, line=chosen.rows))
    return Inverted.joined(parts)


def _traded_dates(paths: Paths, history: Panel | None) -> Bools:
    """The dates on which a series of the history's trading calendar has a value."""
    traded = np.zeros(len(paths.dates), dtype=bool)
    if history is not None and history.timeline.calendar == "trading" and history.timeline.shared:
        for block in (block for block in history.blocks if block.calendar.name == "trading"):
            traded[paths.period[paths.panel.as_cells()[block.series].observed().rows]] = True
    return traded


def _levels(steps: Steps, tape: Tape, recipes: Recipes, prefer_history: bool) -> Inverted:
    is_placed = steps.position != NOWHERE
    level = np.where(is_placed, tape.levels[steps.position], np.nan)
    is_given = ~np.isnan(steps.value)
    if prefer_history:
        is_given &= np.isnan(level)
    usable = is_given & is_placed
    chosen = slice(None) if usable.all() else usable
    outcomes = inverted(steps[chosen], tape.levels, recipes)
    unanchored, saturated = is_given & ~is_placed, np.zeros(len(steps), dtype=bool)
    level[chosen] = outcomes.level
    unanchored[chosen], saturated[chosen] = outcomes.unanchored, outcomes.saturated
    return Inverted(steps.series, steps.position, level, is_given, unanchored, saturated)


def _starts_empty(paths: Paths, history: Panel, recipes: Recipes) -> bool:
    """Whether the values retrace the history, as `transform` writes them, rather than follow it."""
    cells, differenced = paths.panel.as_cells(), recipes.reach > 0
    if not differenced.any():
        return len(paths.dates) == len(history.timeline)
    opens = (paths.period[cells.rows] == 0) & ~np.isnan(cells.values)
    return not differenced[cells.runs.owners[opens]].any()


def _with_calendar_of(paths: Paths, history: Panel) -> Panel:
    """A history of one or two rows shows no calendar, so the values' dates stand in."""
    stamps = paths.dates.stamps
    if len(stamps) == 1:
        stamps = np.union1d(stamps, history.timeline.stamps)
    stated = paths.panel.origin.named_calendar or history.origin.named_calendar
    name = stated or infer_calendar(stamps)
    (found,) = calendars_of(Schedule.of_one(stamps), name)
    saved = objects(None, len(history)) if history.assumed is None else history.assumed
    return history.assuming(np.where(saved.astype(bool), saved, objects(found, len(history))))
