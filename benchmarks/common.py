"""What the benchmarks share. Import it first: it holds BLAS to one thread."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

for variable in (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
):
    os.environ[variable] = "1"

ERGTRANS = str(Path(sys.executable).parent / "ergtrans")


_folder = os.environ.get("ERGTRANS_REFERENCE_DATA")
_REFERENCE_DATA = Path(_folder).resolve() if _folder else None
# A small parent, since Linux counts what a child inherits toward its peak memory.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class NoReferenceData(Exception):
    pass


def fred_path(name):
    if _REFERENCE_DATA is None:
        raise NoReferenceData("ERGTRANS_REFERENCE_DATA is not set")
    return _REFERENCE_DATA / "fred" / f"{name}.csv"


def fred_panel(name):
    from ergtrans.io.reader import read_source
    from ergtrans.options.reading import Reading

    return read_source(fred_path(name), Reading()).whole()


def best_times(*functions, repeats=3):
    """The shortest time of each. They take turns, so that noise hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for place, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def measured(*command):
    """The seconds and the peak megabytes of a process."""
    seconds, peak = map(float, run(sys.executable, "-c", _MEASURE, *command).split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 976.6)


def row(what, ours, peer_name, peer, faster=None, within=None):
    """`faster` and `within` are the target, as a speed-up or as a share of the peer's time."""
    ratio = f"{peer / ours:.3g}× as fast" if faster else f"{ours / peer:.2f}× the time"
    met = peer / ours >= faster if faster else within is None or ours / peer <= within
    target = f"at least {faster}×" if faster else f"at most {within}×" if within else ""
    cells = (
        what,
        f"{ours:.3g} s",
        peer_name,
        f"{peer:.3g} s",
        ratio,
        target + " (missed)" * (not met),
    )
    print("| " + " | ".join(cells) + " |", flush=True)


def main(sections, on_request=()):
    known = {section.__name__: section for section in (*sections, *on_request)}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"{min(unknown)} is not a section. Choose from {', '.join(known)}.")
    warnings.simplefilter("ignore")
    print("| what | time | against | its time | ratio | target |\n" + "| --- " * 6 + "|")
    for name in sys.argv[1:] or [section.__name__ for section in sections]:
        try:
            known[name]()
        except NoReferenceData as reason:
            print(f"{name} is skipped: {reason}", file=sys.stderr)
