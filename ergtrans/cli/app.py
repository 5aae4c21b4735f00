"""The commands as a Typer application, with help and shell completion."""

import os
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any, get_args

import typer

from ergtrans import __version__
from ergtrans.cli import COMMANDS
from ergtrans.cli.command import SHORT_FLAGS, Command, load
from ergtrans.options.declaration import TableLike, Texts, described, flag

_STUDY_HELP = "Run one of the paper's two studies.\n\nExample: ergtrans study recovery -o out/"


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


def build_app(words: list[str]) -> typer.Typer:
    """Only the command that `words` name is loaded."""
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_ergtrans)
    called = [name for name in words[:1] if name in COMMANDS]
    for name in called or (() if words == ["--version"] else COMMANDS):
        found = load(name)
        if isinstance(found, Command):
            app.command(name)(_callback(found))
            continue
        group = typer.Typer(no_args_is_help=True, help=_STUDY_HELP)
        for inner, command in found.items():
            group.command(inner)(_callback(command))
        app.add_typer(group, name=name)
    return app


def _callback(command: Command) -> Callable[..., None]:
    def run(context: typer.Context, **values: Any) -> None:
        sources = {name: getattr(context.get_parameter_source(name), "name", "") for name in values}
        for name, (_, item) in command.options.items():
            if sources[name] == "ENVIRONMENT" and item.type == Texts:
                # Typer would split it at spaces, which names such as "S&P 500" hold.
                values[name] = next(filter(None, map(os.environ.get, command.variables(name))))
        given = {name for name, source in sources.items() if source == "COMMANDLINE"}
        raise typer.Exit(
            command.run({name: v for name, v in values.items() if v is not None}, given)
        )

    parameters = [Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)]
    for name, text in command.arguments.items():
        argument = typer.Argument(metavar=name.upper(), help=text, show_default=False)
        parameters.append(
            Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[str, argument])
        )
    parameters += [_option(command, name) for name in command.options]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__doc__ = command.function.__doc__
    return run


def _option(command: Command, name: str) -> Parameter:
    owner, item = command.options[name]
    kind: Any = item.type
    default: Any = item.default
    if kind == Texts:
        kind, default = list[str] | None, list(default) or None
    elif kind is TableLike or {int, str} <= set(get_args(kind)):
        kind, default = str | None, None if default is None else str(default)
    long = flag(name)
    declaration = typer.Option(
        f"{long}/--no-{long[2:]}" if kind is bool else long,
        *([SHORT_FLAGS[name]] if name in SHORT_FLAGS else []),
        help=described(item),
        metavar=item.metadata["metavar"] or (None if kind is bool else "NAME"),
        envvar=command.variables(name),
        show_envvar=False,
        show_default=default not in (None, 0, "auto") or kind is float,
        rich_help_panel=command.groups[owner].__doc__,
    )
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, declaration]
    )
