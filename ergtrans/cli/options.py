"""Turn the option groups of `settings` into flags, and errors into exit codes."""

import inspect
import os
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Annotated, Any, get_args

import typer

from ergtrans.cli.session import Output, Session, say
from ergtrans.errors import ErgtransError, UsageError
from ergtrans.settings import Options, TableLike, Texts, flag

PanelPath = Annotated[
    str,
    typer.Argument(
        metavar="PANEL",
        help="A file, a folder of Parquet files, or - for standard input.",
        show_default=False,
    ),
]
# Options that name a file to read, which no output may replace.
_INPUTS = (
    "panel",
    "values",
    "old",
    "new",
    "using",
    "history",
    "previous",
    "tcodes",
    "groups",
    "rename",
)
_SHORT = {"output": "-o", "quiet": "-q", "jobs": "-j"}
_FAILED, _USAGE, _DOUBTS = 1, 2, 3


def command(*omit: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Each parameter that is an `Options` group becomes its flags, and a `Session` the output flags.

    Where two groups have an option of one name, the first has it.
    """

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        parameters = [
            inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
        ]
        groups: dict[str, tuple[type[Options], list[str]]] = {}
        for name, parameter in inspect.signature(function).parameters.items():
            kind = Output if parameter.annotation is Session else parameter.annotation
            if not (isinstance(kind, type) and issubclass(kind, Options)):
                parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
                continue
            taken = {*omit, *(other.name for other in parameters)}
            own = [item for item in fields(kind) if item.metadata and item.name not in taken]
            parameters += [_parameter(item, kind.__doc__ or "", function.__name__) for item in own]
            groups[name] = kind, [item.name for item in own]

        def run(context: typer.Context, **values: Any) -> None:
            try:
                inputs = [path for name in _INPUTS for path in _listed(values.get(name))]
                for name, (kind, names) in groups.items():
                    values[name] = _group(
                        kind, {own: values.pop(own) for own in names}, context, function.__name__
                    )
                with Session(values.pop("session"), inputs) as session:
                    function(session=session, **values)
            except ErgtransError as error:
                say(f"error: {error}")
                raise typer.Exit(_USAGE if isinstance(error, UsageError) else _FAILED) from None
            except MemoryError:
                say(
                    "error: out of memory. Choose fewer --columns, or give the panel as Parquet, which is read in parts."
                )
                raise typer.Exit(_FAILED) from None
            if session.failed_strictly:
                raise typer.Exit(_DOUBTS)

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        run.__name__, run.__doc__ = function.__name__, function.__doc__
        return run

    return decorate


def _listed(value: Any) -> list[str]:
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def _variables(name: str, command: str) -> list[str]:
    """The environment variables that give an option's default, the stronger first."""
    name = name.rstrip("_").upper()
    return [f"ERGTRANS_{command.upper()}_{name}", f"ERGTRANS_{name}"]


def _parameter(item: Field[Any], panel: str, command: str) -> inspect.Parameter:
    kind: Any = item.type
    default = item.default
    if kind == Texts:
        kind, default = list[str] | None, list(default) or None  # type: ignore[arg-type]
    elif kind is TableLike or {int, str} <= set(get_args(kind)):
        kind, default = str | None, None if default is None else str(default)
    name = flag(item.name)
    names = [f"{name}/--no-{name[2:]}" if kind is bool else name]
    declaration = typer.Option(
        *names,
        *([_SHORT[item.name]] if item.name in _SHORT else []),
        help=item.metadata["help"],
        metavar=item.metadata["metavar"],
        envvar=_variables(item.name, command),
        show_envvar=False,
        show_default=default not in (None, 0, "auto") or kind is float,
        rich_help_panel=panel,
    )
    return inspect.Parameter(
        item.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind, declaration],
    )


def _group(
    kind: type[Options], values: dict[str, Any], context: typer.Context, command: str
) -> Options:
    sources = {name: getattr(context.get_parameter_source(name), "name", "") for name in values}
    for name, value in values.items():
        if sources[name] == "ENVIRONMENT" and isinstance(value, list | tuple) and name != "bounds":
            # Typer would split it at spaces, which names such as "S&P 500" hold.
            values[name] = next(filter(None, map(os.environ.get, _variables(name, command))))
    given = frozenset(name for name, source in sources.items() if source == "COMMANDLINE")
    return kind(**{name: value for name, value in values.items() if value is not None}, given=given)
