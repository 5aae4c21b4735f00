"""The command line: one short file a command, over the same code as the Python functions."""

COMMANDS = (
    "estimate", "transform", "invert", "export", "diagnose", "bootstrap", "compare", "inspect",
    "factors", "forecast", "backtest", "simulate", "study",
)  # fmt: skip
