"""docs/commands.md, from the declarations behind `--help`: python -m tests.reference_page"""

import inspect

from ergtrans.cli import COMMANDS
from ergtrans.cli.command import SHORT_FLAGS, Command, load
from ergtrans.cli.pictures import Pictures
from ergtrans.cli.session import Output
from ergtrans.options.declaration import described, flag
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching, Saved
from ergtrans.options.workers import Workers

SHARED = [Settings, Saved, Matching, Output, Pictures, Reading, Workers]
INTRODUCTION = """\
# Commands

`make docs` writes this page from the command line's own declarations.

Every option takes its default from the environment variable `ERGTRANS_<COMMAND>_<OPTION>`, or else
from `ERGTRANS_<OPTION>`: for example `ERGTRANS_ESTIMATE_MODEL=robust` or `ERGTRANS_QUIET=1`. Every
switch has a `--no-` form. `ergtrans --install-completion` sets up the shell.

| exit code | meaning |
| --- | --- |
| 0 | done |
| 1 | the input cannot be used, or the output cannot be written; old files are unchanged |
| 2 | the command line is wrong, or names an input as an output |
| 3 | done and written, but `--strict` met a warning about the result |
| 130, 143 | stopped by Ctrl-C or by `kill`; old files are unchanged |
"""


def commands():
    for name in COMMANDS:
        found = load(name)
        if isinstance(found, Command):
            yield name, found
        else:
            yield from ((f"{name} {inner}", command) for inner, command in found.items())


def table(items):
    rows = ["| option | meaning | default |", "| --- | --- | --- |"]
    for item in items:
        value = item.metadata["metavar"] or ("" if item.type is bool else "NAME")
        name = " ".join(filter(None, [flag(item.name), value]))
        short = f"`{SHORT_FLAGS[item.name]}`, " if item.name in SHORT_FLAGS else ""
        parts = item.default if isinstance(item.default, tuple) else (item.default,)
        default = " ".join(str(part) for part in parts if part is not None)
        cells = (
            f"{short}`{name}`",
            described(item),
            {"False": "off", "True": "on"}.get(default, default),
        )
        rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(rows)


def section(name, command):
    summary, _, example = inspect.cleandoc(command.function.__doc__).partition("\n\nExample: ")
    parts = [f"## {name}", summary, f"```console\n{example}\n```"]
    parts += [f"`{argument.upper()}`: {text}" for argument, text in command.arguments.items()]
    if own := [
        item for owner, item in command.options.values() if command.groups[owner] not in SHARED
    ]:
        parts.append(table(own))
    links = []
    for owner, kind in command.groups.items():
        if kind in SHARED:
            lacking = [
                f"`{flag(n)}`" for n in kind.names() if command.options.get(n, [None])[0] != owner
            ]
            anchor = kind.__doc__.lower().replace(" ", "-")
            links.append(
                f"[{kind.__doc__}](#{anchor})" + f" (without {', '.join(lacking)})" * bool(lacking)
            )
    return "\n\n".join([*parts, f"Shared options: {', '.join(links)}."])


def page():
    shared = (
        f"## {kind.__doc__}\n\n" + table(map(kind.__dataclass_fields__.get, kind.names()))
        for kind in SHARED
    )
    return "\n".join(
        [INTRODUCTION, *(f"{text}\n" for text in (*(section(*own) for own in commands()), *shared))]
    )


if __name__ == "__main__":
    print(page(), end="")
