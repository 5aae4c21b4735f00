"""The last release's source, to run beside today's code."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

COMMIT = "2980f06"
ROOT = Path(__file__).resolve().parent.parent


class NoRelease(Exception):
    pass


def unpack(folder):
    """Write the release's package into `folder`, and return an environment that imports it."""
    archive = subprocess.run(
        ["git", "archive", COMMIT, "ergtrans"], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        raise NoRelease(f"this checkout lacks commit {COMMIT}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": str(Path(folder).resolve()), "PYTHONSAFEPATH": "1"}
