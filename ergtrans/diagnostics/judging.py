"""From p-values to the flags and the advice of `diagnose`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ergtrans.diagnostics.battery import Tests
from ergtrans.errors import UsageError
from ergtrans.estimation.results import OK, Flags, Results
from ergtrans.numerics.arrays import Array, Bools, Floats
from ergtrans.options.declaration import Options, TableLike, Texts, option

CHECKS = ("identified", "normal", "stationary", "short_memory", "white", "homoskedastic")
_ABOUT_MEMORY = ("stationary", "short_memory", "white")
# An interval this wide cannot tell log from level.
_WEAK_WIDTH = 0.9
_WHOLE_WIDTH, _MARGIN = 0.99, 4


@dataclass(frozen=True)
class Checking(Options):
    """Checks"""

    alpha: float = option(
        0.05, "The size of each test, or the false discovery rate.", "P", above=0, below=1
    )
    fdr: bool = option(True, "Control the false discovery rate over the panel.")
    require: Texts = option(
        (",".join(CHECKS[:4]),), f"What passed and --strict demand, of {', '.join(CHECKS)}.", "A,B"
    )
    baseline: TableLike = option(
        None, "An earlier result: --strict fails only on checks that were passed there.", "CHECKS"
    )
    margin: bool = option(False, "With --baseline, pass over a check that fails only narrowly.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.margin and self.baseline is None:
            raise UsageError("--margin softens the comparison with --baseline. Give that too.")
        if unknown := [name for name in self.required if name not in CHECKS]:
            raise UsageError(
                f"--require {unknown[0]} is not a check. Choose from {', '.join(CHECKS)}."
            )

    @property
    def required(self) -> list[str]:
        return [
            name.strip().replace("-", "_")
            for item in self.require
            for name in item.split(",")
            if name.strip()
        ]


class Remedy(NamedTuple):
    check: str
    series: Bools  # those that it is for
    text: str


@dataclass(frozen=True)
class Judgement:
    flags: dict[str, Flags]  # by the names of CHECKS
    passed: Bools
    advice: Array
    remedies: list[Remedy]


@dataclass(frozen=True)
class _Thresholds:
    finding: float  # the size of a test whose rejection is bad news
    unit_root: float
    width: float  # of an interval, as a share of the range from log to level

    def eased(self) -> Self:
        """So far that one more period of data seldom takes a series from passing to beyond them."""
        return type(self)(self.finding / _MARGIN, self.unit_root * _MARGIN, _WHOLE_WIDTH)


class _Verdicts(NamedTuple):
    flags: dict[str, Flags]
    no_root: Bools
    drifts: Bools


def _thresholds(options: Checking) -> _Thresholds:
    return _Thresholds(options.alpha, options.alpha, _WEAK_WIDTH)


def _verdicts(tests: Tests, results: Results, limits: _Thresholds, fdr: bool) -> _Verdicts:
    from ergtrans.diagnostics.discoveries import rejected

    def finds(p_values: Floats) -> Bools:
        return rejected(p_values, limits.finding, fdr)

    tested, residuals = tests.were_run, tests.residuals
    # ADF's finding is the good news, so it is not held back by the false discovery rate.
    no_root = tests.adf_p < limits.unit_root
    drifts = finds(tests.kpss_tail)
    forgets = ~finds(tests.ljung_box_p) | (no_root & ~finds(tests.memory_p))
    flags = {
        "identified": _identified(results, limits.width),
        "normal": _flags(~finds(residuals.shapiro_p), tested),
        "stationary": _flags(no_root & ~drifts, tested),
        "short_memory": _flags(forgets, tested),
        "white": _flags(~finds(residuals.ljung_box_p), ~np.isnan(residuals.ljung_box_p)),
        "homoskedastic": _flags(~finds(residuals.arch_p), ~np.isnan(residuals.arch_p)),
    }
    return _Verdicts(flags, no_root, drifts)


def flags_with_margin(tests: Tests, results: Results, options: Checking) -> dict[str, Flags]:
    """False only where a check fails clearly."""
    return _verdicts(tests, results, _thresholds(options).eased(), options.fdr).flags


def judge(tests: Tests, results: Results, options: Checking) -> Judgement:
    """It needs the whole panel, for the false discovery rate."""
    flags, no_root, drifts = _verdicts(tests, results, _thresholds(options), options.fdr)
    tested = tests.were_run
    passed = tested & ~np.any([flags[name] == 0 for name in options.required], axis=0)
    has_estimate = results.status == OK
    advised = results.updated(has_estimate, notes="")
    advised = advised.noted(
        ~tested & has_estimate, "too few increments, or none that vary, to test"
    )
    seasonal = tested & (results.overlooked_season > 0)
    advised = advised.noted(seasonal, "looks seasonal: estimate with --auto or --seasonal auto")
    # A season explains a lasting autocorrelation, and a higher order would not remove it.
    overlaps = (results.recipes.seasonal > 1) & (results.recipes.order == 0)
    remedies = [
        Remedy(check, series & tested & ~(seasonal & (check in _ABOUT_MEMORY)), text)
        for check, series, text in _advice(flags, tests, no_root, drifts, overlaps)
    ]
    for remedy in remedies:
        advised = advised.noted(remedy.series, remedy.text)
    return Judgement(flags, passed, advised.notes, remedies)


def _flags(holds: Bools, known: Bools) -> Flags:
    return np.where(known, holds, -1).astype(np.int8)


def _identified(results: Results, widest: float) -> Flags:
    low, high = results.estimates.interval
    span = np.minimum(results.method.bound_high - results.method.bound_low, 1)
    known = ~np.isnan(high) & ~np.isnan(results.recipes.lam) & (span > 0)
    return _flags(high - low < widest * span, known)


def _advice(
    flags: dict[str, Flags], tests: Tests, no_root: Bools, drifts: Bools, overlaps: Bools
) -> Iterator[tuple[str, Bools, str]]:
    from ergtrans.diagnostics.normality import RELIABLE_UP_TO

    model, higher = tests.residuals, "try a higher --order"
    coloured = (flags["short_memory"] == 1) & (flags["white"] == 0)
    clusters, abnormal = flags["homoskedastic"] == 0, flags["normal"] == 0
    yield (
        "identified",
        flags["identified"] == 0,
        "weak signal: the interval spans nearly all λ from log to level",
    )
    yield "stationary", ~no_root & drifts, f"a unit root remains: {higher}"
    yield (
        "stationary",
        ~no_root & ~drifts & ~overlaps,
        f"ADF cannot rule out a unit root, though KPSS finds none: {higher}",
    )
    yield (
        "stationary",
        ~no_root & ~drifts & overlaps,
        "ADF cannot rule out a unit root, which is common where seasonal differences overlap, and "
        "KPSS finds none: --order 1 suits only a model that needs short memory",
    )
    yield (
        "stationary",
        no_root & drifts,
        f"the mean drifts or breaks (KPSS): {higher}, or a later --start",
    )
    yield (
        "short_memory",
        no_root & (flags["short_memory"] == 0),
        f"autocorrelation dies out slowly: {higher}",
    )
    yield (
        "white",
        coloured & ~model.models_mean,
        "autocorrelated, with short memory: try --model 'arma(1,1)'",
    )
    yield (
        "white",
        coloured & model.models_mean,
        "the residuals are still autocorrelated: try more ARMA terms",
    )
    yield (
        "homoskedastic",
        clusters & ~model.models_variance,
        "volatility clusters: try --model garch",
    )
    yield (
        "homoskedastic",
        clusters & model.models_variance,
        "volatility still clusters after GARCH: try a later --start",
    )
    yield (
        "normal",
        abnormal & ~model.models_tails,
        "not normal: try --model robust, or --skip the outliers",
    )
    yield "normal", abnormal & model.models_tails, "not normal, which the robust model allows for"
    yield (
        "",
        tests.count > RELIABLE_UP_TO,
        f"shapiro_p is approximate above {RELIABLE_UP_TO:,} values",
    )
