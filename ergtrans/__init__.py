"""Estimate the power transformation that makes each series of a panel stationary and ergodic.

The functions load on first use, so that the command line starts without pandas.
"""

from typing import TYPE_CHECKING, Any

from ergtrans.errors import ErgtransError, ErgtransWarning, InputError, OutputError, UsageError

if TYPE_CHECKING:
    from ergtrans.api import (
        backtest,
        bootstrap,
        compare,
        diagnose,
        estimate,
        factors,
        invert,
        parameters,
        profiles,
        read_panel,
        simulate,
        transform,
    )
    from ergtrans.sklearn import ErgodicTransformer as ErgodicTransformer

__version__ = "0.1.0"
__all__ = [
    "ErgtransError",
    "ErgtransWarning",
    "InputError",
    "OutputError",
    "UsageError",
    "backtest",
    "bootstrap",
    "compare",
    "diagnose",
    "estimate",
    "factors",
    "invert",
    "parameters",
    "profiles",
    "read_panel",
    "simulate",
    "transform",
]


def __getattr__(name: str) -> Any:
    from importlib import import_module

    if name == "ErgodicTransformer":
        return import_module("ergtrans.sklearn").ErgodicTransformer
    if name in __all__:
        return getattr(import_module("ergtrans.api"), name)
    raise AttributeError(f"module 'ergtrans' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
