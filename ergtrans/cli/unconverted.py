"""Typer's commands, but handing values on as they were typed.

The groups of options convert them, as they do for Python. Typer's own conversion would be a second
one, and it loads Pydantic, which takes longer than most estimates.
"""

from functools import partial
from typing import Any

from typer.core import TyperCommand, TyperGroup


class TextCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_conversion(super().get_params(ctx))


class TextGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_conversion(super().get_params(ctx))


def _without_conversion(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        parameter.process_value = partial(_process_value, parameter)
    return parameters


def _process_value(parameter: Any, context: Any, value: Any) -> Any:
    if parameter.required and parameter.value_is_missing(value):
        return type(parameter).process_value(parameter, context, value)  # which reports it
    if parameter.callback is not None:
        return parameter.callback(context, parameter, value)
    return value
