"""The circular block bootstrap of increments with their levels.

A replicate weights each increment's log-likelihood, Jacobian included, by how often it was
drawn. So all replicates at all λ are one product of counts with sums over blocks.
"""

import math
from collections.abc import Iterator

import numpy as np

from ergtrans.models.iid import iid_likelihood
from ergtrans.models.increments import Increments
from ergtrans.models.inference import Fit
from ergtrans.models.parts.base import Bounds
from ergtrans.numerics import polynomial
from ergtrans.numerics.arrays import Floats, Ints, groups, tiles
from ergtrans.numerics.polynomial import GRID, NODES
from ergtrans.numerics.profile import Windows
from ergtrans.numerics.unit_root import autocovariances

_PIECE_ERROR = 0.02  # in the log-likelihood
_MOST_PIECES = 64


def block_length(values: Floats) -> float:
    """Politis and White's (2004) rule for the circular bootstrap, as corrected in 2009."""
    n = len(values)
    quiet = max(5, int(math.log10(n)))
    most = math.ceil(math.sqrt(n)) + quiet
    gamma = autocovariances((values - values.mean())[None], most)[0] / n
    small = np.abs(gamma[1:]) < 2 * math.sqrt(math.log10(n) / n) * gamma[0]
    runs = np.convolve(small, np.ones(quiet), "valid") == quiet
    width = min(2 * (int(runs.argmax()) + 1), most) if runs.any() else most
    lags = np.arange(1, width + 1)
    weighted = 2 * np.minimum(1, 2 * (1 - lags / width)) * gamma[1 : width + 1]
    long_run = gamma[0] + weighted.sum()
    if not long_run:
        return 1.0
    return min(
        (1.5 * ((weighted * lags).sum() / long_run) ** 2 * n) ** (1 / 3),
        math.ceil(min(3 * math.sqrt(n), n / 3)),
    )


class Replicator:
    """Replicates of λ̂ for one series, from its terms on a ladder of λ."""

    def __init__(
        self, edges: Floats, loglik: Floats, residual: Floats, scores: Floats, is_normal: bool
    ) -> None:
        """`loglik` and `residual` are (rungs, increments), without the gaps."""
        self._edges, self._is_normal, self.scores = edges, is_normal, scores
        self.count = loglik.shape[1]
        # With normal errors, the mean and the variance are fitted again in closed form.
        squares = residual**2
        self._columns = (
            np.concatenate([loglik + squares / 2, residual, squares]) if is_normal else loglik
        )

    def automatic_block(self) -> int:
        """The longer of the rules for the scores and for the residuals, and at least n^⅓."""
        rules = [block_length(own) for own in self.scores]
        return math.ceil(min(max(*rules, self.count ** (1 / 3)), self.count / 3))

    def draw(self, block: int, replicates: int, rng: np.random.Generator) -> Floats:
        n, blocks = self.count, max(round(self.count / block), 1)
        running = np.zeros((len(self._columns), n + block + 1))
        np.cumsum(
            np.concatenate([self._columns, self._columns[:, :block]], axis=1),
            axis=1,
            out=running[:, 1:],
        )
        block_sums = running[:, block : block + n] - running[:, :n]
        totals = np.empty((len(block_sums), replicates))
        for tile in tiles(replicates, n, 300_000):
            size = tile.stop - tile.start
            starts = rng.integers(n, size=(size, blocks)) + n * np.arange(size)[:, None]
            counts = np.bincount(starts.ravel(), np.ones(starts.size), size * n).reshape(size, n)
            totals[:, tile] = block_sums @ counts.T
        return self._peaks(totals / (blocks * block))

    def _peaks(self, means: Floats) -> Floats:
        if self._is_normal:
            rest, mean, square = np.split(means, 3)
            means = rest - np.log(np.maximum(square - mean**2, 1e-300)) / 2
        best, height = np.empty(means.shape[1]), np.full(means.shape[1], -np.inf)
        for piece, (left, right) in enumerate(zip(self._edges[:-1], self._edges[1:], strict=True)):
            coefficients = polynomial.through(means[piece * (NODES - 1) :][:NODES])
            t, top = polynomial.summit(
                coefficients, polynomial.evaluate(coefficients, GRID[:, None])
            )
            higher = top > height
            best[higher], height[higher] = (
                np.where(t >= 1, right, left + (t + 1) * (right - left) / 2)[higher],
                top[higher],
            )
        return np.where(np.isfinite(height), best, np.nan)


def _pieces_needed(increments: Increments, bounds: Bounds) -> Ints:
    """Into how many equal pieces to cut the bounds, so that polynomials fit the iid profile."""
    pilot, pieces = iid_likelihood(increments, bounds), np.ones(len(increments), dtype=int)
    rows, count = np.arange(len(increments)), 1
    while len(rows) and count < _MOST_PIECES:
        values = pilot[rows].ladder(Windows.across(bounds, len(rows), count))
        errors = polynomial.error_bound(polynomial.through(values)).reshape(-1, count)
        rows, count = rows[errors.max(axis=1) > _PIECE_ERROR], 2 * count
        pieces[rows] = count
    return pieces


def replicators(fit: Fit) -> Iterator[tuple[int, Replicator]]:
    """One for each series of a fit whose bounds differ."""
    likelihood, (low, high) = fit.likelihood, fit.bounds
    increments = likelihood.increments
    pieces = _pieces_needed(increments, fit.bounds)
    runs = list(likelihood.scores(fit.lam, fit.point))
    scores = np.stack(
        [
            np.concatenate([run.scores for run in runs]),
            np.concatenate([run.residuals for run in runs]),
        ],
        axis=1,
    )
    for count, rows in groups(pieces):
        edges = np.linspace(low, high, count + 1)
        own = likelihood[rows]
        terms = [
            own.terms(np.full(len(rows), lam), own.point_at(np.full(len(rows), lam)))
            for lam in np.linspace(low, high, int(count) * (NODES - 1) + 1)
        ]
        for place, row in enumerate(rows.tolist()):
            mask = increments.mask[row]
            loglik = np.array([term.loglik[place] for term in terms])[:, mask]
            residual = np.array([term.residuals[place] for term in terms])[:, mask]
            is_normal = likelihood.model.is_normal
            yield row, Replicator(edges, loglik, residual, scores[row][:, mask], is_normal)
