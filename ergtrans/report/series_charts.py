"""The charts of each series of a panel."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, filled, stack, take
from ergtrans.diagnostics import memory
from ergtrans.estimation.fit import Fitted
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Array, Floats, groups
from ergtrans.numerics.tails import chi2_quantile
from ergtrans.numerics.unit_root import standardise
from ergtrans.options.estimation import Settings
from ergtrans.report.charts import Chart, Trace, histogram, line
from ergtrans.saved.lambda_table import interval_of
from ergtrans.workflows import bootstrap
from ergtrans.workflows.diagnose import CORRELATION_LAGS, increments_in_own_units
from ergtrans.workflows.estimate import profile_rows
from ergtrans.workflows.recipes import Tables

_QQ_POINTS = 120
_PROFILE_DEPTH = 25.0


def charts_by_series(
    panel: Panel,
    table: Table,
    settings: Settings,
    run: Run,
    resampling: bootstrap.Resampling | None,
) -> list[list[Chart]]:
    tables = Tables.of_rows(
        panel, table, replace(settings, brief=True, previous=None, given=frozenset())
    )
    blocks = run.over_blocks("Charting", _Job(tables, resampling), panel, table, tables.pace)
    return [charts for block in blocks for charts in block]


@dataclass(frozen=True)
class _Job:
    tables: Tables
    resampling: bootstrap.Resampling | None

    def __call__(self, panel: Panel, table: Table) -> list[list[Chart]]:
        charts: list[list[Chart]] = [[] for _ in range(len(panel))]
        count = len(panel)
        coded = table | {
            "lambda": np.full(count, np.nan),
            "tcode": np.where(panel.tcodes > 0, panel.tcodes, table["tcode"]),
        }
        ergodic = self._curves(panel, table | {"spec": filled("ergodic", count)})
        boxcox = self._curves(
            panel, table | {"spec": filled("boxcox", count), "model": filled("iid", count)}
        )
        draws = (
            bootstrap.Job(self.tables, self.resampling, True)(panel, table).draws
            if self.resampling
            else {}
        )
        low, high = interval_of(table)
        lanes = zip(
            increments_in_own_units(panel, table),
            increments_in_own_units(panel, coded),
            strict=True,
        )
        for (series, rows, own), (_, _, by_code) in lanes:
            real = rows >= 0
            # A period that the file lacks borrows a date, so that the line breaks there.
            dates = panel.timeline.stamps[np.maximum.accumulate(rows).clip(0)]
            correlations = memory.acf(own, CORRELATION_LAGS)
            partial = memory.pacf(correlations)
            for place, row in enumerate(series.tolist()):
                levels = np.where(real, panel.values[row, rows], np.nan)
                if np.isnan(levels).all():
                    continue
                shown = slice(*np.flatnonzero(~np.isnan(levels))[[0, -1]] + [0, 1])
                charts[row] = [Chart("Levels", [line(dates[shown], levels[shown], "ink")])]
                if row in ergodic:
                    charts[row].append(
                        _profile(
                            ergodic[row],
                            boxcox.get(row),
                            (low[row], high[row]),
                            table["level"][row],
                        )
                    )
                charts[row] += _increments(
                    dates[shown],
                    own[place, shown],
                    by_code[place, shown],
                    table["lambda"][row],
                    coded["tcode"][row],
                )
                charts[row] += _shape(own[place], correlations[place], partial[place])
                if draws:
                    charts[row] += _resampled(
                        take(draws, draws["series"] == panel.names[row]),
                        take(table, slice(row, row + 1)),
                        self.resampling,
                    )
        return charts

    def _curves(self, panel: Panel, table: Table) -> dict[int, Table]:
        fits: list[Fitted] = []
        self.tables.refitted(panel, table, fits.append)
        curves = stack(map(profile_rows, fits))
        return (
            {int(row): take(curves, rows) for row, rows in groups(curves["row"])} if curves else {}
        )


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


def _resampled(draws: Table, row: Table, options: bootstrap.Resampling | None) -> list[Chart]:
    low, high = float(row["bound_low"][0]), float(row["bound_high"][0])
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
