"""McCracken and Ng's transformation codes. Code 0 stands for a series without one.

1 x, 2 Δx, 3 Δ²x, 4 log x, 5 Δlog x, 6 Δ²log x, 7 Δ(x_t/x_{t−1} − 1).
"""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints

GROWTH_CODE = 7
_ORDERS = np.array([-1, 0, 1, 2, 0, 1, 2, 2])
_LAMBDAS = np.array([1.0, 1, 1, 1, 0, 0, 0, 0])


def order_of(tcodes: Ints) -> Ints:
    """The number of differences, or −1 without a code."""
    return _ORDERS[np.maximum(tcodes, 0)]


def lambda_of(tcodes: Ints) -> Floats:
    """0 for the codes that take logs or growth rates, and 1 for levels or no code."""
    return _LAMBDAS[np.maximum(tcodes, 0)]


def code_of(order: Ints | int, log: Bools | bool) -> Ints:
    return np.where(log, 4 + order, 1 + order)
