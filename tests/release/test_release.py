"""Today's code does what the release did, but for the corrections in corrections.py."""

import json
import lzma
import pickle
import subprocess
import warnings
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

import ergtrans
from benchmarks import release
from ergtrans.sklearn import ErgodicTransformer
from tests.conftest import PROGRAM
from tests.release import cases, observe
from tests.release.comparing import differences
from tests.release.corrections import CORRECTIONS, Correction, corrections_of, matches

RESULTS = json.loads(lzma.decompress((cases.RECORDED / "results.json.xz").read_bytes()))
INTERFACE = json.loads(lzma.decompress((cases.RECORDED / "interface.json.xz").read_bytes()))


@pytest.fixture(scope="module")
def input_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        cases.write_inputs()
    return folder


@pytest.fixture
def inputs(input_folder, tmp_path):
    for path in input_folder.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())


def assert_as_released(case, today, released=None):
    found = list(differences(released or RESULTS[case], today, corrections_of(case)))
    assert not found, "\n".join([f"{case} differs from the release:", *found])


@pytest.mark.parametrize("case", cases.COMMANDS)
def test_command(case, inputs):
    assert_as_released(case, observe.run_command(cases.COMMANDS[case]))


@pytest.mark.parametrize("case", cases.CALLS)
def test_python(case, inputs):
    assert_as_released(f"python-{case}", observe.run_call(cases.CALLS[case]))


@pytest.fixture
def unpickled():
    if Version(version("pandas")) < Version(INTERFACE["pickled_with"]["pandas"]):
        pytest.skip("pandas does not read the pickles of its later versions")
    with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
        return pickle.loads((cases.RECORDED / "transformer.pickle").read_bytes())


@pytest.mark.parametrize("case", cases.PICKLE_CALLS)
def test_a_pickled_transformer(case, unpickled):
    assert_as_released(f"python-{case}", observe.run_call(cases.PICKLE_CALLS[case], unpickled))


def test_a_pickled_transformer_has_the_new_parameters(unpickled):
    assert unpickled.get_params().keys() == ErgodicTransformer().get_params().keys()
    assert clone(unpickled).auto is False and "ErgodicTransformer(" in repr(unpickled)
    history = unpickled.history_
    np.testing.assert_allclose(unpickled.update(history[-1:]), unpickled.transform(history)[-1:])


def test_every_flag_keeps_its_default_its_choices_and_its_variables():
    today = observe.command_line()
    for command, parameters in INTERFACE["commands"].items():
        for name, released in parameters.items():
            now, where = today[command][name], f"{command} {name}"
            assert set(released["flags"]) <= set(now["flags"]), where
            assert set(released["choices"]) <= set(now["choices"]), where
            assert released["choices"] or not now["choices"], where
            # A number may have become "N|auto", and so text.
            assert released["default"].strip("'") == now["default"].strip("'"), where
            for fact in ("variables", "values", "repeatable", "required"):
                assert now[fact] == released[fact], where


@pytest.mark.parametrize("function", INTERFACE["keywords"])
def test_every_keyword_is_still_taken(function):
    keywords = INTERFACE["keywords"][function]
    assert [word for word in keywords if not observe.takes_keyword(function, word)] == []


def test_the_public_names_remain():
    assert set(INTERFACE["names"]) <= set(ergtrans.__all__)
    assert issubclass(ergtrans.errors.InputError, ValueError)
    assert issubclass(ergtrans.errors.UsageError, ValueError)
    assert issubclass(ergtrans.errors.OutputError, OSError)
    assert issubclass(ergtrans.errors.ErgtransWarning, UserWarning)
    defaults = ergtrans.ErgodicTransformer().get_params()
    assert {name: repr(defaults[name]) for name in INTERFACE["transformer"]} == (
        INTERFACE["transformer"]
    )


@pytest.fixture(scope="module")
def release_environment(tmp_path_factory):
    try:
        return release.unpack(tmp_path_factory.mktemp("release"))
    except release.NoRelease as reason:
        pytest.skip(str(reason))


@pytest.mark.parametrize("command", ["estimate", "transform"])
def test_fred_files(command, fred, release_environment):
    subprocess.run(
        [*PROGRAM, command, fred, "-q", "-o", "released.csv"], env=release_environment, check=True
    )
    released = {"code": 0, "tables": {"stdout": observe.as_text(pd.read_csv("released.csv"))}}
    today = observe.run_command(f"{command} '{fred}'")
    assert_as_released(f"fred-{fred.stem}-{command}", today, released)


def test_every_correction_names_a_case():
    for correction in CORRECTIONS:
        for glob in correction.cases.split():
            assert glob.startswith("fred-") or any(matches(case, glob) for case in RESULTS), glob


@pytest.mark.parametrize(
    ("today", "correction", "passes"),
    [
        ("series,lambda,loglik,new\na,0.5000001,-9,x\n", None, True),
        ("series,lambda,loglik\na,0.50001,-9\n", None, False),
        ("series,lambda,loglik\na,,-9\n", None, False),
        ("series,loglik,lambda\na,-9,0.5\n", None, False),
        ("series,lambda,loglik\n", None, False),
        ("series,lambda,loglik\na,0.50001,-9\n", {"within": 1e-4}, True),
        ("series,lambda,loglik\na,0.501,-9\n", {"within": 1e-4}, False),
        ("series,lambda,loglik\na,0.7,-9\n", {"series": "b"}, False),
        ("series,lambda,loglik\na,0.7,-8\n", {"columns": "lambda"}, False),
        ("series,lambda,loglik\na,0.7,-8\n", {"if_likelier": True}, True),
        ("series,lambda,loglik\na,0.7,-10\n", {"if_likelier": True}, False),
    ],
)
def test_the_comparison_itself(today, correction, passes):
    released = {"tables": {"stdout": "series,lambda,loglik\na,0.5,-9\n"}}
    corrections = [Correction("a reason", "*", **correction)] if correction else []
    found = list(differences(released, {"tables": {"stdout": today}}, corrections))
    assert (not found) == passes
