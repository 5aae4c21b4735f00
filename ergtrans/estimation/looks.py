"""Signs that someone has already transformed a series, or dropped its zeros."""

import re
from dataclasses import replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.estimation.results import DIFFERENCED, LOGGED, OK, Results
from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.numerics.unit_root import autocorrelation, standardise

_NAMED_AS_A_LOG = re.compile(r"(?:^|[\W_])(?:ln|log)(?:[\W_]|$)", re.IGNORECASE)
# The logs of 3 and of 10¹⁵, between which nearly all economic levels lie.
_LOWEST_LOG, _HIGHEST_LOG = 1.0, 35.0
_LARGEST_GROWTH = 0.3  # the sd of a period's change in logs
_FEWEST_GAPS, _LEAST_SHARE_OF_GAPS = 3, 0.05
OMITS_ZEROS = (
    "{count} series of small counts {has|have} many gaps and no zero: {cases}. A gap counts as "
    "unknown, so write 0 where nothing happened."
)
_NOTES = {
    LOGGED: "looks already logged: if so, set its lambda to 1 with --overrides",
    DIFFERENCED: "looks already differenced, so it takes no difference",
}


def with_looks(block: Block, results: Results) -> Results:
    """A code says what a series is, so only those without one are judged."""
    judged = (results.status == OK) & (results.recipes.tcode == 0)
    series = np.flatnonzero(judged)
    if not len(series):
        return results
    levels, recipes = block.values[series], results.recipes[series]
    named = np.array([bool(_NAMED_AS_A_LOG.search(name)) for name in results.names[series]])
    looks = results.looks.copy()
    looks[series[(recipes.order > 0) & (named | _grows_like_a_log(levels))]] = LOGGED
    looks[series[(recipes.order + recipes.seasonal == 0) & _hovers_around_zero(levels)]] = (
        DIFFERENCED
    )
    for look, note in _NOTES.items():
        results = results.noted(looks == look, note)
    return replace(results, looks=looks)


def _grows_like_a_log(levels: Floats) -> Bools:
    """Small, steadily rising numbers that do not double, and carry the digits of a calculation."""
    lowest, highest = np.fmin.reduce(levels, axis=1), np.fmax.reduce(levels, axis=1)
    found = (lowest > _LOWEST_LOG) & (highest < _HIGHEST_LOG) & (highest < 2 * lowest)
    candidates = levels[found]
    changes = np.diff(candidates, axis=1)
    count = np.maximum((~np.isnan(changes)).sum(axis=1), 1)
    mean = np.nansum(changes, axis=1) / count
    sd = np.sqrt(np.nansum((changes - mean[:, None]) ** 2, axis=1) / count)
    is_rounded = ~(np.abs(candidates - candidates.round(3)) > 1e-6).any(axis=1)
    found[found] = (mean * np.sqrt(count) > 3 * sd) & (sd < _LARGEST_GROWTH) & ~is_rounded
    return found


def _hovers_around_zero(levels: Floats) -> Bools:
    """Often of either sign, and without the memory of a rate or a spread."""
    _, count = standardise(levels)
    rarer_sign = np.minimum((levels < 0).sum(axis=1), (levels > 0).sum(axis=1))
    return (rarer_sign >= 0.05 * count) & (autocorrelation(levels) < 0.7)


def omits_zeros(block: Block) -> Bools:
    """Counts that go down to 1, with many gaps: a ledger has no row for a month without a sale."""
    found = ~block.is_whole & (block.lowest == 1)
    levels, (first, last) = block.values[found], block.extent
    span = (last + 1 - first)[found]
    gaps = span - (~np.isnan(levels)).sum(axis=1)
    are_counts = ~(levels % 1 > 0).any(axis=1)
    found[found] = are_counts & (gaps >= _FEWEST_GAPS) & (gaps >= _LEAST_SHARE_OF_GAPS * span)
    return found
