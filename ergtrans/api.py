"""The Python functions. Keywords are the command line's options: `fill_gaps=2` for `--fill-gaps 2`.

Data may be a DataFrame, a Series, an array with time down its rows, or a path.
"""

import logging
import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ergtrans.data.panel import Origin, Source
from ergtrans.data.table import Table, stack
from ergtrans.diagnostics.judging import Checking
from ergtrans.errors import ErgtransWarning
from ergtrans.execution.notices import Notices
from ergtrans.execution.run import Run
from ergtrans.io.formats.in_memory import as_dataframe, name_of
from ergtrans.io.reader import is_path, read_source
from ergtrans.io.writing.to_pandas import dataframe_of
from ergtrans.options.declaration import Options
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching, Saved
from ergtrans.options.workers import Workers
from ergtrans.studies import processes
from ergtrans.workflows import backtest as backtesting
from ergtrans.workflows import bootstrap as resampling
from ergtrans.workflows import compare as comparing
from ergtrans.workflows import diagnose as diagnosing
from ergtrans.workflows import estimate as estimating
from ergtrans.workflows import factors as factoring
from ergtrans.workflows import invert as inverting
from ergtrans.workflows import transform as transforming


def read_panel(path: Any, **options: Any) -> pd.DataFrame:
    """A file as one column a series, indexed by time. The codes are in `.attrs["tcodes"]`."""
    (reading,) = _groups(options, Reading)
    return _indexed(_read(path, reading))


def estimate(data: Any, **options: Any) -> pd.DataFrame:
    """The λ table: one row a series."""
    return _estimated(data, options, "table")


def profiles(data: Any, **options: Any) -> pd.DataFrame:
    """The profile log-likelihood curves: `series`, `lambda`, `loglik`."""
    return _estimated(data, options, "profiles")


def parameters(data: Any, **options: Any) -> pd.DataFrame:
    """The fitted models: `series`, `name`, `value`."""
    return _estimated(data, options, "parameters")


def transform(data: Any, using: Any = None, **options: Any) -> pd.DataFrame:
    """The transformed panel. Without `using`, λ is estimated first."""
    groups = _groups(
        options | {"using": using}, Settings, Saved, Reading, transforming.Transforming, Workers
    )
    settings, saved, reading, own, workers = groups
    source = _read(data, reading)
    blocks = list(
        transforming.transform(source, settings, saved, reading, own, Run(workers, _Warnings()))
    )
    if own.output_layout == "long":
        return dataframe_of(stack(map(transforming.long_table, blocks)))
    return _shaped_like(data, transforming.wide_table(blocks), source.origin)


def invert(data: Any, using: Any = None, history: Any = None, **options: Any) -> pd.DataFrame:
    """Transformed values back in levels, continuing `history`."""
    saved, reading, own = _groups(
        options | {"using": using, "history": history}, Saved, Reading, inverting.Inverting
    )
    table, origin = inverting.invert(data, saved, reading, own, _Warnings())
    return _shaped_like(data, table, origin)


def diagnose(data: Any, using: Any = None, **options: Any) -> pd.DataFrame:
    """Tests of each transformed series, with flags and advice."""
    *groups, workers = _groups(
        options | {"using": using}, Settings, Saved, Reading, Checking, Workers
    )
    settings, saved, reading, own = groups
    run = Run(workers, _Warnings())
    return dataframe_of(
        diagnosing.diagnose(_read(data, reading), settings, saved, reading, own, run).checks
    )


def bootstrap(data: Any, using: Any = None, **options: Any) -> pd.DataFrame:
    """The spread of λ̂ over resampled blocks, sub-samples or rolling windows."""
    *groups, workers = _groups(
        options | {"using": using}, Settings, Saved, Reading, resampling.Resampling, Workers
    )
    settings, saved, reading, own = groups
    blocks = resampling.bootstrap(
        _read(data, reading), settings, saved, reading, own, Run(workers, _Warnings())
    )
    return dataframe_of(stack(block.summary for block in blocks))


