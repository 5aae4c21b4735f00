"""The law of the innovations: Student's t, with a variance that half follows recent periods."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints

DOF = 8
# The first innovations only set the scale. With the first value, they are the shortest series.
FIRST_ERRORS = 3
MEMORY = 0.8  # what each period keeps of the recent variance
RECENT_SHARE = 0.5
_SCALE_OF_UNIT_VARIANCE = np.sqrt((DOF - 2) / DOF)
_FACTORS_IN_A_PRODUCT = 8


def error_cdf(z: Floats) -> Floats:
    """The t distribution of unit variance, by its closed form for 8 degrees of freedom."""
    z = np.clip(z, -1e6, 1e6)
    u = z / np.sqrt(z * z + (DOF - 2))
    square = u * u
    return 0.5 + u * (35 / 32 + square * (-35 / 32 + square * (21 / 32 + square * (-5 / 32))))


def error_quantile(shares: Floats) -> Floats:
    return _t_quantile(DOF, shares) * _SCALE_OF_UNIT_VARIANCE


def error_scales(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """What turns normal draws into draws of this law."""
    return np.sqrt((DOF - 2) / rng.chisquare(DOF, shape))


def widening(errors: Ints) -> Floats:
    """The variance is itself uncertain. Its root times this keeps a 90% band honest.

    It has as many degrees of freedom as its weights on the errors are worth, by Kish's formula.
    """
    recent = (1 - MEMORY) / (1 + MEMORY) * (1 + MEMORY**errors) / (1 - MEMORY**errors)
    squared_weights = (1 - RECENT_SHARE**2) / errors + RECENT_SHARE**2 * recent
    return _t_quantile(1 / squared_weights, 0.95) / error_quantile(np.array(0.95))


def _t_quantile(freedom: Floats | int, shares: Floats | float) -> Floats:
    from scipy.special import stdtrit  # on use, since --help must not wait for SciPy

    return stdtrit(freedom, shares)


class Volatility:
    """The running variance and log-likelihood of innovations, each (candidates, columns).

    A log costs as much as twenty products, so densities are multiplied up for a few periods
    before it is taken.
    """

    def __init__(self, candidates: int, columns: int) -> None:
        self.errors = np.zeros(columns, dtype=np.int64)
        self._all_squares = np.zeros((candidates, columns))
        self._recent_squares = np.zeros((candidates, columns))
        self._loglik: Floats = np.zeros((candidates, columns))
        self._variances = np.ones((candidates, columns))
        self._tails = np.ones((candidates, columns))
        self._periods = 0

    def variance(self, columns: Ints | slice = slice(None)) -> Floats:
        """Of the next innovation."""
        errors = np.maximum(self.errors[columns], 1)
        recent_errors = (1 - MEMORY**errors) / (1 - MEMORY)
        variance = self._all_squares[:, columns] * ((1 - RECENT_SHARE) / errors)
        variance += self._recent_squares[:, columns] * (RECENT_SHARE / recent_errors)
        return variance

    def loglik(self, columns: Ints | slice = slice(None)) -> Floats:
        """Less a constant for each error."""
        tails = self._tails[:, columns]
        cubes = tails * tails * tails
        product = self._variances[:, columns] * cubes * cubes * cubes  # tails ** (DOF + 1)
        return self._loglik[:, columns] - np.log(product) / 2

    def observe(self, squares: Floats, observed: Bools) -> None:
        """One period's squared innovations, which are zero where none is `observed`."""
        is_scored = observed & (self.errors >= FIRST_ERRORS)
        where = True if is_scored.all() else is_scored
        variance = self.variance()
        np.multiply(self._variances, variance, out=self._variances, where=where)
        tails = np.divide(squares, variance, out=variance, where=where)
        tails *= 1 / (DOF - 2)
        tails += 1
        np.multiply(self._tails, tails, out=self._tails, where=where)

        self.errors += observed
        self._all_squares += squares
        self._recent_squares *= MEMORY if observed.all() else np.where(observed, MEMORY, 1)
        self._recent_squares += squares
        # The first errors have the normal likelihood, with the scale integrated out.
        started = np.flatnonzero(observed & (self.errors == FIRST_ERRORS))
        if len(started):
            self._loglik[:, started] -= FIRST_ERRORS / 2 * np.log(self._all_squares[:, started])

        self._periods += 1
        if self._periods % _FACTORS_IN_A_PRODUCT == 0:
            self._loglik = self.loglik()
            self._variances.fill(1)
            self._tails.fill(1)
