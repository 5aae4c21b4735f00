"""Sums of squares and products of exact ARMA errors, at a cost that does not grow with the season.

Let φ(B)·y = θ(B)·u, where u is white noise or a purely seasonal ARMA. Undo φ and θ as if all had
been zero before the sample. That gives u + Z·a, where the few numbers a are what the past really
carries into the sample, and Z holds the response to each. A seasonal u is s separate short series,
which are whitened exactly. What is left is white noise plus a term of low rank, and Woodbury's
identity takes that out. A gap is one more such term, with infinite variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.numerics.arma_filter import one_step_errors
from ergtrans.numerics.arrays import Bools, Floats, Ints, Rows, pick
from ergtrans.numerics.banded import unfilter
from ergtrans.numerics.matrices import (
    NEGLIGIBLE,
    geometric,
    log_det,
    matrix_powers,
    solve,
    stationary_covariance,
)

_FEW_YEARS = 24
_YEARS_PER_PHASE = 50  # up to here, a loop over years has enough phases to pay for its steps


@dataclass(frozen=True)
class Polynomials:
    """y[t] = Σ ar[i]·y[t − i] + u[t] + Σ ma[j]·u[t − j]. Each is (problems, its order)."""

    ar: Floats
    ma: Floats

    def __getitem__(self, rows: Rows) -> "Polynomials":
        return Polynomials(self.ar[rows], self.ma[rows])

    @property
    def order(self) -> int:
        return max(self.ar.shape[1], self.ma.shape[1])

    def state_space(self) -> tuple[Floats, Floats]:
        """The A and b of a[t + 1] = A·a[t] + b·u[t], with y[t] = a[t][0] + u[t]."""
        size = max(self.order, 1)
        transition = np.zeros((len(self.ar), size, size))
        transition[:] = np.eye(size, k=1)
        transition[:, : self.ar.shape[1], 0] = self.ar
        loading = transition[:, :, 0].copy()
        loading[:, : self.ma.shape[1]] += self.ma
        return transition, loading


def gram(
    regular: Polynomials,
    seasonal: Polynomials,
    season: int,
    y: Floats,
    span: Bools,
    gaps: Ints,
    with_constant: bool,
) -> tuple[Floats, Floats]:
    """X′Σ⁻¹X as (problems, columns, columns), where X is y and perhaps a constant; and log det Σ.

    `span` is true up to each series' end, and `gaps` (problems, any) lists what is missing in it.
    """
    unfiltered = _unfiltered(regular, y, gaps, with_constant)
    data = 2 if with_constant else 1
    prior: Floats
    if seasonal.order:
        past, links = _seasonal_past(regular, seasonal, season, y.shape[1])
        white, log_determinant = _whitened(seasonal, season, [unfiltered, links], span)
        # Cov(u + Z·a) = Cov(u) + Z·Cov(a)·Z′ + Z·links′ + links·Z′
        size = len(links)
        prior = np.zeros((len(y), 2 * size, 2 * size))
        prior[:, :size, :size] = past
        prior[:, :size, size:] = prior[:, size:, :size] = np.eye(size)
    else:
        np.copyto(unfiltered, 0, where=~span)
        white, log_determinant = unfiltered.swapaxes(0, 1), np.zeros(len(span))
        prior = stationary_covariance(*regular.state_space())
    products = _products(white)

    # The rows after the data are those of the gaps, and then those that have the prior.
    weighted = products[:, data:].copy()
    weighted[:, gaps.shape[1] :] = prior @ weighted[:, gaps.shape[1] :]
    system = weighted[:, :, data:]
    system[:, gaps.shape[1] :, gaps.shape[1] :] += np.eye(prior.shape[1])
    explained = products[:, :data, data:] @ solve(system, weighted[:, :, :data])
    log_determinant += log_det(system)
    return products[:, :data, :data] - explained, log_determinant


def _unfiltered(regular: Polynomials, y: Floats, gaps: Ints, with_constant: bool) -> Floats:
    """φ(B)/θ(B) of y, of any constant and of an impulse at each gap; and then the columns of Z."""
    problems, periods = y.shape
    data = 2 if with_constant else 1
    size = max(regular.order, 1)
    columns = np.empty((data + gaps.shape[1] + size, problems, periods))
    impulse = columns[-size]
    impulse[:] = _impulse_response(regular.ma, periods)
    _filter(regular.ar, y, out=columns[0])
    columns[:1] = unfilter(columns[:1], regular.ma)
    if with_constant:
        _step_response(regular, impulse, out=columns[1])
    if gaps.size:
        padded = np.zeros((problems, 2 * periods))
        padded[:, periods:] = _filter(regular.ar, impulse, out=np.empty(y.shape))
        delayed = sliding_window_view(padded, periods, axis=1)
        for column, positions in enumerate(gaps.T, start=data):
            columns[column] = pick(delayed, periods - positions)
    for delay in range(1, size):
        columns[delay - size, :, :delay] = 0
        columns[delay - size, :, delay:] = impulse[:, :-delay]
    return columns


def _filter(ar: Floats, values: Floats, out: Floats) -> Floats:
    """φ(B), from zeros."""
    if ar.shape[1] == 0:
        out[:] = values
        return out
    out[:, 0] = 0
    np.multiply(-ar[:, :1], values[:, :-1], out=out[:, 1:])
    for lag in range(2, ar.shape[1] + 1):
        out[:, lag:] -= ar[:, lag - 1, None] * values[:, :-lag]
    out += values
    return out


def _impulse_response(ma: Floats, periods: int) -> Floats:
    """Of 1/θ(B)."""
    if ma.shape[1] == 1:
        return geometric(-ma[:, 0], periods)
    # From exact zeros the response would die out through subnormal numbers, which are slow.
    impulse = np.full((1, len(ma), periods), NEGLIGIBLE)
    impulse[..., 0] = 1
    return unfilter(impulse, ma)[0]


def _step_response(regular: Polynomials, impulse: Floats, out: Floats) -> None:
    """Of φ(B)/θ(B), from the impulse response of 1/θ(B)."""
    if regular.order > 1:
        np.cumsum(_filter(regular.ar, impulse, out), axis=1, out=out)
        return
    # It starts at 1, and nears φ(1)/θ(1) as the impulse dies out.
    limit = (1 - regular.ar.sum(axis=1)) / (1 + regular.ma.sum(axis=1))
    np.multiply(impulse, 1 - limit[:, None], out=out)
    out += limit[:, None]


def _products(columns: Floats) -> Floats:
    """Of each pair of `columns` (problems, any, cells)."""
    problems, count, _ = columns.shape
    products = np.empty((problems, count, count))
    for i in range(count):
        products[:, i, i:] = products[:, i:, i] = np.vecdot(columns[:, i:], columns[:, i, None])
    return products


def _seasonal_past(
    regular: Polynomials, seasonal: Polynomials, season: int, periods: int
) -> tuple[Floats, Floats]:
    """Cov(a), and Cov(a, u[t]) as (len(a), problems, periods).

    a = Σ Aⁱ·c[i] over the s series in u. Each c follows c ← Aˢ·c + b·u from year to year.
    """
    a, b = regular.state_space()
    f, g = seasonal.state_space()
    problems, size = b.shape
    powers = matrix_powers(a, season + 1)
    transition = np.zeros((problems, size + g.shape[1], size + g.shape[1]))
    transition[:, :size, :size] = powers[:, season]
    transition[:, :size, size] = b
    transition[:, size:, size:] = f
    joint = stationary_covariance(transition, np.concatenate([b, g], axis=1))

    by_phase = powers[:, season - 1 :: -1].swapaxes(1, 2).reshape(problems, -1, size)
    spread = (by_phase @ joint[:, :size, :size]).reshape(problems, size, -1)
    past = spread @ by_phase.reshape(problems, size, -1).mT
    by_year = matrix_powers(f, math.ceil(periods / season))[:, :, 0] @ joint[:, size:, :size]
    links = (by_year @ by_phase.mT).reshape(problems, -1, size, season)
    return past, links.transpose(2, 0, 1, 3).reshape(size, problems, -1)[..., :periods]


def _whitened(
    seasonal: Polynomials, season: int, parts: list[Floats], span: Bools
) -> tuple[Floats, Floats]:
    """u's standardised errors, as (problems, columns, periods); log det Cov(u)."""
    problems, periods = span.shape
    years = math.ceil(periods / season)
    padded = np.zeros((sum(map(len, parts)), problems, years * season))
    np.concatenate(parts, out=padded[..., :periods])
    columns = padded.reshape(-1, problems, years, season)
    inside = np.zeros((problems, years, season))
    inside.reshape(problems, -1)[:, :periods] = span

    everywhere = np.ones((problems, years), dtype=bool)
    if years <= _FEW_YEARS:
        # The filter is quicker as a matrix, which its errors for the identity give.
        identity = np.repeat(np.eye(years)[:, None], problems, axis=1)
        responses, variances = one_step_errors(seasonal.ar, seasonal.ma, identity, everywhere)
        errors = np.ascontiguousarray(responses.transpose(1, 2, 0)) @ columns
    elif seasonal.order == 1 and years <= _YEARS_PER_PHASE * season:
        zeros = np.zeros((1, problems, years))
        _, variances = one_step_errors(seasonal.ar, seasonal.ma, zeros, everywhere)
        errors = _year_by_year(seasonal, columns, variances)
    else:
        by_phase = np.moveaxis(columns, 3, 1).reshape(-1, problems, years)
        by_phase, variances = one_step_errors(seasonal.ar, seasonal.ma, by_phase, everywhere)
        errors = np.moveaxis(by_phase.reshape(-1, season, problems, years), 1, 3)
    white = np.multiply(errors, inside / np.sqrt(variances)[..., None], out=columns)
    log_determinant = np.vecdot(np.log(variances), inside.sum(axis=2))
    return white.reshape(len(white), problems, -1).swapaxes(0, 1), log_determinant


def _year_by_year(seasonal: Polynomials, u: Floats, variances: Floats) -> Floats:
    """The errors of first order, for all phases of u (columns, problems, years, season) at once."""
    if seasonal.ar.size:
        u[:, :, 1:] -= seasonal.ar[..., None] * u[:, :, :-1]
    if seasonal.ma.size:
        gains = (seasonal.ma / variances)[..., None]
        for year in range(1, u.shape[2]):
            u[:, :, year] -= gains[:, year - 1] * u[:, :, year - 1]
    return u
