"""The sections of `make validate` on `--auto`: orders, seasons, intervals and plain forecasts."""

import common
import numpy as np
import pandas as pd
from scipy import signal, special
from verdicts import judged, table

import ergtrans

LENGTHS = (15, 30, 60, 120, 250, 400)
# pandas' frequency, the lag, and the lengths in cycles
CALENDARS = {
    "half-yearly": ("6MS", 2, (6, 10, 30)),
    "quarterly": ("QS", 4, (3, 5, 10, 100)),
    "monthly": ("MS", 12, (3, 5, 10, 33)),
    "weekly": ("W", 52, (3, 7)),
    "daily": ("D", 7, (4, 12, 57)),
    "hourly": ("h", 24, (3, 16)),
}


def dated(values, freq):
    """From (paths, periods)."""
    index = pd.date_range("1900-01-01", periods=values.shape[1], freq=freq, unit="s")
    return pd.DataFrame(values.T, index)


def share(marked, **limits):
    return judged(np.mean(marked), **limits)


def covered(result, truth, low=0.90):
    return share((result.robust_low <= truth) & (truth <= result.robust_high), low=low)


def order(paths):
    rng, rows = np.random.default_rng(1), []
    designs = {
        "white noise": lambda e: 0.1 * e,
        "random walk": lambda e: np.cumsum(0.005 + 0.01 * e, axis=1),
        "random walk with AR 0.6 steps": lambda e: np.cumsum(
            0.005 + 0.008 * signal.lfilter([1], [1, -0.6], e), axis=1
        ),
        "I(2)": lambda e: np.cumsum(0.005 + np.cumsum(1e-4 * e, axis=1), axis=1),
    }
    for name, path in designs.items():
        cells = []
        for length in LENGTHS:
            levels = np.exp(path(rng.standard_normal((paths, length)))).T
            found = ergtrans.estimate(levels, brief=True)["order"]
            most = 0.03 if name in ("white noise", "random walk") else 1
            least = 0.90 if name == "I(2)" and length >= 250 else 0
            cells.append(f"{share(found == 0)} / {share(found == 2, low=least, high=most)}")
        rows.append([name, *cells])
    columns = ["design", *(f"T = {length}" for length in LENGTHS)]
    table("Shares of series that get order 0 / order 2", columns, rows)
    rows = []
    for name in ("qd_2025-12", "qd_2022-04", "md_2026-01", "md_2019-09"):
        path = common.fred_path(name)
        coded = ergtrans.estimate(path, brief=True)["order"]
        found = ergtrans.estimate(path, order="auto", brief=True)["order"]
        agree = (f"{(found[coded == d] == d).sum()} of {(coded == d).sum()}" for d in range(3))
        rows.append([name, *agree, share(found[coded == 1] == 2, high=0.05)])
    columns = ["panel", "order 0", "order 1", "order 2", "coded 1, given 2"]
    table("Series whose code has the order that --order auto finds", columns, rows)


def seasonal_logs(rng, paths, lag, cycles, wander, smooth=False):
    """A random walk, plus a season whose changes are five times as large as the walk's steps.

    With `wander`, each point of the season takes a step of that many of the walk's every cycle.
    """
    if smooth:
        shape = np.sin(2 * np.pi * (np.arange(lag) / lag + rng.random((paths, 1))))
    else:
        shape = rng.standard_normal((paths, lag))
    shape *= 5 / (shape - np.roll(shape, 1, axis=1)).std(axis=1, keepdims=True)
    drift = wander * np.cumsum(rng.standard_normal((paths, cycles, lag)), axis=1)
    season = (shape[:, None] + drift).reshape(paths, -1)
    return 0.01 * (season + np.cumsum(0.3 + rng.standard_normal(season.shape), axis=1))


def airline_logs(rng, paths, lag, cycles):
    """Box and Jenkins' airline model, around a fixed season and a trend that triples the level."""
    length = lag * cycles
    moving_average = np.convolve([1, -0.4], np.r_[1, np.zeros(lag - 1), -0.6])
    differences = np.convolve([1, -1], np.r_[1, np.zeros(lag - 1), -1])
    shocks = 0.15 * rng.standard_normal((paths, length)) / np.sqrt(length * cycles / 4)
    shape = np.tile(0.1 * rng.standard_normal((paths, lag)), cycles)
    return signal.lfilter(moving_average, differences, shocks) + shape + np.arange(length) / length