def compare(old: Any, new: Any, **options: Any) -> pd.DataFrame:
    """What changed between two λ tables."""
    own, matching = _groups(options, comparing.Comparing, Matching)
    return dataframe_of(comparing.compare(old, new, own, matching, _Warnings()))


def simulate(process: str, **options: Any) -> pd.DataFrame:
    """Seeded paths of gbm, abm, ou, gou or power, with their codes in `.attrs["tcodes"]`."""
    (own,) = _groups(options, processes.Simulation)
    return _indexed(processes.simulate(process, own, _Warnings()))


def factors(data: Any, **options: Any) -> pd.DataFrame:
    """Loadings and marginal R² for each spec, factor and series."""
    own, settings, reading, workers = _groups(
        options, factoring.FactorStudy, Settings, Reading, Workers
    )
    return dataframe_of(
        factoring.factors(
            _read(data, reading).whole(), settings, own, Run(workers, _Warnings())
        ).loadings
    )


def backtest(data: Any, **options: Any) -> pd.DataFrame:
    """Scores of one-step forecasts for each spec and series."""
    own, settings, reading, workers = _groups(
        options, backtesting.Backtesting, Settings, Reading, Workers
    )
    return dataframe_of(
        backtesting.backtest(
            _read(data, reading).whole(), settings, own, Run(workers, _Warnings())
        ).series
    )


class _Warnings(Notices):
    def note(self, text: str) -> None:
        logging.getLogger("ergtrans").info(text)

    def notes(self, label: str, texts: Iterable[str]) -> None:
        for text in texts:
            self.caution(f"{label}: {text}")

    def caution(self, text: str) -> None:
        warnings.warn(text, ErgtransWarning, stacklevel=2)


def _groups(options: dict[str, Any], *kinds: type[Options]) -> list[Any]:
    groups = [kind.take(options) for kind in kinds]
    if options:
        raise TypeError(f"unexpected keyword argument {next(iter(options))!r}")
    return groups


def _read(data: Any, reading: Reading) -> Source:
    source = read_source(data, reading)
    _Warnings().notes(source.origin.label, source.origin.notes)
    return source


def _estimated(data: Any, options: dict[str, Any], part: str) -> pd.DataFrame:
    settings, matching, reading, workers = _groups(options, Settings, Matching, Reading, Workers)
    run = Run(workers, _Warnings())
    blocks = estimating.estimate(
        _read(data, reading), settings, run, matching, part == "profiles", part == "parameters"
    )
    return dataframe_of(stack(getattr(block, part) for block in blocks))


def _indexed(source: Source) -> pd.DataFrame:
    panel, timeline = source.whole(), source.timeline
    index = None if timeline.name is None else pd.Index(timeline.stamps, name=timeline.name)
    frame = pd.DataFrame(panel.values.T, index=index, columns=panel.names.tolist())
    codes = zip(panel.names.tolist(), panel.tcodes.tolist(), strict=True)
    frame.attrs = {
        "tcodes": {name: code for name, code in codes if code},
        "calendar": timeline.calendar,
    }
    return frame


def _shaped_like(data: Any, table: Table, origin: Origin) -> pd.DataFrame:
    """Where the time was the index of a DataFrame, it is the index of the result too."""
    if is_path(data) or origin.lines is None or origin.facts["layout"] != "wide":
        return dataframe_of(table)
    given = as_dataframe(data)
    if not origin.time_columns or max(origin.time_columns) < given.index.nlevels:
        table = dict(list(table.items())[bool(origin.time_columns) :])
        frame = dataframe_of(table).set_axis(given.index[origin.lines - 1])
    else:
        frame = dataframe_of(table)
    labels = {name_of(label): label for label in given.columns.tolist()}
    return frame.set_axis(pd.Index([labels.get(name, name) for name in table]), axis=1)
