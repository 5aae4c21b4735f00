"""From a fit to its estimates: λ̂, both intervals, the tests and the fragility."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ergtrans.estimation.results import Estimates
from ergtrans.models.inference import Fit
from ergtrans.models.rounding import Allowance, allowance_for
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.numerics.columns import objects

# (series, positions of increments) → the dates that end them
DatesAt = Callable[[Ints, Ints], Array]


def estimates_of(fit: Fit, level: float, brief: bool, dates_at: DatesAt) -> Estimates:
    """A series whose fit failed keeps only the name of its model."""
    count = len(fit.lam)
    blank = replace(Estimates.blank(count), model=objects(fit.spec.name, count))
    classical = fit.classical(level)
    estimates = replace(
        blank,
        lam=fit.lam,
        ci_low=classical.low,
        ci_high=classical.high,
        at_bound=classical.at_bound.astype(np.int8),
        p_log=classical.p_log,
        p_level=classical.p_level,
        loglik=fit.loglik,
        curvature=classical.curvature,
        converged=fit.converged.astype(np.int8),
    )
    if not brief:
        robust = fit.robust(level)
        estimates = replace(
            estimates,
            robust_low=robust.low,
            robust_high=robust.high,
            lam_trimmed=robust.lam_trimmed,
            influential=_listed(robust.influential, dates_at),
            fragile=np.where(np.isnan(robust.lam_trimmed), -1, robust.fragile).astype(np.int8),
        )
    estimates = _allowing_for_rounding(estimates, allowance_for(fit, level))
    return estimates.replaced(fit.failed, blank[fit.failed]) if fit.failed.any() else estimates


def _allowing_for_rounding(plain: Estimates, allowance: Allowance) -> Estimates:
    low, high = allowance.for_paper(plain.ci_low, plain.ci_high)
    robust_low, robust_high = allowance.for_robust(plain.robust_low, plain.robust_high)

    def unless_admitted(p: Floats, null: float) -> Floats:
        """A test has no p-value where rounding alone may have rejected its λ."""
        was_rejected = (null < plain.ci_low) | (null > plain.ci_high)
        return np.where(was_rejected & (low <= null) & (null <= high), np.nan, p)

    return replace(
        plain,
        ci_low=low,
        ci_high=high,
        robust_low=robust_low,
        robust_high=robust_high,
        p_log=unless_admitted(plain.p_log, 0.0),
        p_level=unless_admitted(plain.p_level, 1.0),
        blurred=allowance.is_swamped.astype(np.int8),
    )


def _listed(positions: Ints, dates_at: DatesAt) -> Array:
    """Each series' dates in order, with spaces between. A position of −1 is none."""
    positions = np.sort(positions, axis=1)
    dates = dates_at(np.arange(len(positions))[:, None], positions.clip(0))
    dates = np.where(positions >= 0, dates, "")
    return np.array([" ".join(words).lstrip() for words in dates.tolist()], dtype=object)
