"""A command is a function whose parameters are arguments and groups of options."""

import inspect
from collections.abc import Callable
from dataclasses import Field, dataclass, fields
from importlib import import_module
from typing import Annotated, Any, get_args

from ergtrans.cli.session import Output, Session, say
from ergtrans.errors import ErgtransError, UsageError
from ergtrans.options.declaration import Options

PanelPath = Annotated[str, "A file, a folder of Parquet files, or - for standard input."]
SHORT_FLAGS = {"output": "-o", "quiet": "-q", "jobs": "-j"}
# What names a file to read, which no output may replace.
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
_DONE, _FAILED, _USAGE, _DOUBTS = range(4)


@dataclass(frozen=True)
class Command:
    function: Callable[..., None]
    arguments: dict[str, str]  # with their help
    groups: dict[str, type[Options]]
    options: dict[str, tuple[str, Field[Any]]]  # each with the parameter whose group has it

    def variables(self, name: str) -> list[str]:
        """The environment variables that give an option's default, the stronger first."""
        name = name.rstrip("_").upper()
        return [f"ERGTRANS_{self.function.__name__.upper()}_{name}", f"ERGTRANS_{name}"]

    def run(self, values: dict[str, Any], given: set[str]) -> int:
        """The one place where errors become a message and an exit code."""
        try:
            call: dict[str, Any] = {name: values[name] for name in self.arguments}
            for parameter, kind in self.groups.items():
                own = {name for name, (owner, _) in self.options.items() if owner == parameter}
                call[parameter] = kind(
                    **{name: values[name] for name in own & values.keys()},
                    given=frozenset(own & given),
                )
            inputs = [values[name] for name in _INPUTS if name in values]
            paths = [path for own in inputs for path in ([own] if isinstance(own, str) else own)]
            with Session(call["session"], paths) as session:
                self.function(**call | {"session": session})
        except ErgtransError as error:
            say(f"error: {error}")
            return _USAGE if isinstance(error, UsageError) else _FAILED
        except MemoryError:
            say("error: out of memory. Give the panel as Parquet, which is read in parts.")
            return _FAILED
        return _DOUBTS if session.failed_strictly else _DONE


def command(*omit: str) -> Callable[[Callable[..., None]], Command]:
    """A `Session` brings the output options. Where two groups share a name, the first has it."""

    def describe(function: Callable[..., None]) -> Command:
        own = Command(function, {}, {}, {})
        for name, parameter in inspect.signature(function).parameters.items():
            if get_args(parameter.annotation):
                own.arguments[name] = get_args(parameter.annotation)[1]
                continue
            own.groups[name] = Output if parameter.annotation is Session else parameter.annotation
            for item in fields(own.groups[name]):
                if item.metadata and item.name not in omit:
                    own.options.setdefault(item.name, (name, item))
        return own

    return describe


def load(name: str) -> Command | dict[str, Command]:
    """A command, or a group of them."""
    return getattr(import_module(f"ergtrans.cli.{name}"), name)
