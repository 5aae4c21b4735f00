"""A symmetric banded matrix over (period, factor), cut into blocks so that it is tridiagonal.

One sweep down and one up solve a system, or give every entry of the inverse inside the band, in
time linear in the number of periods.
"""

from dataclasses import dataclass

import numpy as np

from ergtrans.numerics.arrays import Array, Floats, Ints

LEAST_REACH = 8  # periods; smaller blocks spend their time in Python


class Banded:
    """Holds a (size, size) entry for each pair of periods that lie at most `reach` apart."""

    def __init__(self, periods: int, size: int, reach: int) -> None:
        self.periods = periods
        self.size = size
        self.reach = reach
        blocks = len(range(0, periods, reach))
        # For each block of rows: the block left of the diagonal, then the one on it.
        self._cells = np.zeros((blocks, reach, size, 2 * reach, size))

    def add(self, lag: int, entries: Floats) -> None:
        """Add entries[t] at (period t, period t − lag), for every t from `lag` on."""
        self._cells[self._index(np.arange(lag, self.periods), lag)] += entries[lag:]

    def get(self, periods: Ints, lags: Ints | int) -> Floats:
        return self._cells[self._index(periods, lags)]

    def blocks(self) -> tuple[Floats, Floats]:
        """Views of the blocks left of the diagonal and on it, each (blocks, width, width)."""
        width = self.reach * self.size
        rows = self._cells.reshape(len(self._cells), width, 2 * width)
        return rows[..., :width], rows[..., width:]

    def factorised(self) -> "Factorised":
        left, lower = self.blocks()
        pivots = np.tril(lower) + np.tril(lower, -1).transpose(0, 2, 1)
        # The last block reaches past the last period. There the matrix is the identity.
        unused = np.arange((self.periods - (len(left) - 1) * self.reach) * self.size, left.shape[1])
        pivots[-1, unused, unused] = 1
        inverses = np.empty_like(pivots)
        gains = np.zeros_like(pivots)
        inverses[0] = np.linalg.inv(pivots[0])
        for block in range(1, len(pivots)):
            gains[block] = left[block] @ inverses[block - 1]
            pivots[block] -= gains[block] @ left[block].T
            inverses[block] = np.linalg.inv(pivots[block])
        return Factorised(self, gains, inverses, float(np.linalg.slogdet(pivots)[1].sum()))

    def _index(self, periods: Ints, lags: Ints | int) -> tuple[Array | slice, ...]:
        block, place = np.divmod(periods, self.reach)
        return block, place, slice(None), self.reach + place - lags


@dataclass(frozen=True)
class Factorised:
    """A matrix as L·D·Lᵀ, where L has the identity on its diagonal and `gains` left of it."""

    matrix: Banded
    gains: Floats  # (blocks, width, width)
    inverses: Floats  # of D's blocks
    log_determinant: float

    def solve(self, right: Floats) -> Floats:
        """`right` and the solution are (periods · size, columns)."""
        blocks, width, _ = self.gains.shape
        padded = np.zeros((blocks * width, right.shape[1]))
        padded[: len(right)] = right
        forward = padded.reshape(blocks, width, right.shape[1])
        for block in range(1, blocks):
            forward[block] -= self.gains[block] @ forward[block - 1]
        solution = self.inverses @ forward
        for block in reversed(range(1, blocks)):
            solution[block - 1] -= self.gains[block].T @ solution[block]
        return solution.reshape(padded.shape)[: len(right)]

    def band_of_inverse(self) -> Banded:
        band = Banded(self.matrix.periods, self.matrix.size, self.matrix.reach)
        left, diagonal = band.blocks()
        diagonal[:] = self.inverses
        for block in reversed(range(1, len(diagonal))):
            left[block] = -diagonal[block] @ self.gains[block]
            diagonal[block - 1] -= self.gains[block].T @ left[block]
        return band
