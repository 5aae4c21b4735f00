"""The charts of each series of a panel."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, take
from ergtrans.diagnostics import memory
from ergtrans.diagnostics.battery import unitless_increments
from ergtrans.estimation.curves import profile_table
from ergtrans.estimation.estimator import Estimator
from ergtrans.estimation.results import Results
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Array, Floats, groups
from ergtrans.numerics.columns import objects
from ergtrans.numerics.tails import chi2_quantile
from ergtrans.numerics.unit_root import standardise
from ergtrans.options.estimation import Settings
from ergtrans.report.charts import Chart, Trace, histogram, line
from ergtrans.saved.supplier import Supplier
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.workflows import bootstrap
from ergtrans.workflows.diagnose import CORRELATION_LAGS

_QQ_POINTS = 120
_PROFILE_DEPTH = 25.0


def charts_by_series(
    panel: Panel,
    results: Results,
    settings: Settings,
    run: Run,
    resampling: bootstrap.Resampling | None,
) -> list[list[Chart]]:
    plain = settings.for_curves()
    supplier = Supplier.refitting(Estimator(plain), results)
    parts = run.over_parts("Charting", _Job(supplier, resampling), panel, results, supplier.pace)
    return [charts for part in parts for charts in part]


@dataclass(frozen=True)
class _Job:
    supplier: Supplier
    resampling: bootstrap.Resampling | None

    def __call__(self, panel: Panel, results: Results | None) -> list[list[Chart]]:
        assert results is not None
        count = len(panel)
        charts: list[list[Chart]] = [[] for _ in range(count)]
        tcode = np.where(panel.tcodes > 0, panel.tcodes, results.recipes.tcode)
        coded = results.with_recipes(slice(None), lam=np.nan, tcode=tcode, family=BoxCox.name)
        ergodic = self._curves(panel, results, "ergodic", results.estimates.model)
        boxcox = self._curves(panel, results, "boxcox", objects("iid", count))
        draws = {}
        if self.resampling:
            draws = bootstrap.Job(self.supplier, self.resampling, True)(panel, results).draws
        low, high = results.estimates.interval
        for block in self.supplier.placed(panel, results).blocks:
            increments = unitless_increments(block, results[block.series])
            by_code = unitless_increments(block, coded[block.series])
            correlations = memory.acf(increments, CORRELATION_LAGS)
            partial = memory.pacf(correlations)
            # A period that the file lacks borrows a date, so that the line breaks there.
            rows = np.maximum.accumulate(block.rows, axis=1).clip(0)
            all_dates = np.broadcast_to(panel.timeline.stamps[rows], block.values.shape)
            first, last = block.extent
            for member, series in enumerate(block.series.tolist()):
                shown, name = slice(first[member], last[member] + 1), panel.names[series]
                dates, levels = all_dates[member, shown], block.values[member, shown]
                if np.isnan(levels).all():
                    continue
                charts[series] = [Chart("Levels", [line(dates, levels, "ink")])]
                if name in ergodic:
                    interval, level = (low[series], high[series]), results.method.level[series]
                    charts[series].append(
                        _profile(ergodic[name], boxcox.get(name), interval, level)
                    )
                charts[series] += _increments(
                    dates,
                    increments[member, shown],
                    by_code[member, shown],
                    results.recipes.lam[series],
                    tcode[series],
                )
                charts[series] += _shape(increments[member], correlations[member], partial[member])
                if draws:
                    charts[series] += _resampled(
                        take(draws, draws["series"] == name),
                        results.method.bounds_of(series),
                        self.resampling,
                    )
        return charts

    def _curves(self, panel: Panel, results: Results, spec: str, model: Array) -> dict[str, Table]:
        asked = replace(
            results,
            method=replace(results.method, spec=objects(spec, len(panel))),
            estimates=replace(results.estimates, model=model),
        )
        curves = profile_table(self.supplier.estimation(self.supplier.placed(panel, asked), asked))
        return {name: take(curves, rows) for name, rows in groups(curves["series"])}


def _profile(
    ergodic: Table, boxcox: Table | None, interval: tuple[float, float], level: float
) -> Chart:
    curves = {"ergodic": (ergodic, "differences"), "boxcox": (boxcox, "levels (Box-Cox)")}
    traces = [
        Trace("line", curve["lambda"], curve["loglik"] - curve["loglik"].max(), colour, name)  # type: ignore[arg-type]
        for colour, (curve, name) in curves.items()
        if curve
    ]
    depth = np.clip(-min(trace.y.min() for trace in traces), 4, _PROFILE_DEPTH)
    return Chart(
        "Profile log-likelihood",
        traces,
        x_title="λ",
        y_range=(-float(depth), float(depth) / 15),
        x_band=None if np.isnan(interval[0]) else (float(interval[0]), float(interval[1])),
        y_lines=[-chi2_quantile(float(level)) / 2],
        caption=(
            "The shade is the interval in the table. The dotted line cuts the paper's interval."
        ),
    )


def _increments(dates: Array, own: Floats, by_code: Floats, lam: float, tcode: int) -> list[Chart]:
    coded = Chart(
        f"Increments under tcode {tcode}" if tcode > 0 else "Increments of the levels",
        [line(dates, _scores(by_code), "tcode")],
        y_title="sd",
    )
    if np.isnan(lam):
        return [coded]
    return [
        coded,
        Chart(f"Increments under λ = {lam:.2f}", [line(dates, _scores(own))], y_title="sd"),
    ]


def _scores(values: Floats) -> Floats:
    return standardise(values[None])[0][0].round(2)


def _shape(values: Floats, correlations: Floats, partial: Floats) -> list[Chart]:
    ordered = np.sort(_scores(values))
    ordered = ordered[~np.isnan(ordered)]
    count = len(ordered)
    if count < 3:
        return []
    # Every point in the tails, where they matter, and a sample between.
    ranks = np.unique(
        np.r_[:15, np.linspace(0, count - 1, _QQ_POINTS - 30).round(), count - 15 : count].clip(
            0, count - 1
        )
    ).astype(int)
    normal = ndtri((ranks + 0.5) / count)
    ends, band = normal[[0, -1]], 1.96 / count**0.5
    lags = np.arange(1, len(correlations) + 1)
    return [
        Chart(
            "Normal Q–Q",
            [Trace("line", ends, ends, "tcode"), Trace("points", normal, ordered[ranks])],
            "normal quantile",
            "sd",
        ),
        Chart(
            "Autocorrelation",
            [
                Trace("bars", lags, correlations, name="ACF"),
                Trace("bars", lags, partial, "accent", "PACF"),
            ],
            "lag",
            y_lines=[-band, band],
        ),
    ]


def _resampled(
    draws: Table, bounds: tuple[float, float], options: bootstrap.Resampling | None
) -> list[Chart]:
    low, high = bounds
    if not len(draws["lambda"]) or options is None:
        return []
    if options.method != "rolling":
        return [
            Chart(
                f"λ̂ in {len(draws['lambda']):,} {options.method} replicates",
                [histogram(draws["lambda"], low, high, "ergodic", bins=20)],
                "λ",
            )
        ]
    ends = draws["end"].astype("datetime64[s]" if "-" in draws["end"][0][1:] else np.int64)
    margin = (high - low) / 20
    return [
        Chart(
            "λ̂ in a rolling window",
            [line(ends, draws["lambda"])],
            "end of the window",
            "λ",
            (low - margin, high + margin),
        )
    ]
