"""The charts of each series' view. The series are fitted again for their curves."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.names import positions
from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import take
from ergtrans.diagnostics.battery import unitless_increments
from ergtrans.estimation.estimator import Estimator
from ergtrans.estimation.results import Results
from ergtrans.execution.run import SLOW, STEADY, Run
from ergtrans.models.registry import IID
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.columns import objects
from ergtrans.options.estimation import Settings
from ergtrans.report.charts import Chart
from ergtrans.report.pages import drawings
from ergtrans.report.pages.drawings import Curve, History
from ergtrans.report.pages.histories import dates_of
from ergtrans.report.pages.season import season_chart
from ergtrans.saved.supplier import Supplier
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.workflows import bootstrap


def charts_by_series(
    source: Source,
    results: Results,
    settings: Settings,
    run: Run,
    resampling: bootstrap.Resampling | None,
) -> list[list[Chart]]:
    """For the series of `results`."""
    supplier = Supplier.refitting(Estimator(settings.for_curves()), results)
    chosen = source.select(positions(results.names, source.names))
    pace = SLOW if supplier.pace.slow else replace(STEADY, slow=resampling is not None)
    parts = run.over_parts("Charting", _Job(supplier, resampling), chosen, results, pace)
    return [charts for part in parts for charts in part]


@dataclass(frozen=True)
class _Refit:
    curves: dict[int, Curve]  # by series
    influential: dict[int, Ints]  # periods


@dataclass(frozen=True)
class _Job:
    supplier: Supplier
    resampling: bootstrap.Resampling | None

    def __call__(self, panel: Panel, results: Results | None) -> list[list[Chart]]:
        assert results is not None
        panel = self.supplier.placed(panel, results)
        refits = {spec: self._refit(panel, results, spec) for spec in ("ergodic", "boxcox")}
        charts = self._replicate_charts(panel, results)
        for block in panel.blocks:
            found = results[block.series]
            increments = unitless_increments(block, found)
            by_code = unitless_increments(block, _as_coded(found))
            for member, series in enumerate(block.series.tolist()):
                if not np.isnan(block.values[member]).all():
                    history = _history(block, member, increments[member], by_code[member], refits)
                    curves = {
                        spec: refit.curves[series]
                        for spec, refit in refits.items()
                        if series in refit.curves
                    }
                    charts[series] += _charts(block, history, curves, found[member : member + 1])
        return charts

    def _refit(self, panel: Panel, results: Results, spec: str) -> _Refit:
        """Under a series' own spec with its own model, and under the other for comparison."""
        is_own = results.method.spec == spec
        asked = replace(
            results,
            method=replace(results.method, spec=objects(spec, len(panel))),
            estimates=results.estimates.updated(~is_own, model=IID),
        )
        has_dates = is_own & (results.estimates.fragile >= 0)
        refit = _Refit({}, {})
        for fitted in self.supplier.estimation(panel, asked).fits:
            fit = fitted.fit
            grid, loglik = np.broadcast_arrays(*fit.curve())
            for member in np.flatnonzero(~fit.failed).tolist():
                refit.curves[fitted.series[member]] = Curve(grid[member], loglik[member])
            if has_dates[fitted.series].any():
                increments = fit.robust(results.method.level[0]).influential
                for series, found in zip(fitted.series.tolist(), increments, strict=True):
                    refit.influential[series] = found[found >= 0] + sum(fit.increments.lags)
        return refit

    def _replicate_charts(self, panel: Panel, results: Results) -> list[list[Chart]]:
        charts: list[list[Chart]] = [[] for _ in range(len(panel))]
        if self.resampling is None:
            return charts
        found = bootstrap.Job(self.supplier, self.resampling, keep_draws=True)(panel, results)
        for series in np.flatnonzero(found.spread.replicates).tolist():
            draws = take(found.draws, found.draws["series"] == panel.names[series])
            one = slice(series, series + 1)
            if self.resampling.method == "rolling":
                ends = draws["end"].astype("datetime64" if panel.timeline.is_dated else np.int64)
                charts[series].append(drawings.rolling(ends, draws["lambda"], results[one]))
            else:
                chart = drawings.replicates(draws["lambda"], results[one], found.spread[one])
                charts[series].append(chart)
        return charts


def _as_coded(results: Results) -> Results:
    """With the power of each series' code, or with none."""
    return results.with_recipes(slice(None), lam=np.nan, family=BoxCox.name)


def _history(
    block: Block, member: int, increments: Floats, by_code: Floats, refits: dict[str, _Refit]
) -> History:
    first, last = (int(ends[member]) for ends in block.extent)
    span, series = slice(first, last + 1), block.series[member]
    known = (refit.influential[series] for refit in refits.values() if series in refit.influential)
    return History(
        dates=dates_of(block, member)[span],
        levels=block.values[member, span],
        increments=increments[span],
        by_code=by_code[span],
        influential=next(known, np.empty(0, dtype=np.int64)) - first,
    )


def _charts(block: Block, history: History, curves: dict[str, Curve], one: Results) -> list[Chart]:
    charts = [drawings.levels(history)]
    if not np.isnan(one.estimates.lam[0]) and curves:
        charts.append(drawings.profile(curves, one))
    charts += drawings.increments(history, one)
    lag = max(int(one.recipes.seasonal[0]), int(one.overlooked_season[0]))
    charts += season_chart(history.dates, history.levels, lag, block.calendar)
    return charts + drawings.shape(history.increments, lag)
