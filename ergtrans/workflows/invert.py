"""`invert`: transformed values, usually forecasts, back to levels; one path or many."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ergtrans.data.names import positions
from ergtrans.data.origin import Origin
from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, texts
from ergtrans.errors import InputError, UsageError, some
from ergtrans.estimation import references
from ergtrans.estimation.results import Results
from ergtrans.execution.notices import Findings, Notices
from ergtrans.inversion import findings
from ergtrans.inversion.paths import continued, invert_paths
from ergtrans.inversion.summary import level_table, summary_table
from ergtrans.io.reader import read_paths, read_source
from ergtrans.io.side_tables import read_renames
from ergtrans.options.declaration import Options, TableLike, Texts, option
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved.calendars import on_saved_calendars
from ergtrans.saved.matching import matched, with_hints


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

    @property
    def summarises(self) -> bool:
        return bool(self.shares) or self.mean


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
        notices.about(history.origin)
    # With a history, the options that describe a foreign file are about that one.
    for_values = reading
    if history is not None:
        for_values = replace(
            reading.for_side_table(), columns=reading.columns, exclude=reading.exclude
        )
    paths = read_paths(data, for_values, history.origin.date_order if history else "auto")
    notices.about(paths.panel.origin)
    chosen, table = matched(paths.panel, saved, reading, notices, missing_is_drift=False)
    # The result is wide, and the history fills a cell that a long input lacks.
    paths, results = replace(paths, panel=chosen.whole().lined_up()), table.results
    if options.summarises and "draw" not in paths.marks:
        raise InputError(
            f"{paths.panel.origin.label}: --quantiles and --mean summarise draws, and there is no "
            "draw column."
        )
    history = _history_of(paths.panel, history, results, saved)
    if history is not None:
        doubts = Findings()
        ratio = references.rescaling(history, results)
        doubts[references.RESCALED] = references.rescaled_cases(history.names, ratio)
        for line in doubts.lines(10):
            notices.warn(line)
    inputs = continued(paths, history, results.recipes)
    cells = invert_paths(inputs, results.recipes, options.prefer == "history")
    findings.tell(inputs, cells, notices)
    if not options.summarises:
        return level_table(paths, cells), paths.panel.origin
    if options.mean and (meanless := results.names[results.recipes.power < 0].tolist()):
        notices.note(
            f"under λ < 0 a level has no finite mean, so --mean is unsteady for {some(meanless)}; "
            "prefer --quantiles 0.5"
        )
    summary = summary_table(paths, cells, results.recipes, options.shares, options.mean)
    return summary, paths.panel.origin


def _history_of(
    values: Panel, history: Panel | None, results: Results, saved: Saved
) -> Panel | None:
    """The history's series in the order of the values, on their saved calendars."""
    needs = results.recipes.reach > 0
    if history is None:
        if needs.any():
            raise UsageError(
                "undoing differences needs earlier levels: give --history "
                f"({some(values.names[needs].tolist())})."
            )
        return None
    renames = read_renames(saved.rename, Reading())
    places = positions(values.names, history.names)
    if renames:
        new_names = texts(renames.get(name, name) for name in values.names)
        places = np.where(places >= 0, places, positions(new_names, history.names))
    if (lacking := needs & (places < 0)).any():
        spare = np.delete(history.names, places[places >= 0])
        raise InputError(
            f"{history.origin.label} lacks the series "
            f"{some(with_hints(values.names[lacking], spare))}. Add them, follow them with "
            "--rename OLD=NEW, or leave them out with --exclude."
        )
    history = history.select(places.clip(0))
    if (places < 0).any():
        cells = history.as_cells()
        history = history.with_cells(np.where(cells.runs.spread(places >= 0), cells.values, np.nan))
    return on_saved_calendars(replace(history, names=values.names), results.sample)
