"""A small panel, and what the tests of reading do with files of it."""

import io
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np

import ergtrans
from tests.conftest import cli, dated, walk

PANEL = dated(
    {"Größe": (30 * walk(30)).round(2), "b c": (walk(30, 1) - 110).round(1)}, "MS", "1959-01-01"
)
PANEL.iloc[3, 1] = np.nan
CLEAN = PANEL.to_csv(lineterminator="\n")
HEAD, *BODY = CLEAN.splitlines()


def read(content, **options):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return ergtrans.read_panel("file", **options)


def same(found, expected=PANEL):
    assert list(found.columns) == list(expected.columns)
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)


def lines(*rows):
    return "\n".join(rows) + "\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def long_form(names=("ds", "unique_id", "y")):
    return PANEL.melt(ignore_index=False).reset_index().set_axis(names, axis=1)


def with_row(row, at=20):
    return lines(HEAD, *BODY[:at], row, *BODY[at + 1 :])


def workbook():
    buffer = io.BytesIO()
    PANEL.to_excel(buffer)
    return buffer.getvalue()


def inspected(text, *options):
    """The command's result, with a row for each series in its table."""
    return cli("inspect", "-", "--series", *options, stdin=text)


def advice(message, flag):
    """The flag with the value that a message gives it, ready to be passed on."""
    return [flag, shlex.split(re.search(rf"{flag} ('[^']*'|[\w,-]*\w)", message)[1])[0]]
