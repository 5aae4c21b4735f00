"""The factors' covariance, from a precision that is banded but for a few links across long gaps.

Widening the band to hold a gap would cost the cube of its length. Each link is one term u·uᵀ of the
precision instead, which Woodbury's identity adds exactly, at the cost of one more banded solve.
"""

import numpy as np

from ergtrans.factor_models.tridiagonal import Banded
from ergtrans.numerics.arrays import Floats, Ints


class Covariance:
    """The inverse of `precision` + U·Uᵀ, where U is `links`: (periods · size, links)."""

    def __init__(self, precision: Banded, links: Floats) -> None:
        self._factorised = precision.factorised()
        self._band = self._factorised.band_of_inverse()
        self.precision_log_determinant = self._factorised.log_determinant
        # The inverse is the banded matrix's own, less G·Gᵀ.
        self._G = links
        if links.size:
            solved = self._factorised.solve(links)
            root = np.linalg.cholesky(np.eye(links.shape[1]) + links.T @ solved)
            self._G = solved @ np.linalg.inv(root).T
            self.precision_log_determinant += 2 * float(np.log(np.diag(root)).sum())

    def times(self, right: Floats) -> Floats:
        """The product with a vector, given and returned as (periods, size)."""
        column = right.reshape(right.size, 1)
        product = self._factorised.solve(column) - self._G @ (self._G.T @ column)
        return product.reshape(right.shape)

    def between(self, periods: Ints, lags: Ints | int) -> Floats:
        """Cov(f[t], f[t − lag]) for each period t: (len(periods), size, size)."""
        lags = np.broadcast_to(lags, periods.shape)
        far = lags > self._band.reach
        entries = self._band.get(periods, np.where(far, 0, lags))
        if far.any():
            entries[far] = self._beyond_band(periods[far], periods[far] - lags[far])
        if self._G.size:
            G = self._G.reshape(self._band.periods, self._band.size, -1)
            entries -= G[periods] @ G[periods - lags].transpose(0, 2, 1)
        return entries

    def _beyond_band(self, later: Ints, earlier: Ints) -> Floats:
        """Entries of the banded matrix's inverse, from its whole columns."""
        periods, size = self._band.periods, self._band.size
        distinct, column = np.unique(earlier, return_inverse=True)
        units = np.zeros((periods, size, len(distinct), size))
        units[distinct, :, np.arange(len(distinct))] = np.eye(size)
        solved = self._factorised.solve(units.reshape(periods * size, len(distinct) * size))
        return solved.reshape(units.shape)[later, :, column]
