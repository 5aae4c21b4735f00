"""Fit λ together with a model's own parameters, and profile them out at any other λ."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ergtrans.models.base import Bounds, Likelihood, Model, Terms, mask_without
from ergtrans.models.increments import Increments
from ergtrans.models.ladder import rungs
from ergtrans.numerics.arrays import Bools, Floats, Ints, first_true, pick, tiles
from ergtrans.numerics.newton import Optimum, maximise
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Precision

_HOPELESS = -1e12  # stands for a failed fit, since a polynomial cannot pass through −∞
_SAME_MODE = 0.15  # two solutions whose parameters differ by less lie on one path
_RIVAL = 4.0  # another mode is searched too while it starts within this log-likelihood


class JointLikelihood(Likelihood):
    """Rows of `modes` are (λ, the model's search parameters); the best mode comes first."""

    model: Model

    def __init__(self, model: Model, increments: Increments, modes: Floats, values: Floats) -> None:
        self.model, self.increments = model, increments
        self.modes, self.values = modes, values
        ones = np.ones(len(increments))
        self.precision = Precision(1e-3 * ones, 2e-6 * ones, narrowest=2e-3)
        self._low, self._high = np.array(model.limits).reshape(-1, 2).T
        # Each series is moved left to its first increment, where a model's recursion starts.
        periods = increments.mask.shape[1]
        first = first_true(increments.mask)
        self._columns = (first[:, None] + np.arange(periods)) % periods
        self._mask = np.take_along_axis(increments.mask, self._columns, axis=1)
        # Every (λ, parameters) solved so far: the nearest is the best start for the next.
        self._solved = [mode[:1] for mode in modes]
        self._scanned = False
        self._shaky = np.zeros(len(increments), dtype=bool)  # a fit near the peak stopped early
        self._settled: tuple[Floats, Optimum] | None = None

    @classmethod
    def search(
        cls, model: Model, increments: Increments, pilot: Floats, bounds: Bounds
    ) -> "JointLikelihood":
        """Climb from the model's best starts, with λ free from `pilot`."""
        series = np.arange(len(increments))
        blank = cls(model, increments, np.empty((len(series), 1, 0)), np.empty(0))
        # Rounded, so that the last digits of the pilot cannot change the path.
        pilot = np.clip(np.round(pilot, 2), *bounds)
        starts = model.starts(blank._data(series, pilot)[0], blank._mask)
        starts = np.concatenate(
            [np.broadcast_to(pilot[:, None, None], (*starts.shape[:2], 1)), starts], axis=2
        )
        likely = blank._value_of_each(series, starts)
        starts = _sorted(starts, likely)[0][:, : model.searches]
        rows = np.repeat(series, starts.shape[1])
        found = blank.climb(rows, starts.reshape(len(rows), -1), bounds)
        modes = _sorted(found.point.reshape(starts.shape), found.value.reshape(starts.shape[:2]))
        return cls(model, increments, *modes)

    def __getitem__(self, rows: Ints) -> "JointLikelihood":
        return JointLikelihood(
            self.model, self.increments[rows], self.modes[rows], self.values[rows]
        )

    def climb(self, rows: Ints, starts: Floats, bounds: Bounds) -> Optimum:
        """Maximise over λ and the model together."""
        if bounds[0] == bounds[1]:
            found = self._fit(rows, starts[:, 0], starts[:, 1:])
            return replace(found, point=np.column_stack([starts[:, 0], found.point]))
        low, high = np.append(bounds[0], self._low), np.append(bounds[1], self._high)
        return maximise(lambda at, points: self._value(rows[at], points), starts, low, high)

    def ladder(self, rows: Ints, left: Floats, right: Floats) -> Floats:
        lam, values = rungs(left, right), np.empty((NODES, len(rows)))
        # Every other rung first, so that the rest start between two solutions.
        for own in (slice(0, None, 2), slice(1, None, 2)):
            found = self._profile(
                np.tile(rows, len(lam[own])), lam[own].ravel(), rivals=not self._scanned
            )
            values[own], self._scanned = found.value.reshape(-1, len(rows)), True
        return np.maximum(values, _HOPELESS)

    def at(self, rows: Ints, lam: Floats) -> Floats:
        return self._profile(rows, lam, rivals=True).value

    def settle(self, lam: Floats, loglik: Floats) -> tuple[Floats, Bools]:
        best = self._best(lam)
        return best.value, best.converged & ~self._shaky

    def terms(self, lam: Floats) -> Terms:
        return self._terms(lam, self._best(lam).point)

    def scores(self, lam: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        # Both sides start from the peak, so that they stay on its mode.
        step, series, start = 0.005, np.arange(len(lam)), self._best(lam).point
        up, down = (
            self._terms(side, self._fit(series, side, start).point).loglik
            for side in (lam + step, lam - step)
        )
        yield slice(None), np.nan_to_num((up - down) / (2 * step)), self.terms(lam).residual

    def parameters(self, lam: Floats) -> dict[str, Floats]:
        y, _ = self._data(np.arange(len(lam)), lam)
        return self.model.describe(y, self._mask, self._best(lam).point)

    def without(self, dropped: Ints, lam: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        series = np.arange(len(lam))
        fewer = self.increments.only(mask_without(self.increments.mask, dropped))
        rest = JointLikelihood(self.model, fewer, self.modes, self.values)
        held = rest._fit(series, lam, self._best(lam).point)
        free = rest.climb(series, np.column_stack([lam, held.point]), bounds)
        return free.point[:, 0], free.value - np.maximum(held.value, _HOPELESS)

    def refit(self, row: int, masks: Bools, bounds: Bounds) -> Floats:
        rows = np.full(len(masks), row)
        subsets = JointLikelihood(
            self.model, self.increments[rows].only(masks), self.modes[rows], self.values[rows]
        )
        found = subsets.climb(np.arange(len(rows)), self.modes[rows, 0], bounds)
        return np.where(np.isfinite(found.value), found.point[:, 0], np.nan)

    def _best(self, lam: Floats) -> Optimum:
        if self._settled is None or not np.array_equal(self._settled[0], lam):
            self._settled = lam, self._profile(np.arange(len(lam)), lam, rivals=not self._scanned)
        return self._settled[1]

    def _profile(self, rows: Ints, lam: Floats, rivals: bool) -> Optimum:
        """The best parameters at each λ, from the solutions beside it and any rival modes."""
        beside = np.array(
            [_starts_beside(self._solved[row], at) for row, at in zip(rows, lam, strict=True)]
        )
        starts = np.concatenate([beside, self.modes[rows, 1:]], axis=1)
        values = np.maximum(self.values[rows], _HOPELESS)
        worth = np.ones(starts.shape[:2], dtype=bool)
        worth[:, 1] = (beside[:, 0] != beside[:, 1]).any(axis=1)
        worth[:, 2:] = (
            rivals & (np.diff(values, axis=1) < -1e-3) & (values[:, 1:] > values[:, :1] - _RIVAL)
        )
        problems, tries = np.nonzero(worth)
        found = self._fit(rows[problems], lam[problems], starts[problems, tries, 1:])
        index = np.zeros(worth.shape, dtype=int)
        values = np.full(worth.shape, -np.inf)
        index[worth], values[worth] = np.arange(len(problems)), found.value
        best = pick(index, values.argmax(axis=1))
        self._shaky[
            rows[~found.converged[best] & (found.value[best] > self.values[rows, 0] - _RIVAL)]
        ] = True
        for row, at, point in zip(rows, lam, found.point[best], strict=True):
            self._solved[row] = np.vstack([self._solved[row], np.append(at, point)])
        return Optimum(found.point[best], found.value[best], found.converged[best])

    def _fit(self, rows: Ints, lam: Floats, starts: Floats) -> Optimum:
        y, log_sd = self._data(rows, lam)
        found = maximise(
            lambda at, points: self._density(y, at, rows[at], points), starts, self._low, self._high
        )
        return replace(found, value=found.value + self._to_data(rows, lam, log_sd))

    def _value_of_each(self, rows: Ints, points: Floats) -> Floats:
        flat = points.reshape(-1, points.shape[2])
        return self._value(np.repeat(rows, points.shape[1]), flat).reshape(points.shape[:2])

    def _value(self, rows: Ints, points: Floats) -> Floats:
        # Most points of a stencil share their λ, and so their increments.
        pairs, at = np.unique(rows + 1j * points[:, 0], return_inverse=True)
        own, lam = pairs.real.astype(int), pairs.imag
        y, log_sd = self._data(own, lam)
        return self._density(y, at, rows, points[:, 1:]) + self._to_data(own, lam, log_sd)[at]

    def _density(self, y: Floats, at: Ints, rows: Ints, points: Floats) -> Floats:
        total = np.empty(len(at))
        with np.errstate(all="ignore"):
            for tile in tiles(len(at), y.shape[1], 16_000):
                terms = self.model.terms(y[at[tile]], self._mask[rows[tile]], points[tile])
                total[tile] = terms.loglik.sum(axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def _to_data(self, rows: Ints, lam: Floats, log_sd: Floats) -> Floats:
        return self.increments.log_jacobian(rows, lam) - self.increments.count[rows] * log_sd

    def _data(self, rows: Ints, lam: Floats) -> tuple[Floats, Floats]:
        y, log_sd = self.increments.standardised(rows, lam)
        late = np.flatnonzero(self._columns[rows, 0])
        y[late] = np.take_along_axis(y[late], self._columns[rows[late]], axis=1)
        return y, log_sd

    def _terms(self, lam: Floats, points: Floats) -> Terms:
        y, log_sd = self._data(np.arange(len(lam)), lam)
        with np.errstate(all="ignore"):
            aligned = self.model.terms(y, self._mask, points)
        loglik, residual = np.empty((2, *y.shape))
        np.put_along_axis(loglik, self._columns, aligned.loglik - log_sd[:, None] * self._mask, 1)
        np.put_along_axis(residual, self._columns, aligned.residual, 1)
        return Terms(loglik + self.increments.log_jacobian_terms(lam), residual)


def _starts_beside(solved: Floats, lam: float) -> Floats:
    """Two starts: the solutions on either side of λ, or twice the point between them."""
    below, above = solved[solved[:, 0] <= lam], solved[solved[:, 0] >= lam]
    pair = np.array([own[np.abs(own[:, 0] - lam).argmin()] for own in (below, above) if len(own)])[
        [0, -1]
    ]
    if pair[0, 0] < pair[1, 0] and np.abs(pair[1, 1:] - pair[0, 1:]).max(initial=0) < _SAME_MODE:
        pair[:] = pair[0] + (pair[1] - pair[0]) * (lam - pair[0, 0]) / (pair[1, 0] - pair[0, 0])
    return pair


def _sorted(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(-values, axis=1, kind="stable")
    return np.take_along_axis(points, order[..., None], 1), np.take_along_axis(values, order, 1)
