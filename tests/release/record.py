"""Record the release again, from its own source: python -m tests.release.record"""

import json
import lzma
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import chdir, contextmanager
from pathlib import Path

import pandas as pd
import sklearn

import ergtrans
from benchmarks import release
from tests.release import cases, observe


@contextmanager
def fresh_inputs():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        cases.write_inputs()
        yield


def record_saved_tables():
    (cases.RECORDED / "tables").mkdir(parents=True)
    for name, line in cases.SAVED_TABLES.items():
        with fresh_inputs():
            assert observe.run_command(f"{line} -o {name}")["code"] == 0
            shutil.copy(name, cases.RECORDED / "tables")


def record_results():
    fitted = ergtrans.ErgodicTransformer(order=1, bounds=(-1, 2)).fit(observe.sample_panel()[:160])
    (cases.RECORDED / "transformer.pickle").write_bytes(pickle.dumps(fitted))
    results = {}
    for name, line in cases.COMMANDS.items():
        with fresh_inputs():
            results[name] = observe.run_command(line)
    with fresh_inputs():
        for name, expression in (cases.CALLS | cases.PICKLE_CALLS).items():
            results[f"python-{name}"] = observe.run_call(expression, fitted)
    (cases.RECORDED / "results.json.xz").write_bytes(lzma.compress(json.dumps(results).encode()))


def record_interface():
    commands = observe.command_line()
    flags = {flag for parameters in commands.values() for flag in parameters}
    candidates = sorted({flag[2:].replace("-", "_") for flag in flags if flag[0] == "-"})
    interface = {
        "commands": commands,
        "names": ergtrans.__all__,
        "keywords": {
            name: [word for word in [*candidates, "lambda_"] if observe.takes_keyword(name, word)]
            for name in ergtrans.__all__
            if name.islower()
        },
        "transformer": {
            name: repr(value) for name, value in ergtrans.ErgodicTransformer().get_params().items()
        },
        "pickled_with": {"pandas": pd.__version__, "scikit-learn": sklearn.__version__},
    }
    packed = lzma.compress(json.dumps(interface).encode())
    (cases.RECORDED / "interface.json.xz").write_bytes(packed)


def main():
    if Path(ergtrans.__file__).resolve().is_relative_to(release.ROOT):
        # This is today's code. Start again with the release ahead of it on the path.
        with tempfile.TemporaryDirectory() as folder:
            environment = release.unpack(folder)
            environment["PYTHONPATH"] += os.pathsep + str(release.ROOT)
            again = subprocess.run([sys.executable, "-m", __spec__.name], env=environment)
        sys.exit(again.returncode)
    warnings.simplefilter("ignore")
    shutil.rmtree(cases.RECORDED, ignore_errors=True)
    record_saved_tables()
    record_results()
    record_interface()


if __name__ == "__main__":
    main()
