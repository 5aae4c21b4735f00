"""A command or a Python function is written as a function of arguments and groups of options."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self, get_args, get_origin

from ergtrans.options.declaration import Option, Options


@dataclass(frozen=True)
class Argument:
    """A positional parameter, declared as `Annotated[type, help]`."""

    type: Any
    help: str


@dataclass(frozen=True)
class Interface:
    """What a function takes, by the names of its parameters."""

    arguments: dict[str, Argument]
    groups: dict[str, type[Options]]
    offered: dict[str, list[Option]]  # of each group

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        omit: Collection[str] = (),
        stand_ins: Mapping[type, type[Options]] | None = None,
    ) -> Self:
        """Where two groups have an option of one name, the first offers it.

        A parameter whose type is among `stand_ins` counts as that type's group.
        """
        interface = cls({}, {}, {})
        taken = set(omit)
        for name, parameter in inspect.signature(function).parameters.items():
            if get_origin(parameter.annotation) is Annotated:
                interface.arguments[name] = Argument(*get_args(parameter.annotation))
                continue
            group = (stand_ins or {}).get(parameter.annotation, parameter.annotation)
            interface.groups[name] = group
            interface.offered[name] = [item for item in group.declared() if item.name not in taken]
            taken.update(group.names())
        return interface

    @property
    def options(self) -> dict[str, Option]:
        return {option.name: option for offered in self.offered.values() for option in offered}

    def bind(self, values: Mapping[str, Any], given: Collection[str]) -> dict[str, Any]:
        """The function's parameters. `given` are the options that the user named."""
        parameters = {name: values[name] for name in self.arguments}
        for name, group in self.groups.items():
            chosen = {
                option.name: values[option.name]
                for option in self.offered[name]
                if values.get(option.name) is not None
            }
            parameters[name] = group(**chosen, given=frozenset(chosen).intersection(given))
        return parameters
