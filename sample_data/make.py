"""Write the sample files again: python sample_data/make.py"""

from pathlib import Path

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
