"""What a user would write without ergtrans."""

import warnings
from functools import cache

import numpy as np
from scipy import optimize, special

HALF_CHI2 = 1.920729410347062


def search(loglik):
    """λ̂ in [0, 1] and its interval, to the same 1e-4 as ergtrans."""
    # No λ is fitted twice, which from another start might also give another answer.
    loglik = cache(loglik)
    found = optimize.minimize_scalar(
        lambda lam: -loglik(lam), bounds=(0, 1), method="bounded", options={"xatol": 1e-4}
    )

    def excess(lam):
        return loglik(lam) + found.fun + HALF_CHI2

    ends = [
        end if excess(end) >= 0 else optimize.brentq(excess, end, found.x, xtol=1e-4)
        for end in (0, 1)
    ]
    return found.x, *ends, -found.fun


def increments(x, order):
    """The increments as a function of λ, with a Jacobian of 1, and with a variance near 1."""
    theta = np.exp(np.log(x).mean())
    scaled = x / theta
    size = np.diff(special.boxcox(scaled, 0.5), order).std()
    constant = -(len(x) - order) * np.log(theta * size)
    return lambda lam: np.diff(special.boxcox(scaled, lam), order) / size, constant


def iid(x, order=1):
    scaled = x / np.exp(np.log(x).mean())
    return search(
        lambda lam: (
            -(len(x) - order) / 2 * np.log(np.diff(special.boxcox(scaled, lam), order).var())
        )
    )


def arma(x, order):
    """With σ concentrated out. Here and in `garch`, each fit starts from the one before it."""
    from statsmodels.tsa.arima.model import ARIMA

    at, constant = increments(x, order)
    start = None

    def loglik(lam):
        nonlocal start
        model = ARIMA(at(lam), order=(1, 0, 1), concentrate_scale=True)
        fit = model.fit(start_params=start, cov_type="none", low_memory=True)
        start = fit.params
        return fit.llf + constant

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return search(loglik)


def garch(x, order, same_start=False):
    """With `same_start`, each fit is scored with ergtrans' start of the recursion."""
    from arch import arch_model

    at, constant = increments(x, order)
    start = None

    def loglik(lam):
        nonlocal start
        d = at(lam)
        model = arch_model(d, rescale=False)
        fit = model.fit(disp="off", starting_values=start, backcast=d.var(), show_warning=False)
        start = fit.params.to_numpy()
        if not same_start:
            return fit.loglikelihood + constant
        errors, variances = d - fit.params.iloc[0], np.empty(len(d))
        bounds = np.tile([1e-12, np.inf], (len(d), 1))
        model.volatility.compute_variance(
            fit.params.to_numpy()[1:].copy(), errors, variances, np.mean(errors**2), bounds
        )
        return model.distribution.loglikelihood([], errors, variances) + constant

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return search(loglik)


def bootstrap(x, order, replicates, block, rng):
    scaled, n = x / x[0], len(x) - order
    logs = np.log(scaled[order:])
    for _ in range(replicates):
        drawn = ((rng.integers(n, size=(n // block, 1)) + np.arange(block)) % n).ravel()
        centre = logs[drawn].mean()

        def loss(lam, drawn=drawn, centre=centre):
            return (
                np.log(np.diff(special.boxcox(scaled, lam), order)[drawn].var()) - 2 * lam * centre
            )

        optimize.minimize_scalar(loss, bounds=(0, 1), method="bounded", options={"xatol": 1e-4})


# A script, since its imports count. It is given the transformed panel, which spares it the
# estimate.
DIAGNOSE = """
import sys, warnings
import pandas as pd
from scipy.stats import shapiro
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf, adfuller, kpss, pacf
warnings.simplefilter("ignore")
for _, column in pd.read_csv(sys.argv[1], index_col=0).items():
    d = column.dropna().to_numpy()
    d = d - d.mean()
    shapiro(d), adfuller(d), kpss(d), acorr_ljungbox(d), acorr_ljungbox(d**2), het_arch(d)
    acf(d, nlags=20), pacf(d, nlags=20, method="ldb")
"""

FACTOR_MODEL = """
import sys, time, warnings
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
warnings.simplefilter("ignore")
data = pd.read_csv(sys.argv[1]).iloc[2:, 1:].reset_index(drop=True)
start = time.perf_counter()
DynamicFactorMQ(data, factor_multiplicities=3, factor_orders=1, idiosyncratic_ar1=True).fit()
print(time.perf_counter() - start)
"""
