"""The law of the innovations: Student's t, with a variance that follows the series."""

from itertools import product

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints

DOF = 8
# The first innovations only set the scale. With the first value, they are the shortest series.
FIRST_ERRORS = 3
# The variance is the mean of two moving averages, which keep this much of themselves each period.
MEMORIES = (0.8, 0.98)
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
    overlaps = [
        _total(first * second, errors) / (_total(first, errors) * _total(second, errors))
        for first, second in product(MEMORIES, repeat=2)
    ]
    squared_weights = np.mean(overlaps, axis=0)
    return _t_quantile(1 / squared_weights, 0.95) / error_quantile(np.array(0.95))


def _total(memory: float, errors: Ints) -> Floats:
    """1 + memory + memory² + …, over so many errors."""
    return (1 - memory**errors) / (1 - memory)


def _t_quantile(freedom: Floats | float, shares: Floats | float) -> Floats:
    from scipy.special import stdtrit  # on use, since --help must not wait for SciPy

    return stdtrit(freedom, shares)


class Volatility:
    """The running variance and log-likelihood of innovations, each (candidates, columns).

    A log costs as much as twenty products, so densities are multiplied up for a few periods
    before it is taken.
    """

    def __init__(self, candidates: int, columns: int) -> None:
        self.errors = np.zeros(columns, dtype=np.int64)
        self._squares = [np.zeros((candidates, columns)) for _ in MEMORIES]
        self._first_squares = np.zeros((candidates, columns))
        self._loglik: Floats = np.zeros((candidates, columns))
        self._variances = np.ones((candidates, columns))
        self._tails = np.ones((candidates, columns))
        self._periods = 0

    def variance(self, columns: Ints | slice = slice(None)) -> Floats:
        """Of the next innovation."""
        errors = np.maximum(self.errors[columns], 1)
        quick, slow = (
            squares[:, columns] * (0.5 / _total(memory, errors))
            for squares, memory in zip(self._squares, MEMORIES, strict=True)
        )
        return np.add(quick, slow, out=quick)

    def loglik(self, columns: Ints | slice = slice(None)) -> Floats:
        """Less a constant for each error."""
        tails = self._tails[:, columns]
        cubes = tails * tails * tails
        powers = cubes * cubes * cubes  # tails ** (DOF + 1)
        return self._loglik[:, columns] - np.log(self._variances[:, columns] * powers) / 2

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
        for total, memory in zip(self._squares, MEMORIES, strict=True):
            total *= memory if observed.all() else np.where(observed, memory, 1)
            total += squares
        # The first errors have the normal likelihood, with the scale integrated out.
        if self.errors.min() <= FIRST_ERRORS:
            self._first_squares += squares
            started = np.flatnonzero(observed & (self.errors == FIRST_ERRORS))
            self._loglik[:, started] -= FIRST_ERRORS / 2 * np.log(self._first_squares[:, started])

        self._periods += 1
        if self._periods % _FACTORS_IN_A_PRODUCT == 0:
            self._loglik = self.loglik()
            self._variances.fill(1)
            self._tails.fill(1)
