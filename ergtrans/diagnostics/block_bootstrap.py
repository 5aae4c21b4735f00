"""The circular block bootstrap of increments with their levels.

A replicate weights each increment's log-likelihood, Jacobian included, by how often it was
drawn. So a replicate at any λ only adds up sums over blocks, which all replicates share.
"""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy

import numpy as np
from numpy.random import Generator

from ergtrans.models.iid import iid_likelihood
from ergtrans.models.inference import Fit
from ergtrans.models.likelihood import Likelihood
from ergtrans.numerics import polynomial
from ergtrans.numerics.arrays import Floats, Ints, groups, tiles
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Windows
from ergtrans.numerics.unit_root import autocovariances

_PIECE_ERROR = 0.02  # in the log-likelihood
_MOST_PIECES = 64
_REPLICATES_AT_ONCE = 2_000_000
_DRAWN_AT_ONCE = 8_000  # blocks


def block_length(values: Floats) -> float:
    """Politis and White's (2004) rule for the circular bootstrap, as corrected in 2009."""
    n = len(values)
    quiet_lags = max(5, int(math.log10(n)))
    most_lags = math.ceil(math.sqrt(n)) + quiet_lags
    gamma = autocovariances((values - values.mean())[None], most_lags)[0] / n
    is_small = np.abs(gamma[1:]) < 2 * math.sqrt(math.log10(n) / n) * gamma[0]
    starts_quiet_run = np.convolve(is_small, np.ones(quiet_lags), "valid") == quiet_lags
    width = most_lags
    if starts_quiet_run.any():
        width = min(2 * (int(starts_quiet_run.argmax()) + 1), most_lags)
    lags = np.arange(1, width + 1)
    tapered = 2 * np.minimum(1, 2 * (1 - lags / width)) * gamma[1 : width + 1]
    long_run_variance = gamma[0] + tapered.sum()
    if not long_run_variance:
        return 1.0
    best = (1.5 * ((tapered * lags).sum() / long_run_variance) ** 2 * n) ** (1 / 3)
    return min(best, math.ceil(min(3 * math.sqrt(n), n / 3)))


def automatic_blocks(fit: Fit) -> Ints:
    """The longer of the rules for the scores and for the residuals, and at least n^⅓."""
    masks = fit.increments.mask
    lengths = []
    for run in fit.likelihood.scores(fit.lam, fit.point):
        for mask, scores, residuals in zip(masks[run.rows], run.scores, run.residuals, strict=True):
            n = mask.sum()
            longest = max(block_length(scores[mask]), block_length(residuals[mask]), n ** (1 / 3))
            lengths.append(math.ceil(min(longest, n / 3)))
    return np.array(lengths)


def block_replicates(
    likelihood: Likelihood, blocks: Ints, replicates: int, rngs: Sequence[Generator]
) -> Iterator[tuple[int, Floats]]:
    """Each series' position with its replicates of λ̂, in any order. The bounds must differ."""
    for pieces, members in groups(_pieces_needed(likelihood)):
        for tile in tiles(len(members), replicates, _REPLICATES_AT_ONCE):
            series = members[tile].tolist()
            found = _replicates(
                likelihood[members[tile]],
                int(pieces),
                blocks[series],
                replicates,
                [rngs[member] for member in series],
            )
            yield from zip(series, found, strict=True)


def _pieces_needed(likelihood: Likelihood) -> Ints:
    """Into how many equal pieces to cut the bounds, so that polynomials fit the iid profile."""
    pilot = iid_likelihood(likelihood.increments, likelihood.bounds)
    needed = np.ones(len(likelihood.increments), dtype=int)
    pending, pieces = np.arange(len(needed)), 1
    while len(pending) and pieces < _MOST_PIECES:
        ladder = pilot[pending].ladder(Windows.across(likelihood.bounds, len(pending), pieces))
        errors = polynomial.error_bound(polynomial.through(ladder)).reshape(-1, pieces)
        pending = pending[errors.max(axis=1) > _PIECE_ERROR]
        pieces *= 2
        needed[pending] = pieces
    return needed


