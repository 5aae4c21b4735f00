"""`diagnose`: test each transformed series, and the residuals of its model."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.lanes import find_lanes
from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import COUNT, FLAG, NUMBER, TEXT, Table, blank, put, stack
from ergtrans.data.window import seen_rows
from ergtrans.diagnostics.judging import CHECKS, Checking, judge
from ergtrans.errors import some
from ergtrans.estimation.fit import Fitted
from ergtrans.execution.run import SLOW, STEADY, Run
from ergtrans.models.spec import MIN_INCREMENTS
from ergtrans.numerics.arrays import Floats
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved import lambda_table
from ergtrans.saved.lambda_table import interval_of, recipes_of
from ergtrans.workflows.estimate import Statuses, by_series
from ergtrans.workflows.recipes import Tables

CORRELATION_LAGS = 20
_COLUMNS = {
    "series": TEXT, "lambda": NUMBER, "order": COUNT, "model": TEXT, "n_obs": COUNT,
    "shapiro_p": NUMBER, "adf_p": NUMBER, "adf_edge": TEXT, "kpss_p": NUMBER, "kpss_edge": TEXT,
    "ljung_box_p": NUMBER, "acf1": NUMBER, "pacf2": NUMBER, "memory_d": NUMBER, "memory_p": NUMBER,
    "residual_shapiro_p": NUMBER, "residual_ljung_box_p": NUMBER, "squared_ljung_box_p": NUMBER,
    "arch_p": NUMBER, "width": NUMBER, "curvature": NUMBER, "signal": NUMBER,
    **dict.fromkeys((*CHECKS, "passed"), FLAG), "status": TEXT, "note": TEXT,
}  # fmt: skip


@dataclass(frozen=True)
class Diagnosis:
    checks: Table
    table: Table  # the λ table that was checked
    correlations: Table


def diagnose(
    source: Source,
    settings: Settings,
    saved: Saved,
    reading: Reading,
    options: Checking,
    run: Run,
    correlations: bool = False,
) -> Diagnosis:
    tables, source, rows = Tables.prepare(
        source, settings, saved, reading, run.notices, refits=True
    )
    pace = SLOW if tables.pace.slow else STEADY
    blocks = list(run.over_blocks("Diagnosing", _Job(tables, correlations), source, rows, pace))
    checks, table = stack(block.checks for block in blocks), stack(block.table for block in blocks)
    judge(checks, table, options)
    statuses = Statuses()
    statuses.add(table)
    statuses.tell(run.notices)
    if failed := checks["series"][checks["passed"] == 0].tolist():
        run.notices.warn(
            f"{len(failed):,} of {len(source.names):,} series fail one of "
            f"{', '.join(options.required)}: {some(failed)}"
        )
    return Diagnosis(checks, table, stack(block.correlations for block in blocks))


def increments_in_own_units(
    panel: Panel, table: Table
) -> list[tuple[np.ndarray, np.ndarray, Floats]]:
    """For each lane: its series, its rows, and the increments of x divided by its typical size."""
    recipes = recipes_of(table)
    seen = np.ones(panel.values.shape, dtype=bool)
    windows = list(zip(table["window"].tolist(), table["skip"].tolist(), strict=True))
    for window, skip in set(windows) - {("", "")}:
        own = [made == (window, skip) for made in windows]
        seen[own] = seen_rows(panel.timeline, *lambda_table.window_ends(window), (skip,))
    shifted = np.where(seen, panel.values + recipes.shift[:, None], np.nan)
    with np.errstate(invalid="ignore"):
        size = np.nansum(np.abs(shifted), axis=1) / (~np.isnan(shifted)).sum(axis=1)
    shifted /= np.where(size > 0, size, 1)[:, None]
    plain = replace(recipes, shift=0 * recipes.shift, normalize=0 * recipes.normalize > 0)
    lanes = find_lanes(panel.timeline, panel.values, table["step"])
    return [
        (lane.series, lane.rows, plain[lane.series].apply(lane.gather(shifted))) for lane in lanes
    ]


@dataclass(frozen=True)
class _Job:
    tables: Tables
    correlations: bool

    def __call__(self, panel: Panel, rows: Table) -> Diagnosis:
        from ergtrans.diagnostics import memory

        fits: list[Fitted] = []
        table = self.tables.refitted(panel, rows, fits.append)
        checks = blank(_COLUMNS | {"kpss_tail": NUMBER}, len(panel))
        checks |= {
            name: table[name].copy()
            for name in ("series", "lambda", "order", "model", "curvature", "status")
        }
        checks["note"] = np.where(table["status"] == lambda_table.OK, "", table["note"])
        low, high = interval_of(table)
        checks["width"] = high - low
        curves = []
        for series, _, values in increments_in_own_units(panel, table):
            count = (~np.isnan(values)).sum(axis=1)
            checks["n_obs"][series] = count
            varies = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1) > 1e-13
            series, values = (
                series[varies & (count >= MIN_INCREMENTS)],
                values[varies & (count >= MIN_INCREMENTS)],
            )
            if len(series):
                put(checks, series, _test_increments(values))
            if len(series) and self.correlations:
                acf = memory.acf(values, CORRELATION_LAGS)
                lags = np.tile(np.arange(1, CORRELATION_LAGS + 1), len(series))
                curves.append(
                    {
                        "row": np.repeat(series, CORRELATION_LAGS),
                        "lag": lags,
                        "acf": acf.ravel(),
                        "pacf": memory.pacf(acf).ravel(),
                    }
                )
        for fitted in fits:
            lam = table["lambda"][fitted.rows]
            put(
                checks,
                fitted.rows,
                _test_residuals(fitted, np.where(np.isnan(lam), fitted.fit.lam, lam)),
            )
        kinds = {"lag": COUNT, "acf": NUMBER, "pacf": NUMBER}
        return Diagnosis(
            checks, table, by_series(panel, curves, kinds) if self.correlations else {}
        )


def _test_increments(values: Floats) -> Table:
    from ergtrans.diagnostics import memory, normality, stationarity

    centred = values - np.nanmean(values, axis=1, keepdims=True)
    acf = memory.acf(values, 2)
    shapiro, ljung_box = normality.shapiro_p(values), memory.ljung_box_p(values)
    return {
        "shapiro_p": shapiro,
        **dict(zip(("adf_p", "adf_edge"), stationarity.adf(values), strict=True)),
        **dict(zip(("kpss_p", "kpss_edge", "kpss_tail"), stationarity.kpss(values), strict=True)),
        "ljung_box_p": ljung_box,
        "acf1": acf[:, 0],
        "pacf2": memory.pacf(acf)[:, 1],
        **dict(zip(("memory_d", "memory_p"), memory.long_memory(values), strict=True)),
        "signal": np.nanstd(values, axis=1),
        # Without a model of the dynamics, the residuals are the centred increments.
        "residual_shapiro_p": shapiro,
        "residual_ljung_box_p": ljung_box,
        "squared_ljung_box_p": memory.ljung_box_p(centred**2),
        "arch_p": memory.arch_p(centred),
    }


def _test_residuals(fitted: Fitted, lam: Floats) -> Table:
    from ergtrans.diagnostics import memory, normality

    model = fitted.fit.fitted(lam)
    if fitted.fit.spec.is_iid or not model.is_normal:
        return {}
    residuals = model.residuals
    return {
        "residual_shapiro_p": normality.shapiro_p(residuals),
        "residual_ljung_box_p": memory.ljung_box_p(residuals, model.arma_lags),
        "squared_ljung_box_p": memory.ljung_box_p(residuals**2, model.garch_lags),
        "arch_p": memory.arch_p(residuals, model.arma_lags),
    }
