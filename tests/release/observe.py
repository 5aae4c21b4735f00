"""What the importable ergtrans does, as plain data. It runs on the release too."""

import io
import json
import re
import shlex
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import typer
from sklearn.base import clone
from typer.testing import CliRunner

import ergtrans
from ergtrans.cli.app import build_app
from tests.release.cases import sample_levels

# Wording may improve.
PROSE = ["note", "override"]
READERS = {
    ".csv": pd.read_csv,
    ".tsv": lambda path: pd.read_csv(path, sep="\t"),
    ".parquet": pd.read_parquet,
    ".json": lambda path: pd.DataFrame(json.loads(path.read_text())),
}


def as_text(table):
    """A table as CSV, with more digits than the tests compare."""
    table = table.assign(**{name: "" for name in PROSE if name in table})
    return table.to_csv(index=False, float_format="%.9g", lineterminator="\n")


def run_command(line):
    words = shlex.split(line)
    settings = list(takewhile(lambda word: word.startswith("ERGTRANS_"), words))
    words = words[len(settings) :]
    environment = dict(setting.split("=") for setting in settings)
    result = CliRunner().invoke(build_app(words), words, env=environment, catch_exceptions=False)
    tables = {}
    if result.exit_code in (0, 3) and result.stdout:
        tables["stdout"] = as_text(pd.read_csv(io.StringIO(result.stdout)))
    for path in sorted([*Path().glob("out*"), *Path().glob("out/*")]):
        if path.suffix in READERS:
            tables[str(path)] = as_text(READERS[path.suffix](path))
    return {"code": result.exit_code, "tables": tables}


def sample_panel():
    return sample_levels()[["realgdp", "cpi", "unemp", "infl"]]


def run_call(expression, fitted=None):
    names = {"ergtrans": ergtrans, "np": np, "pd": pd, "Path": Path, "clone": clone}
    result = eval(expression, names | {"panel": sample_panel(), "fitted": fitted})
    table = pd.DataFrame(result).rename(columns=str)
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index()
    return {"kind": type(result).__name__, "tables": {"result": as_text(table)}}


def command_line():
    """Each command's arguments, and its flags with their defaults, choices and variables."""
    return dict(_commands("ergtrans", typer.main.get_command(build_app([]))))


def _commands(name, command):
    yield name, {parameter.opts[0]: _parameter(parameter) for parameter in command.params}
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {inner_name}", inner)


def _parameter(parameter):
    choices = re.search(r"One of ([^.]*)\.", parameter.help or "")
    return {
        "flags": [*parameter.opts, *parameter.secondary_opts],
        "choices": choices[1].split(", ") if choices else [],
        "variables": list(parameter.envvar or []),
        "default": repr(parameter.default),
        "values": parameter.nargs,
        "repeatable": parameter.multiple,
        "required": parameter.required,
    }


def takes_keyword(function_name, keyword):
    """Whether the call gets as far as refusing its data."""
    data = ["nowhere", "nowhere"] if function_name == "compare" else ["nowhere"]
    try:
        getattr(ergtrans, function_name)(*data, **{keyword: None})
    except ergtrans.ErgtransError:
        return True
    except TypeError:
        return False
    raise AssertionError(f"{function_name} accepted data that do not exist")