def _replicates(
    likelihood: Likelihood, pieces: int, blocks: Ints, replicates: int, rngs: list[Generator]
) -> Floats:
    """(series, replicates). One piece at a time, so that a long series fits in memory."""
    best = np.full((len(blocks), replicates), np.nan)
    heights = np.full(best.shape, -np.inf)
    rungs = np.linspace(*likelihood.bounds, pieces * (NODES - 1) + 1)
    for first in range(0, len(rungs) - 1, NODES - 1):
        nodes = rungs[first : first + NODES]
        # Every piece must draw the same blocks.
        same_rngs = rngs if nodes[-1] == rungs[-1] else deepcopy(rngs)
        lam, height = _peaks_within(likelihood, nodes, blocks, replicates, same_rngs)
        is_higher = height > heights
        best[is_higher], heights[is_higher] = lam[is_higher], height[is_higher]
    return np.where(np.isfinite(heights), best, np.nan)


def _peaks_within(
    likelihood: Likelihood, nodes: Floats, blocks: Ints, replicates: int, rngs: list[Generator]
) -> tuple[Floats, Floats]:
    lam, height = np.empty((2, len(blocks), replicates))
    for series, block_means in enumerate(_block_means(likelihood, nodes, blocks)):
        means = _resampled_means(block_means, int(blocks[series]), replicates, rngs[series])
        lam[series], height[series] = _peaks(means, nodes, likelihood.model.is_normal)
    return lam, height


def _block_means(likelihood: Likelihood, nodes: Floats, blocks: Ints) -> list[Floats]:
    """For each series, the mean of each term over the block that starts at each increment.

    As (increments, kinds of term, nodes). The one kind is the log-likelihood. With normal errors z,
    whose mean and variance a replicate fits again, the kinds are the rest of it, z and z².
    """
    increments, is_normal = likelihood.increments, likelihood.model.is_normal
    counts = increments.count
    # The counted increments of all series are laid end to end.
    all_terms = np.empty((counts.sum(), 3 if is_normal else 1, NODES))
    for node, value in enumerate(nodes):
        lam = np.full(len(counts), value)
        terms = likelihood.terms(lam, likelihood.point_at(lam))
        kinds = [terms.loglik]
        if is_normal:
            squares = terms.residuals**2
            kinds = [terms.loglik + squares / 2, terms.residuals, squares]
        for kind, values in enumerate(kinds):
            all_terms[:, kind, node] = values[increments.mask]
    by_series = np.split(all_terms, np.cumsum(counts)[:-1])
    return list(map(_circular_means, by_series, blocks.tolist()))


def _circular_means(values: Floats, block: int) -> Floats:
    """Of `block` neighbours along the first axis, wrapping around the end. Overwrites `values`."""
    n = len(values)
    columns = values.reshape(n, -1).T
    for tile in tiles(len(columns), n):
        wrapped = np.zeros((tile.stop - tile.start, 1 + n + block))
        wrapped[:, 1 : 1 + n] = columns[tile]
        wrapped[:, 1 + n :] = columns[tile, :block]
        running = np.cumsum(wrapped, axis=1, out=wrapped)
        columns[tile] = (running[:, block : block + n] - running[:, :n]) / block
    return values


def _resampled_means(block_means: Floats, block: int, replicates: int, rng: Generator) -> Floats:
    """(kinds of term, nodes, replicates)."""
    n = len(block_means)
    drawn = max(round(n / block), 1)
    totals = np.empty((replicates, *block_means.shape[1:]))
    for tile in tiles(replicates, drawn, _DRAWN_AT_ONCE):
        starts = rng.integers(n, size=(tile.stop - tile.start, drawn))
        block_means.take(starts.T, axis=0).sum(axis=0, out=totals[tile])
    return np.ascontiguousarray(np.moveaxis(totals, 0, -1)) / drawn


def _peaks(means: Floats, nodes: Floats, is_normal: bool) -> tuple[Floats, Floats]:
    """Where each replicate's profile is highest between the nodes, and how high."""
    profile = means[0]
    if is_normal:
        rest, mean, mean_square = means
        profile = rest - np.log(np.maximum(mean_square - mean**2, 1e-300)) / 2
    coefficients = polynomial.through(profile)
    t, height = polynomial.summit(coefficients, polynomial.on_grid(coefficients))
    left, right = nodes[0], nodes[-1]
    return np.where(t >= 1, right, left + (t + 1) * (right - left) / 2), height
