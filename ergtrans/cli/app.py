"""The table of commands. Only the one that is called is loaded."""

from importlib import import_module
from typing import Annotated

import typer

from ergtrans import __version__

COMMANDS = (
    "estimate", "transform", "invert", "diagnose", "bootstrap", "compare", "inspect", "factors",
    "backtest", "simulate", "study",
)  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ergtrans {__version__}")
        raise typer.Exit


def _ergtrans(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Estimate the power that makes each series of a panel stationary, and apply it.

    Example: ergtrans estimate current.csv -o lambdas.csv
    """


def new_app() -> typer.Typer:
    return typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def build_app(arguments: list[str]) -> typer.Typer:
    app = new_app()
    app.callback()(_ergtrans)
    called = [name for name in arguments[:1] if name in COMMANDS]
    for name in called or (() if arguments == ["--version"] else COMMANDS):
        command = getattr(import_module(f"ergtrans.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app
