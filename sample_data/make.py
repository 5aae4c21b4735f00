"""Write the sample files again: python sample_data/make.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import ergtrans

HERE = Path(__file__).parent
TCODES = {
    "realgdp": 5, "realcons": 5, "realinv": 5, "realgovt": 5, "realdpi": 5, "cpi": 6, "m1": 6,
    "tbilrate": 2, "unemp": 2, "pop": 6, "infl": 1, "realint": 1,
}  # fmt: skip
GROUPS = {"Output": (0, 5), "Prices and money": (5, 7), "Rates": (7, 9), "Other": (9, 12)}
POWERS = {"log": (0.0, 5), "root4": (0.25, 5), "root2": (0.5, 2), "level": (1.0, 2)}


def write(name, frame, tcodes):
    lines = frame.to_csv(index_label="date", lineterminator="\n", float_format="%.8g").splitlines()
    lines.insert(1, ",".join(["transform", *map(str, tcodes)]))
    (HERE / name).write_text("\n".join(lines) + "\n")


macro = macrodata.load_pandas().data[list(TCODES)]
macro.index = pd.date_range("1959-01-01", periods=len(macro), freq="QS")
write("macro.csv", macro, TCODES.values())

groups = [(name, group) for group, span in GROUPS.items() for name in list(TCODES)[slice(*span)]]
pd.DataFrame(groups, columns=["series", "group"]).to_csv(HERE / "groups.csv", index=False)

simulated = pd.DataFrame(
    {
        name: ergtrans.simulate("power", lambda_=lam, paths=1, length=480, x0=100, seed=seed).iloc[
            :, 0
        ]
        for seed, (name, (lam, _)) in enumerate(POWERS.items())
    }
)
simulated.index = pd.date_range("1980-01-01", periods=len(simulated), freq="MS")
write("simulated.csv", simulated, [code for _, code in POWERS.values()])

rng, months = np.random.default_rng(2026), pd.date_range("2014-01-01", "2025-12-01", freq="MS")
progress = np.linspace(0, 1, len(months))
gifts = np.array([-8, -12, -4, -2, 0, -3, -5, -6, -1, 3, 14, 30])[months.month - 1] / 100
summer = -np.cos(2 * np.pi * (months.month - 1) / 12)


def walk(sd):
    return np.cumsum(sd * rng.standard_normal(len(months)))


def noise(sd):
    return sd * rng.standard_normal(len(months))


shop = {
    "sales": np.round(42_000 * np.exp(1.5 * progress + gifts + walk(0.015) + noise(0.02))),
    "visitors": np.round((30 + 70 * progress + 7 * summer + walk(0.6) + noise(0.8)) ** 2),
    "price": np.round(19.9 * np.exp(0.3 * progress + walk(0.006)), 2),
    "returns": rng.poisson(0.5 + 60 * progress**2),
    "balance": np.round(1500 + walk(900) - 4000 * np.sin(np.pi * progress)),
    "outages": rng.poisson(0.2, len(months)),
}
pd.DataFrame(shop, months).to_csv(
    HERE / "shop.csv", index_label="date", lineterminator="\n", float_format="%.8g"
)
