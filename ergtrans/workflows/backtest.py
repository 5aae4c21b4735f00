"""`backtest`: expanding one-step forecasts under each spec, scored by MASE."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Literal

import numpy as np

from ergtrans.data.names import positions
from ergtrans.data.panel import Panel
from ergtrans.data.table import Table, filled, from_rows, stack, texts
from ergtrans.data.wide import WidePanel
from ergtrans.errors import InputError, UsageError, some
from ergtrans.estimation.estimator import Estimator
from ergtrans.execution.run import Run
from ergtrans.factor_models.sample import Factoring, mention_missing_codes, settings_for, windowed
from ergtrans.io.side_tables import read_groups
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.declaration import TableLike, option
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.transforms.recipe import Recipes
from ergtrans.workflows.estimate import all_results
from ergtrans.workflows.transform import applied

ALL = "All"
_FEWEST_PERIODS = 20
_FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True)
class Backtesting(Factoring):
    """Backtest"""

    origins: int = option(48, "How many of the last periods to forecast.", "N", least=1)
    forecaster: Literal["dfm", "ar"] = option(
        "dfm", "The dynamic factor model, or an AR for each series."
    )
    lags: int = option(4, "Lags of the AR forecaster.", "P", least=0, most=100)
    protocol: Literal["realtime", "paper"] = option(
        "realtime",
        "λ from the past alone and errors in levels; or the paper's whole-sample λ and own scales.",
    )
    groups: TableLike = option(None, "A table of series and their groups.", "FILE")


@dataclass(frozen=True)
class Backtest:
    series: Table
    summary: Table
    forecasts: Table


@dataclass(frozen=True)
class _Outcome:
    """One spec's forecasts. Arrays are (series, origins)."""

    forecast: Floats
    actual: Floats
    low: Floats
    high: Floats
    error: Floats  # absolute, and scaled as in MASE
    crps: Floats  # scaled likewise

    @property
    def covered(self) -> Floats:
        return np.where(
            np.isnan(self.error + self.low + self.high),
            np.nan,
            (self.low <= self.actual) & (self.actual <= self.high),
        )


def backtest(panel: Panel, settings: Settings, options: Backtesting, run: Run) -> Backtest:
    from ergtrans.forecasting.backtesting import scoring

    if settings.previous is not None and not settings.keeps_codes:
        raise UsageError(
            "in a backtest, --previous takes only tcode: a saved table may have seen the future."
        )
    mention_missing_codes(panel, options, run.notices)
    panel = windowed(panel, settings)
    settings = replace(settings, start=None, end=None).for_recipes_only()
    targets = _targets(panel, options.origins)
    groups = _groups(panel, options, run)
    scored, tasks = {}, []
    for spec in options.specs:
        own, recipes = settings_for(spec, settings), None
        if options.protocol == "paper":
            recipes = all_results(panel, own, run.quietly()).recipes
        scored[spec] = panel if recipes is None else applied(panel, recipes)
        tasks += [
            partial(_forecast, scored[spec].cut(slice(row + 1)), own, recipes, options)
            for row in targets.tolist()
        ]
    results = run.over_tasks("Forecasting", list(tasks))
    if stalled := sum(not converged for _, converged in results):
        run.notices.warn(
            f"{stalled} of {len(results)} factor models stopped before they converged; see "
            "--max-iterations"
        )
    outcomes = {}
    for number, (spec, truth) in enumerate(scored.items()):
        points = np.stack(
            [own for own, _ in results[number * len(targets) :][: len(targets)]], axis=1
        )
        actual, scale = (
            truth.values[:, targets],
            _naive_error(truth.cut(slice(targets[0])))[:, None],
        )
        error, crps = (
            np.abs(actual - points[..., 0]) / scale,
            scoring.crps(points[..., 1:], actual) / scale,
        )
        outcomes[str(spec)] = _Outcome(
            points[..., 0], actual, points[..., 3], points[..., -3], error, crps
        )
    if unscored := panel.names[
        np.any([np.isnan(own.error).all(axis=1) for own in outcomes.values()], axis=0)
    ].tolist():
        run.notices.warn(
            f"{len(unscored):,} series have too few values to be scored: {some(unscored)}"
        )
    base = outcomes.get("tcode") if options.protocol == "realtime" else None
    series = {
        spec: _by_series(spec, panel.names, groups, own, base) for spec, own in outcomes.items()
    }
    labels = [ALL, *(name for name in dict.fromkeys(groups.tolist()) if name not in ("", ALL))]
    summary = [
        _by_group(
            spec,
            label,
            (groups == label) | (label == ALL),
            outcomes[spec],
            series[spec],
            base,
            settings.level,
        )
        for label, spec in product(labels, outcomes)
    ]
    forecasts = [_forecast_rows(spec, panel, targets, own) for spec, own in outcomes.items()]
    return Backtest(stack(series.values()), from_rows(summary), stack(forecasts))


def _targets(panel: WidePanel, origins: int) -> Ints:
    rows = np.flatnonzero((panel.timeline.slots >= 0) & ~np.isnan(panel.values).all(axis=0))
    if len(rows) - origins < _FEWEST_PERIODS:
        raise InputError(
            f"{panel.origin.label}: {origins} origins leave {max(len(rows) - origins, 0)} of its "
            f"{len(rows)} periods to train on, and the minimum is {_FEWEST_PERIODS}. Lower "
            "--origins."
        )
    return rows[-origins:]