def season(paths):
    rng, rows = np.random.default_rng(2), []

    def found(logs, freq, **limits):
        result = ergtrans.estimate(dated(np.exp(logs), freq), seasonal="auto", order=0, brief=True)
        return share(result.seasonal > 0, **limits)

    for name, (freq, lag, lengths) in CALENDARS.items():
        for cycles in lengths:
            shocks = 0.01 * rng.standard_normal((paths, lag * cycles))
            seasonal = (
                seasonal_logs(rng, paths, lag, cycles, wander=0),
                seasonal_logs(rng, paths, lag, cycles, wander=0, smooth=True),
                seasonal_logs(rng, paths, lag, cycles, wander=0.5),
            )
            others = (
                np.cumsum(0.003 + shocks, axis=1),
                shocks,
                signal.lfilter([1], [1, -1.6, 0.6], shocks),
            )
            rows.append(
                [f"{name}, {cycles} cycles"]
                + [found(logs, freq, low=0.95) for logs in seasonal]
                + [found(logs, freq, high=0.02) for logs in others]
            )
    kinds = ["fixed", "smooth", "wandering", "none: walk", "none: noise", "none: AR steps"]
    table("Share of series in which a season is found", ["calendar", *kinds], rows)
    for name in ("qd_2025-12", "md_2026-01"):
        result = ergtrans.estimate(common.fred_path(name), seasonal="auto", brief=True)
        seasonal = result.series[result.seasonal > 0].tolist()
        print(f"\n{name}: {len(seasonal)} of {len(result)} adjusted series {seasonal}")


def seasonal_coverage(paths):
    rng, rows = np.random.default_rng(3), []
    for name, cycles in (
        ("quarterly", 3),
        ("quarterly", 15),
        ("monthly", 3),
        ("monthly", 12),
        ("monthly", 33),
    ):
        freq, lag, _ = CALENDARS[name]
        cells = []
        for logs in (
            seasonal_logs(rng, paths, lag, cycles, wander=0),
            seasonal_logs(rng, paths, lag, cycles, wander=0.5),
            airline_logs(rng, paths, lag, cycles),
        ):
            for lam in (0.0, 0.5):
                levels = special.inv_boxcox(logs * (1 + 2 * lam), lam)
                cells.append(covered(ergtrans.estimate(dated(levels, freq), auto=True), lam))
        rows.append([f"{name}, {cycles} years", *cells])
    kinds = [f"{kind}, λ = {lam}" for kind in ("fixed", "wandering", "airline") for lam in "0½"]
    table("The robust interval under --auto", ["design", *kinds], rows)


def family_coverage(paths):
    rng, rows = np.random.default_rng(4), []
    for length in (15, 60, 150, 400):
        cells = []
        for lam in (0.0, 0.5, 1.0):
            walks = np.cumsum(0.2 + rng.standard_normal((paths, length)), axis=1) / length**0.5
            values = 2 * walks / (1 - lam / 2)
            levels = (np.sign(values) * (special.inv_boxcox(np.abs(values), lam) - 1)).T
            # A table with λ blank keeps its offset under --previous.
            names = list(map(str, range(paths)))
            true = pd.DataFrame({"series": names, "order": 1, "lambda": np.nan})
            true = true.assign(family="signed", offset=1.0)
            for previous, least in ((true, 0.90), (None, 0)):
                result = ergtrans.estimate(levels, order=1, family="signed", previous=previous)
                cells.append(covered(result, lam, least))
        for lam in (0.0, 0.5):
            cells.append(covered(_estimated_shares(rng, paths, length, lam), lam))
        rows.append([f"T = {length}", *cells])
    signed = [f"signed, λ = {lam}, {s}" for lam in "0½1" for s in ("true s", "s from the data")]
    table(
        "The robust interval in the new families",
        ["length", *signed, "share, λ = 0", "share, λ = ½"],
        rows,
    )


def _estimated_shares(rng, paths, length, lam):
    steps = (2.4 + 0.4 * length**0.5 * rng.standard_normal((paths, length)) / 2) / length
    values = (np.cumsum(steps, axis=1) - 1.4) * (2.5 if lam == 0 else 1)
    grid = special.expit(np.linspace(-25, 25, 200_001))
    folded = special.boxcox(grid, lam) - special.boxcox(1 - grid, lam)
    inside = values[(np.abs(values) < folded[-1000]).all(axis=1)]
    shares = 100 * np.interp(inside, folded, grid)
    return ergtrans.estimate(shares.T, order=1, family="share", upper=100)


def mean_forecast(_):
    """--auto, a forecast of each transformed series by its mean, and invert."""
    from competitions import Group

    rows = []
    for competition, frequency, freq, most in (
        ("M3", "yearly", "YS", 3.5),
        ("M3", "quarterly", "QS", 1.35),
        ("Tourism", "monthly", "MS", 1.85),
    ):
        group = Group.load(competition, frequency)
        levels = dated(np.pad(group.padded(), ((0, 0), (0, group.horizon))), freq).add_prefix("s")
        history, dates = levels[: -group.horizon], levels.index[-group.horizon :]
        cells = []
        for options, limit in (
            ({"auto": True}, most),
            ({"auto": True, "order": 1}, np.inf),
            ({}, np.inf),
        ):
            recipes = ergtrans.estimate(history, **options)
            means = pd.DataFrame(dict(ergtrans.transform(history, recipes).mean()), dates)
            forecast = ergtrans.invert(means, recipes, history).fillna(0).to_numpy().T
            mase = group.scores(np.stack([forecast] * 3, axis=2))["mase"].mean()
            cells.append(judged(mase, high=limit))
        rows.append([group.name, *cells])
    table(
        "Mean MASE of a forecast by the mean",
        ["series", "--auto", "--auto --order 1", "no options"],
        rows,
    )


SECTIONS = (order, season, seasonal_coverage, family_coverage, mean_forecast)
