"""The increments of a block of series as a function of λ, with their mask and Jacobian."""

from ergtrans.models.increments.base import Increments
from ergtrans.models.increments.boxcox import BoxCoxIncrements
from ergtrans.models.increments.general import GeneralIncrements
from ergtrans.numerics.arrays import Floats
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.differences import Lags
from ergtrans.transforms.family import Family

__all__ = ["Increments", "increments_of"]


def increments_of(
    levels: Floats, family: Family, lags: Lags, exact_jacobian: bool = False
) -> Increments:
    """From levels (series, periods) that the family can fit, with NaN for gaps.

    Every series needs at least one increment.
    """
    if isinstance(family, BoxCox):
        return BoxCoxIncrements.of(levels, lags, exact_jacobian)
    return GeneralIncrements.of(levels, family, lags, exact_jacobian)
