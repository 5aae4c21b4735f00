"""A command line, as a page quotes it and builds the next one from it."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ergtrans.options.declaration import Kind, Option, Options, flag
from ergtrans.options.interface import Interface

# These say where and how loudly the work runs, and change no result.
_INCIDENTAL = ("jobs", "cluster", "quiet")
# These say where results go.
_DESTINATIONS = (
    *("output", "format", "strict", "report", "plots", "plot_format", "profiles", "parameters"),
    *("correlations", "draws", "scores", "summary", "forecasts"),
)


@dataclass(frozen=True)
class Invocation:
    command: str
    arguments: list[str]
    options: dict[str, list[str]]  # the words of each option, by its name

    @classmethod
    def of(cls, command: str, interface: Interface, values: Mapping[str, Any]) -> Self:
        """`values` are what was typed and what the environment set."""
        options = {
            name: _words(option, values[name])
            for name, option in interface.options.items()
            if values.get(name) is not None and name not in _INCIDENTAL
        }
        return cls(command, [values[name] for name in interface.arguments], options)

    def __str__(self) -> str:
        return f"ergtrans {self.command} {shlex.join(self.arguments + self.option_words)}".strip()

    @property
    def option_words(self) -> list[str]:
        return [word for words in self.options.values() for word in words]

    def value(self, name: str) -> str | None:
        """Of an option that takes one."""
        return self.options[name][-1] if name in self.options else None

    def without(self, names: Collection[str]) -> Self:
        kept = {name: words for name, words in self.options.items() if name not in names}
        return replace(self, options=kept)

    def rerun(self) -> Self:
        """Without the outputs, so that trying it replaces no file."""
        return self.without(_DESTINATIONS)

    def adding(self, name: str, *values: str) -> Self:
        return replace(self, options=self.options | {name: [flag(name), *values]})

    def followed_by(self, command: str, *groups: type[Options]) -> Self:
        """Another command on the same input, with the options of these groups alone."""
        shared = {name for group in groups for name in group.names()}
        return replace(self.without(self.options.keys() - shared), command=command)


def _words(option: Option, value: Any) -> list[str]:
    match option.kind:
        case Kind.SWITCH:
            return [option.flag if value else f"--no-{option.flag.removeprefix('--')}"]
        case Kind.TEXTS:
            return [word for item in value for word in (option.flag, item)]
        case Kind.PAIR:
            return [option.flag, *map(str, value)]
        case _:
            return [option.flag, str(value)]