def _groups(panel: Panel, options: Backtesting, run: Run) -> Array:
    if options.groups is None:
        return filled("", len(panel))
    known = read_groups(options.groups, Reading())
    places = positions(panel.names, texts(known))
    if (places < 0).any():
        run.notices.note(f"--groups has no group for {some(panel.names[places < 0].tolist())}")
    return np.append(texts(known.values()), "")[places]


def _forecast(
    known: WidePanel, settings: Settings, fixed: Recipes | None, options: Backtesting
) -> tuple[Floats, bool]:
    """The median and quantiles for the last row, from the rows before it.

    `known` is transformed already if the recipes are `fixed`, and in levels otherwise.
    """
    from scipy.special import ndtri

    from ergtrans.forecasting.backtesting import forecasters

    values = known.values.copy()
    values[:, -1] = np.nan
    past = replace(known, values=values)
    recipes = fixed or Estimator(settings)(past.cut(slice(-1))).results.recipes
    transformed = applied(past, recipes) if fixed is None else past
    if options.forecaster == "ar":
        forecast = forecasters.by_autoregression(transformed, past, options.lags, options.outliers)
    else:
        forecast = forecasters.by_factors(transformed, recipes, options)
    if fixed is None:
        return forecasters.in_levels(forecast, past, recipes), forecast.converged
    return forecast.mean[:, None] + forecast.sd[:, None] * np.append(
        0, ndtri(forecasters.SHARES)
    ), forecast.converged


def _naive_error(training: WidePanel) -> Floats:
    """The mean absolute change in the first training window."""
    from ergtrans.forecasting.backtesting.scoring import mean_of

    scale = np.full(len(training), np.nan)
    for block in training.blocks:
        scale[block.series] = mean_of(np.abs(np.diff(block.values, axis=1)), axis=1)
    return np.where(scale > 0, scale, np.nan)


def _by_series(
    spec: str, names: Array, groups: Array, own: _Outcome, base: _Outcome | None
) -> Table:
    from ergtrans.diagnostics.discoveries import rejected
    from ergtrans.forecasting.backtesting import scoring

    p = scoring.wilcoxon_p(own.error)
    against = np.nan * own.error if base is None else base.error
    both = np.where(np.isnan(own.error + against), np.nan, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = scoring.mean_of(own.error * both, 1) / scoring.mean_of(against * both, 1)
    return {
        "spec": filled(spec, len(names)),
        "series": names,
        "group": groups,
        "mean_mase": scoring.mean_of(own.error, 1),
        "median_mase": scoring.median_of(own.error),
        "wilcoxon_p": p,
        "significant": np.where(np.isnan(p), -1, rejected(p, _FALSE_DISCOVERY_RATE)).astype(
            np.int8
        ),
        "forecasts": (~np.isnan(own.error)).sum(axis=1),
        "crps": scoring.mean_of(own.crps, 1),
        "coverage_90": scoring.mean_of(own.covered, 1),
        "mase_ratio": np.where(np.isfinite(ratio), ratio, np.nan),
        "dm_p": scoring.diebold_mariano(own.error - against)[1],
    }


def _by_group(
    spec: str,
    label: str,
    rows: Array,
    own: _Outcome,
    series: Table,
    base: _Outcome | None,
    level: float,
) -> dict[str, object]:
    """Errors are pooled over the group's series and the origins, as in the paper."""
    from ergtrans.forecasting.backtesting import scoring

    errors, significant = own.error[rows], series["significant"][rows]
    against = np.nan * errors if base is None else base.error[rows]
    low, high = scoring.ratio_interval(errors, against, level)
    statistic, p = scoring.diebold_mariano(scoring.mean_of(errors - against, axis=0))
    return {
        "spec": spec,
        "group": label,
        "n_series": int(rows.sum()),
        "mean_mase": float(scoring.mean_of(errors)),
        "median_mase": float(scoring.median_of(errors.ravel())),
        "share_significant": float(scoring.mean_of(np.where(significant < 0, np.nan, significant))),
        "crps": float(scoring.mean_of(own.crps[rows])),
        "coverage_90": float(scoring.mean_of(own.covered[rows])),
        "mase_ratio": scoring.geometric_ratio(errors, against)[0],
        "ratio_low": low,
        "ratio_high": high,
        "crps_ratio": np.nan
        if base is None
        else scoring.geometric_ratio(own.crps[rows], base.crps[rows])[0],
        "dm_statistic": float(statistic),
        "dm_p": float(p),
    }


def _forecast_rows(spec: str, panel: Panel, targets: Ints, own: _Outcome) -> Table:
    series, origins = np.nonzero(~np.isnan(own.forecast))
    numbers = {
        name: getattr(own, name)[series, origins] for name in ("forecast", "actual", "low", "high")
    }
    return {
        "spec": filled(spec, len(series)),
        "series": panel.names[series],
        "date": panel.timeline.stamps[targets[origins]],
    } | numbers
