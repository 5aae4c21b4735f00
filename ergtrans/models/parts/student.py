"""Student's t, with the degrees of freedom ν estimated.

However far out an increment lies, it pulls on λ no harder than ν + 1 ordinary ones. On clean
data ν grows and the fit becomes the normal one. The search runs over 1/ν.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import betaln

from ergtrans.models.parts.base import Distribution, Parameters
from ergtrans.numerics.arrays import Floats

_LEAST_FREEDOM, _MOST_FREEDOM = 2.0, 200.0


class StudentT(Distribution):
    limits = ((1 / _MOST_FREEDOM, 1 / _LEAST_FREEDOM),)
    start = (0.2,)

    def log_density(self, squares: Floats, point: Floats) -> Floats:
        nu = 1 / point
        return -(nu + 1) / 2 * np.log(1 + squares / nu) - (betaln(nu / 2, 0.5) + np.log(nu) / 2)

    def named(self, point: Floats) -> Parameters:
        return {"df": 1 / point[:, 0]}

    def draw(self, rng: Generator, shape: tuple[int, int], point: Floats) -> Floats:
        return rng.standard_t(1 / point[0, 0], shape)
