"""`simulate`: seeded panels whose true transformation is known."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ergtrans.data.origin import Origin
from ergtrans.data.table import Table, texts
from ergtrans.data.timeline import Timeline
from ergtrans.data.wide import WidePanel
from ergtrans.errors import UsageError
from ergtrans.execution.notices import Notices
from ergtrans.numerics.arrays import Floats
from ergtrans.options.declaration import Options, option
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import logs_of_power, power_of_logs

Process = Literal["gbm", "abm", "ou", "gou", "power"]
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


def simulate(process: str, options: Simulation, notices: Notices | None = None) -> WidePanel:
    if process not in get_args(Process):
        raise UsageError(f"{process} is not a process. Choose from {', '.join(get_args(Process))}.")
    if process != "power" and options.given & {"lambda_", "order"}:
        raise UsageError(f"--lambda and --order are for the power process; {process} has its own.")
    shocks = noise(options, np.random.default_rng(options.seed))
    with np.errstate(over="ignore"):
        values, order, log = (
            _power(shocks, options) if process == "power" else _diffusion(process, shocks, options)
        )
    values[np.isinf(values)] = np.nan
    if notices and (left := np.isnan(values).any(axis=1).sum()):
        notices.caution(
            f"{left:,} paths leave the range of their transformation, and are empty there"
        )
    if notices and (reached := (values <= 0).any(axis=1).sum()):
        notices.note(f"{reached:,} paths reach zero")
    names = texts(f"{process}_{number}" for number in range(1, options.paths + 1))
    timeline = Timeline.of("period", np.arange(1, options.length + 1))
    codes = np.full(options.paths, tcodes.code_of(order, log))
    return WidePanel(
        names=names, timeline=timeline, tcodes=codes, origin=Origin(process), values=values
    )


def noise(options: Simulation, rng: np.random.Generator) -> Floats:
    """Stationary shocks (paths, length) with mean 0 and variance 1."""
    if options.noise == "gaussian":
        return rng.standard_normal((options.paths, options.length))
    if options.noise == "t":
        return rng.standard_t(options.df, (options.paths, options.length)) * np.sqrt(
            1 - 2 / options.df
        )
    shocks = rng.standard_normal((options.paths, _BURN_IN + options.length))
    if options.noise == "arma":
        from scipy.signal import lfilter

        variance = (1 + 2 * options.ar * options.ma + options.ma**2) / (1 - options.ar**2)
        return lfilter([1, options.ma], [1, -options.ar], shocks)[:, _BURN_IN:] / np.sqrt(variance)
    variances = np.ones(options.paths)
    for shock in shocks.T:
        shock *= np.sqrt(variances)
        variances = (
            1 - options.alpha - options.beta + options.alpha * shock**2 + options.beta * variances
        )
    return shocks[:, _BURN_IN:]


def _diffusion(process: str, shocks: Floats, options: Simulation) -> tuple[Floats, int, bool]:
    """Exact steps, so that nothing depends on their size. The first period is the start itself."""
    step, sigma, log = 1 / options.steps_per_year, options.sigma, process in ("gbm", "gou")
    shocks[:, 0] = 0
    if process in ("gbm", "abm"):
        drift = (options.mu - log * sigma**2 / 2) * step * np.arange(options.length)
        path, order = drift + sigma * np.sqrt(step) * np.cumsum(shocks, axis=1), 1
    else:
        from scipy.signal import lfilter

        carry = np.exp(-options.reversion * step)
        path, order = (
            lfilter(
                [sigma * np.sqrt((1 - carry**2) / (2 * options.reversion))], [1, -carry], shocks
            ),
            0,
        )
    return options.x0 * np.exp(path) if log else options.x0 + path, order, log


def _power(shocks: Floats, options: Simulation) -> tuple[Floats, int, bool]:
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
    return options.x0 * levels, options.order, options.lambda_ < 0.5


def with_tcode_row(panel: WidePanel) -> Table:
    """The panel as FRED writes one, so that the other commands find its codes."""
    values = np.column_stack([panel.tcodes, panel.values])
    periods = {"period": np.append(texts(["transform"]), panel.timeline.labels)}
    return periods | dict(zip(panel.names.tolist(), values, strict=True))
