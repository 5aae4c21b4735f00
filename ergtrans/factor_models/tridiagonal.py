"""A banded precision matrix over (period, factor), cut into blocks so that it is tridiagonal.

One sweep down and one up give the mean, the log determinant and every covariance inside the
band, in time linear in the number of periods.
"""

import numpy as np

from ergtrans.numerics.arrays import Array, Floats, Ints

_LEAST_BLOCK = 8  # periods; smaller blocks spend their time in Python


class Banded:
    def __init__(self, periods: int, size: int, widest_lag: int) -> None:
        self._periods, self._size = periods, size
        self._block = max(widest_lag, _LEAST_BLOCK)
        count = -(-periods // self._block)
        # For each block of rows: the block left of the diagonal, then the one on it.
        self._cells = np.zeros((count, self._block, size, 2 * self._block, size))

    def _index(self, periods: Ints, lags: Ints | int) -> tuple[Array | slice, ...]:
        block, place = np.divmod(periods, self._block)
        return block, place, slice(None), self._block + place - lags

    def add(self, lag: int, blocks: Floats) -> None:
        """Add blocks[t] at (period t, period t − lag), for every t from `lag` on."""
        self._cells[self._index(np.arange(lag, self._periods), lag)] += blocks[lag:]

    def get(self, periods: Ints, lags: Ints | int) -> Floats:
        return self._cells[self._index(periods, lags)]

    def invert(self, right: Floats) -> tuple[Floats, float]:
        """Become the band of the inverse. Returns the solution and the log determinant."""
        count, width = len(self._cells), self._block * self._size
        padding = np.arange(self._periods, count * self._block)
        self._cells[self._index(padding, 0)] = np.eye(self._size)
        rows = self._cells.reshape(count, width, 2 * width)
        left, diagonal = rows[..., :width], rows[..., width:]
        diagonal[:] = np.tril(diagonal) + np.tril(diagonal, -1).transpose(0, 2, 1)
        solution = np.zeros((count, width))
        solution.ravel()[: right.size] = right.ravel()
        inverses, gains = np.empty((2, count, width, width))
        for j in range(count):
            if j:
                gains[j] = left[j] @ inverses[j - 1]
                diagonal[j] -= gains[j] @ left[j].T
                solution[j] -= gains[j] @ solution[j - 1]
            inverses[j] = np.linalg.inv(diagonal[j])
        log_determinant = float(np.linalg.slogdet(diagonal)[1].sum())
        for j in reversed(range(count)):
            solution[j], diagonal[j] = inverses[j] @ solution[j], inverses[j]
            if j + 1 < count:
                solution[j] -= gains[j + 1].T @ solution[j + 1]
                left[j + 1] = -diagonal[j + 1] @ gains[j + 1]
                diagonal[j] -= gains[j + 1].T @ left[j + 1]
        return solution.reshape(-1, self._size)[: self._periods], log_determinant
