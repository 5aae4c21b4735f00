"""ergtrans/__init__.pyi, from the functions' signatures: python -m tests.type_stub"""

import inspect
import textwrap
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import ergtrans
from ergtrans.api import FUNCTIONS, types

ALIASES = ("AnyFrame", "Data", "OneOrMore", "Period")
HEAD = f"""\
# Written by `make docs` from the declared options. Do not edit.

from collections.abc import Sequence
from typing import Literal

from pandas import DataFrame

from ergtrans import errors as errors
from ergtrans.api.types import {", ".join(ALIASES)}
from ergtrans.errors import ErgtransError as ErgtransError
from ergtrans.errors import ErgtransWarning as ErgtransWarning
from ergtrans.errors import InputError as InputError
from ergtrans.errors import OutputError as OutputError
from ergtrans.errors import UsageError as UsageError
from ergtrans.sklearn import ErgodicTransformer as ErgodicTransformer

__version__: str
"""


def type_text(annotation):
    for name in ALIASES:
        if annotation == getattr(types, name):
            return name
        if annotation == getattr(types, name) | None:
            return f"{name} | None"
    origin = get_origin(annotation)
    if origin in (Union, UnionType):
        return " | ".join(map(type_text, get_args(annotation)))
    if origin is Literal:
        return f"Literal{list(get_args(annotation))}"
    if origin is not None:
        return f"{origin.__name__}[{', '.join(map(type_text, get_args(annotation)))}]"
    return "None" if annotation is NoneType else annotation.__name__


def declaration(function):
    signature = inspect.signature(function)
    lines = []
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*," not in lines:
            lines.append("*,")
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(f"{parameter.name}: {type_text(parameter.annotation)}{default},")
    parameters = textwrap.indent("\n".join(lines), "    ")
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    returns = type_text(signature.return_annotation)
    return f"def {function.__name__}(\n{parameters}\n) -> {returns}:\n{docstring}\n"


def stub():
    names = "".join(f"    {name!r},\n" for name in ergtrans.__all__)
    functions = (declaration(getattr(ergtrans, name)) for name in FUNCTIONS)
    return "\n".join([f"{HEAD}__all__ = [\n{names}]\n", *functions])


if __name__ == "__main__":
    print(stub(), end="")
