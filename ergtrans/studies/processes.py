"""`simulate`: seeded panels whose true transformation is known."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ergtrans.data.origin import Origin
from ergtrans.data.table import Table, texts
from ergtrans.data.timeline import Timeline
from ergtrans.data.wide import WidePanel
from ergtrans.errors import UsageError, counted
from ergtrans.execution.notices import Notices
from ergtrans.numerics.arrays import Floats
from ergtrans.options.declaration import Options, option
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import logs_of_power, power_of_logs

_BURN_IN = 200
_GROWTH = 10.0  # a power path ends at about this multiple of its start
_MOST_CELLS = 500_000_000


@dataclass(frozen=True)
class Simulation(Options):
    """Simulation"""

    paths: int = option(10, "Number of series.", "N", least=1)
    length: int = option(756, "Number of periods.", "T", least=2)
    seed: int = option(0, "Seed of the random draws.", "N", least=0)
    x0: float = option(
        1.0, "The starting level; for ou and gou also the long-run level.", "X", above=0
    )
    mu: float = option(0.05, "Drift a year, for gbm and abm.", "X", least=-1e6, most=1e6)
    sigma: float = option(0.2, "Volatility a year, for all but power.", "X", above=0)
    reversion: float = option(25.0, "Speed of mean reversion a year, for ou and gou.", "X", above=0)
    steps_per_year: float = option(252.0, "Periods in a year.", "N", above=0)
    lambda_: float = option(0.5, "The true λ, for power.", "X", least=-5, most=5)
    order: int = option(1, "The true number of differences, for power.", "N", least=0, most=2)
    noise: Literal["gaussian", "t", "arma", "garch"] = option(
        "gaussian", "The shocks, all of variance 1."
    )
    df: float = option(4.0, "Degrees of freedom of t noise.", "X", above=2)
    ar: float = option(0.6, "AR coefficient of arma noise.", "X", above=-1, below=1)
    ma: float = option(0.0, "MA coefficient of arma noise.", "X", least=-1, most=1)
    alpha: float = option(0.15, "α of garch noise.", "X", least=0)
    beta: float = option(0.8, "β of garch noise.", "X", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha + self.beta >= 1:
            raise UsageError("--alpha and --beta must add up to less than 1.")
        if self.paths * self.length > _MOST_CELLS:
            raise UsageError(
                f"--paths times --length may be {_MOST_CELLS:,} at most. Use several seeds."
            )


class _Paths(NamedTuple):
    levels: Floats  # (paths, length)
    tcode: int  # the code nearest to the true transformation


def simulate(process: str, options: Simulation, notices: Notices | None = None) -> WidePanel:
    if process not in _PROCESSES:
        raise UsageError(f"{process} is not a process. Choose from {', '.join(_PROCESSES)}.")
    if process != "power" and options.given & {"lambda_", "order"}:
        raise UsageError(f"--lambda and --order are for the power process; {process} has its own.")
    shocks = noise(options, np.random.default_rng(options.seed))
    with np.errstate(over="ignore", invalid="ignore"):
        levels, tcode = _PROCESSES[process](shocks, options)
    levels[np.isinf(levels)] = np.nan
    if notices is not None:
        _tell(levels, notices)
    return WidePanel(
        names=texts(f"{process}_{number}" for number in range(1, options.paths + 1)),
        timeline=Timeline.of("period", np.arange(1, options.length + 1)),
        tcodes=np.full(options.paths, tcode),
        origin=Origin(process),
        values=levels,
    )


def with_tcode_row(panel: WidePanel) -> Table:
    """The panel as FRED writes one, so that the other commands find its codes."""
    values = np.column_stack([panel.tcodes, panel.values])
    periods = {"period": np.append(texts(["transform"]), panel.timeline.labels)}
    return periods | dict(zip(panel.names.tolist(), values, strict=True))


def noise(options: Simulation, rng: np.random.Generator) -> Floats:
    """Stationary shocks (paths, length) with mean 0 and variance 1."""
    shape = (options.paths, options.length)
    if options.noise == "gaussian":
        return rng.standard_normal(shape)
    if options.noise == "t":
        return rng.standard_t(options.df, shape) * np.sqrt(1 - 2 / options.df)
    white = rng.standard_normal((options.paths, _BURN_IN + options.length))
    if options.noise == "arma":
        return _arma(white, options.ar, options.ma)[:, _BURN_IN:]
    return _garch(white, options.alpha, options.beta)[:, _BURN_IN:]


def _arma(white: Floats, ar: float, ma: float) -> Floats:
    from scipy.signal import lfilter

    variance = (1 + 2 * ar * ma + ma**2) / (1 - ar**2)
    return lfilter([1, ma], [1, -ar], white) / np.sqrt(variance)


def _garch(white: Floats, alpha: float, beta: float) -> Floats:
    shocks = np.empty_like(white)
    sigma2 = np.ones(len(white))
    for period in range(white.shape[1]):
        shocks[:, period] = white[:, period] * np.sqrt(sigma2)
        sigma2 = 1 - alpha - beta + alpha * shocks[:, period] ** 2 + beta * sigma2
    return shocks


def _tell(levels: Floats, notices: Notices) -> None:
    if left := np.isnan(levels).any(axis=1).sum():
        notices.caution(
            f"{counted(left, 'path leaves', 'paths leave')} the range of the transformation, "
            "which gives empty cells"
        )
    if reached := (levels <= 0).any(axis=1).sum():
        notices.note(f"{counted(reached, 'path reaches', 'paths reach')} zero")


def _abm(shocks: Floats, options: Simulation) -> _Paths:
    levels = options.x0 + _brownian(shocks, options.mu, options)
    return _Paths(levels, int(tcodes.code_of(1, False)))


def _gbm(shocks: Floats, options: Simulation) -> _Paths:
    logs = _brownian(shocks, options.mu - np.square(options.sigma) / 2, options)
    return _Paths(options.x0 * np.exp(logs), int(tcodes.code_of(1, True)))


def _ou(shocks: Floats, options: Simulation) -> _Paths:
    return _Paths(options.x0 + _reverting(shocks, options), int(tcodes.code_of(0, False)))


def _gou(shocks: Floats, options: Simulation) -> _Paths:
    return _Paths(options.x0 * np.exp(_reverting(shocks, options)), int(tcodes.code_of(0, True)))


def _brownian(shocks: Floats, drift: float, options: Simulation) -> Floats:
    """Brownian motion from 0, which the first period holds."""
    step = 1 / options.steps_per_year
    shocks[:, 0] = 0
    trend = drift * step * np.arange(options.length)
    return trend + options.sigma * np.sqrt(step) * np.cumsum(shocks, axis=1)


def _reverting(shocks: Floats, options: Simulation) -> Floats:
    """Ornstein-Uhlenbeck from 0, in exact steps, so that nothing depends on their size."""
    from scipy.signal import lfilter

    carry = np.exp(-options.reversion / options.steps_per_year)
    sd = options.sigma * np.sqrt((1 - carry**2) / (2 * options.reversion))
    shocks[:, 0] = 0
    return lfilter([sd], [1, -carry], shocks)


def _power(shocks: Floats, options: Simulation) -> _Paths:
    """The differences of (x^λ − 1)/λ are the shocks, scaled so that the level covers a decade."""
    lam, length = np.array(options.lambda_), options.length
    rise = power_of_logs(np.log(np.array(_GROWTH)), lam)
    # For λ < 0 the transform has a ceiling, which large shocks would cross.
    spread = min(rise / 20, _GROWTH**lam / 3)
    trend = rise * np.arange(length) / length
    if options.order == 0:
        path = 0.15 * shocks / max(1, abs(options.lambda_))
    elif options.order == 1:
        path = trend + spread / np.sqrt(length) * np.cumsum(shocks, axis=1)
    else:
        path = trend + 3 * spread / length**1.5 * np.cumsum(np.cumsum(shocks, axis=1), axis=1)
    levels = 1 + path if lam == 1 else np.exp(logs_of_power(path, lam))
    return _Paths(options.x0 * levels, int(tcodes.code_of(options.order, options.lambda_ < 0.5)))


_PROCESSES = {"gbm": _gbm, "abm": _abm, "ou": _ou, "gou": _gou, "power": _power}
