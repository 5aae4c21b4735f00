"""The standard streams, which may be closed, or unable to show λ."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress
from typing import TextIO

from ergtrans.errors import printable

_PLAIN_SIGNS = {"≤": "<=", "≥": ">=", "−": "-", "×": "x", "²": "2", "…": "...", "\u0302": "-hat"}


def prepare() -> None:
    # A file that took the number of a closed stream would receive whatever a library prints.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    codecs.register_error("spell out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell out")


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def say(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"ergtrans: {printable(text)}", file=sys.stderr)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    script, _, letter = unicodedata.name(character, "").partition(" SMALL LETTER ")
    if script == "GREEK":
        return letter.lower().replace("lamda", "lambda")
    return _PLAIN_SIGNS.get(character, ascii(character)[1:-1])
