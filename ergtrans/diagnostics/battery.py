"""Every test of `diagnose`, on the increments of each series and on its model's residuals."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.estimation.estimator import within_windows
from ergtrans.estimation.results import Results
from ergtrans.models.fitted import FittedModel
from ergtrans.models.registry import MIN_INCREMENTS
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints
from ergtrans.numerics.columns import Columns, groups_by, objects

_ROUNDING = 1e-13


@dataclass(frozen=True)
class ResidualTests(Columns):
    shapiro_p: Floats
    ljung_box_p: Floats
    squared_ljung_box_p: Floats
    arch_p: Floats
    models_mean: Bools  # the model has ARMA terms
    models_variance: Bools
    models_tails: Bools

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls(*[np.full(count, np.nan)] * 4, *[np.zeros(count, dtype=bool)] * 3)


@dataclass(frozen=True)
class Tests(Columns):
    """NaN for a series that cannot be tested. docs/tables.md explains each."""

    count: Ints
    adf_edge: Array
    kpss_edge: Array
    residuals: ResidualTests
    shapiro_p: Floats
    adf_p: Floats
    kpss_p: Floats
    kpss_tail: Floats  # a p-value that goes on beyond the edges of the published table
    ljung_box_p: Floats
    acf1: Floats
    pacf2: Floats
    memory_d: Floats
    memory_p: Floats
    signal: Floats

    @classmethod
    def blank(cls, count: Ints) -> Self:
        edges = objects("", len(count))
        numbers = [np.full(len(count), np.nan)] * (len(fields(cls)) - 4)
        return cls(count, edges, edges, ResidualTests.blank(len(count)), *numbers)

    @property
    def were_run(self) -> Bools:
        return ~np.isnan(self.shapiro_p)


def unitless_increments(block: Block, results: Results) -> Floats:
    """Within each series' window, and as if its typical level were 1."""
    seen = within_windows(block, results.method.window)
    return results.recipes.with_differences().apply_unitless(seen.values)


def can_be_tested(increments: Floats) -> Bools:
    spread = np.fmax.reduce(increments, axis=1) - np.fmin.reduce(increments, axis=1)
    return (spread > _ROUNDING) & ((~np.isnan(increments)).sum(axis=1) >= MIN_INCREMENTS)


def tests_of(block: Block, increments: Floats) -> Tests:
    tests = Tests.blank((~np.isnan(increments)).sum(axis=1))
    members = np.flatnonzero(can_be_tested(increments))
    if not len(members):
        return tests
    first, last = block.extent
    return tests.replaced(members, _tests(increments[members], first[members], last[members]))


def with_residuals_of(model: FittedModel, plain: ResidualTests) -> ResidualTests:
    """`plain` are the tests of the centred increments, which stand where errors are not normal."""
    count = len(plain)
    if not model.is_normal:
        return replace(plain, models_tails=np.ones(count, dtype=bool))
    return replace(
        _residual_tests(model.residuals, model.arma_lags, model.garch_lags),
        models_mean=np.full(count, model.arma_lags > 0),
        models_variance=np.full(count, model.garch_lags > 0),
    )


def _tests(values: Floats, first: Ints, last: Ints) -> Tests:
    # Imported here, since they load SciPy.
    from ergtrans.diagnostics import memory, stationarity

    # Without a model of the dynamics, the residuals are the centred increments.
    residuals = _residual_tests(values - np.nanmean(values, axis=1, keepdims=True), 0, 0)
    adf_p, adf_edge = stationarity.adf(values)
    kpss_p, kpss_edge, kpss_tail = stationarity.kpss(values)
    memory_d, memory_p = np.empty((2, len(values)))
    # A spectrum depends on the length, so each series is cut free of its padding.
    for members in groups_by(last - first):
        periods = first[members, None] + np.arange(last[members[0]] + 1 - first[members[0]])
        memory_d[members], memory_p[members] = memory.long_memory(values[members[:, None], periods])
    acf = memory.acf(values, 2)
    return Tests(
        count=(~np.isnan(values)).sum(axis=1),
        adf_edge=adf_edge,
        kpss_edge=kpss_edge,
        residuals=residuals,
        shapiro_p=residuals.shapiro_p,
        adf_p=adf_p,
        kpss_p=kpss_p,
        kpss_tail=kpss_tail,
        ljung_box_p=residuals.ljung_box_p,
        acf1=acf[:, 0],
        pacf2=memory.pacf(acf)[:, 1],
        memory_d=memory_d,
        memory_p=memory_p,
        signal=np.nanstd(values, axis=1),
    )


def _residual_tests(residuals: Floats, arma_lags: int, garch_lags: int) -> ResidualTests:
    from ergtrans.diagnostics import memory, normality

    return replace(
        ResidualTests.blank(len(residuals)),
        shapiro_p=normality.shapiro_p(residuals),
        ljung_box_p=memory.ljung_box_p(residuals, arma_lags),
        squared_ljung_box_p=memory.ljung_box_p(residuals**2, garch_lags),
        arch_p=memory.arch_p(residuals, arma_lags),
    )
