"""Run a plain, correct command line without Typer, which takes longer to load than an estimate.

Anything else (help, completion, mistakes, defaults from the environment) is left to Typer.
"""

import os
from typing import Any

from ergtrans.cli import COMMANDS
from ergtrans.cli.command import SHORT_FLAGS, Command, load
from ergtrans.options.declaration import Texts, flag


def run_if_plain(words: list[str]) -> int | None:
    """The exit code, or None if the line is Typer's."""
    command = load(words[0]) if words and words[0] in COMMANDS else None
    if not isinstance(command, Command) or "_ERGTRANS_COMPLETE" in os.environ:
        return None
    if any(
        variable in os.environ for name in command.options for variable in command.variables(name)
    ):
        return None
    values = parse(command, words[1:])
    return None if values is None else command.run(values, set(values))


def parse(command: Command, words: list[str]) -> dict[str, Any] | None:
    """The values as text. Each group of options converts and checks its own."""
    names = {flag(name): name for name in command.options}
    names |= {short: name for name, short in SHORT_FLAGS.items() if name in command.options}
    values: dict[str, Any] = {}
    arguments, rest = [], list(words)
    while rest:
        word = rest.pop(0)
        if word == "-" or not word.startswith("-"):
            arguments.append(word)
            continue
        if word not in names:
            return None
        name = names[word]
        kind = command.options[name][1].type
        count = {bool: 0, tuple[float, float]: 2}.get(kind, 1)  # type: ignore[arg-type]
        if len(rest) < count:
            return None
        taken, rest = rest[:count], rest[count:]
        if kind == Texts:
            values.setdefault(name, []).extend(taken)
        else:
            values[name] = taken[0] if count == 1 else tuple(taken) or True
    if len(arguments) != len(command.arguments):
        return None
    return values | dict(zip(command.arguments, arguments, strict=True))
