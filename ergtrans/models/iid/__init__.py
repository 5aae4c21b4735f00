"""Independent normal increments, whose likelihood needs no search."""

from ergtrans.models.iid.boxcox import BoxCoxIidLikelihood
from ergtrans.models.iid.general import IidLikelihood
from ergtrans.models.increments import Increments
from ergtrans.models.increments.boxcox import BoxCoxIncrements
from ergtrans.models.parts.base import Bounds


def iid_likelihood(increments: Increments, bounds: Bounds) -> IidLikelihood:
    if isinstance(increments, BoxCoxIncrements):
        return BoxCoxIidLikelihood(increments, bounds)
    return IidLikelihood(increments, bounds)
