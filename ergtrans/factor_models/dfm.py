"""The dynamic factor model, by EM, for any pattern of missing values.

y[i,t] = Λ[i]·f[t] + e[i,t],   f[t] = A·f[t − 1] + N(0, Q),   e[i,t] = ρ[i]·e[i,t − 1] + N(0, σ²[i])
"""

from dataclasses import replace

import numpy as np

from ergtrans.factor_models.components import FactorFit, converged_after, outer_products, reached
from ergtrans.factor_models.observed import Observed
from ergtrans.factor_models.smoothing import Parameters, Smoothed, smooth
from ergtrans.factor_models.updating import improve, start
from ergtrans.numerics.arrays import Floats, Ints, last_true, pick

MAX_ITERATIONS = 500
TOLERANCE = 1e-6  # the relative gain in log-likelihood at which EM stops, as in statsmodels


class Model:
    def __init__(self, values: Floats) -> None:
        """`values` are standardised, (series, periods), with NaN where missing."""
        self.observed = Observed(values)

    def smooth(self, parameters: Parameters) -> Smoothed:
        return smooth(self.observed, parameters)

    def fit(
        self, size: int, free_loadings: bool, most: int = MAX_ITERATIONS
    ) -> tuple[Parameters, Smoothed, FactorFit]:
        """Fit `size` factors, which may be none, in at most `most` iterations."""
        parameters = start(self.observed, size)
        smoothed = self.smooth(parameters)
        converged = False
        stopped = reached(most)
        for iteration in range(1, most + 1):
            proposal, proposed = self._step(parameters, smoothed, free_loadings)
            gain = (proposed.loglik - smoothed.loglik) / abs(smoothed.loglik)
            if gain >= 0:
                parameters, smoothed = proposal, proposed
            if gain >= TOLERANCE:
                continue
            converged = gain > -TOLERANCE
            if converged:
                stopped = converged_after(iteration)
            else:
                stopped = f"stopped at iteration {iteration}, where the likelihood fell"
            break
        fit = FactorFit(smoothed.mean, parameters.loadings, stopped, converged, smoothed.loglik)
        return parameters, smoothed, fit

    def forecast(self, parameters: Parameters, periods: Ints) -> tuple[Floats, Floats]:
        """The mean (series, periods) and covariance of each series in periods after its last."""
        smoothed, steps = self.smooth(parameters), len(periods)
        last = last_true(self.observed.present)
        rho = parameters.rho[:, None]
        carry = rho ** (periods - last[:, None])
        common = parameters.loadings @ smoothed.mean.T
        idiosyncratic = pick(self.observed.values, last) - pick(common, last)
        mean = common[:, periods] + carry * idiosyncratic[:, None]

        def of_common(later: Ints, earlier: Ints) -> Floats:
            entries = smoothed.covariance.between(later, later - earlier)
            return (outer_products(parameters.loadings) * entries).sum(axis=(1, 2))

        at_last = of_common(last, last)
        with_last = [of_common(np.full_like(last, period), last) for period in periods]
        fresh = parameters.variance[:, None] * (1 - carry**2) / (1 - rho**2)
        covariance = np.empty((len(last), steps, steps))
        for t, s in zip(*np.tril_indices(steps), strict=True):
            covariance[:, t, s] = covariance[:, s, t] = (
                of_common(periods[[t]], periods[[s]])
                - carry[:, s] * with_last[t]
                - carry[:, t] * with_last[s]
                + carry[:, t] * carry[:, s] * at_last
                + parameters.rho ** (periods[t] - periods[s]) * fresh[:, s]
            )
        return mean, covariance

    def _step(
        self, parameters: Parameters, smoothed: Smoothed, free_loadings: bool
    ) -> tuple[Parameters, Smoothed]:
        proposal = improve(self.observed, parameters, smoothed, free_loadings)
        proposed = self.smooth(proposal)
        if proposed.loglik >= smoothed.loglik:
            return proposal, proposed
        # The step for A and Q leaves out the first period, so it alone can go downhill.
        proposal = replace(proposal, transition=parameters.transition, shocks=parameters.shocks)
        return proposal, self.smooth(proposal)
