import json
import math
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ramsey_est as ramsey
from ramsey_est import storage
from ramsey_est.errors import OptionError, StorageError
from ramsey_est.estimation.bayes.priors import priors_for
from ramsey_est.model import with_restriction, with_values
from ramsey_est.storage.chains import describe_priors, priors_from
from ramsey_est.storage.codec import from_json, to_json
from ramsey_est.storage.problems import problem_files, problem_from


def refuse_constant(text):
    raise AssertionError(f"{text} is not JSON")


def run_folder(folder):
    return folder / storage.read_manifest(folder)["folder"]


@pytest.mark.parametrize("method", ["mle", "mcmc"])
def test_saving_and_loading_change_nothing_and_write_strict_json(stored, tmp_path, method):
    ramsey.load_results(stored / method).save(tmp_path)
    before, after = ramsey.load_estimate(stored / method), ramsey.load_estimate(tmp_path)
    assert to_json(after.to_dict()) == to_json(before.to_dict())
    for path in tmp_path.rglob("*.json"):
        json.loads(path.read_text(), parse_constant=refuse_constant)


def test_the_recorded_command_repeats_the_run(run_cli, tmp_path):
    flags = ["--model", "phillips", "--restrict", "lambda_x = kappa/6", "--no-demean", "--json"]
    code, out, _ = run_cli(
        "estimate", *flags, "--starts", 4, "--seed", 5, "--out", tmp_path, "--no-report"
    )
    command = shlex.split(storage.read_manifest(tmp_path)["command"])
    assert code == 0
    assert run_cli(*command[1:])[1] == out
    code, out, err = run_cli("estimate", "--out", tmp_path)
    assert (code, out) == (2, "")
    assert "already holds results" in err
    assert "Searching" not in err


def test_a_model_edited_in_python_comes_back_without_its_files(estimate, tmp_path):
    (tmp_path / "economy.inc").write_text(ramsey.load_model("hybrid").spec.source)
    (tmp_path / "main.mod").write_text('@#include "economy.inc"\n')
    spec = ramsey.load_model(tmp_path / "main.mod").under("rule").spec
    spec = with_restriction(with_values(spec, {"beta": 0.97}), "sigma = 3*kappa")
    problem = ramsey.Problem(
        estimate.problem.data, spec, measurement_errors={"x": None}, inflation_target=2.0
    )
    files = problem_files(problem)
    shutil.rmtree(tmp_path)
    back = problem_from(files)
    assert back.likelihood.value(back.initial) == problem.likelihood.value(problem.initial) < 0
    assert storage.fingerprint(back) == storage.fingerprint(problem)
    assert back.under("commitment").names == problem.under("commitment").names


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1990Q2", periods=30, freq="Q-MAR", name="quarter"),
        pd.period_range("1650-01", periods=30, freq="M"),
        pd.date_range("1990-01-01", periods=30, freq="QS"),
        pd.date_range("1990-01-31", periods=30, freq="ME", tz="Europe/Paris"),
        pd.RangeIndex(5, 35),
    ],
    ids=lambda index: str(index.dtype),
)
def test_data_come_back_to_the_last_bit_with_their_dates_and_notes(index):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), index, ["a,b", "x"])
    data.iloc[3, 1] = np.nan
    data.attrs = {"notes": ["π = 400·Δlog"], "warnings": ["Careful."]}
    problem = ramsey.Problem(data, "phillips", columns={"pi": "a,b"})
    back = problem_from(problem_files(problem)).data
    pd.testing.assert_frame_equal(back, problem.data, check_exact=True)
    assert back.attrs == data.attrs


def test_a_scipy_prior_is_stored_by_name_and_a_home_made_one_is_refused(estimate):
    priors = priors_for(estimate.problem, {"kappa": stats.lognorm(0.5, scale=0.1)})
    back = priors_from(describe_priors(priors))
    assert [each.logpdf(0.2) for each in back.values()] == [p.logpdf(0.2) for p in priors.values()]
    home_made = stats.rv_histogram(([1, 2], [0, 0.5, 1]))()
    with pytest.raises(StorageError, match="without its code"):
        describe_priors(priors_for(estimate.problem, {"kappa": home_made}))


@given(st.lists(st.floats()))
def test_every_float_survives_strict_json(values):
    content = to_json({"values": values})
    json.loads(content, parse_constant=refuse_constant)
    assert repr(from_json(content)["values"]) == repr(values)


@pytest.mark.parametrize("method", ["mle", "mcmc"])
def test_any_damaged_or_missing_file_is_named(stored, tmp_path, method):
    folder = shutil.copytree(stored / method, tmp_path / "copy")
    for path in [folder / "ramsey-manifest.json", *run_folder(folder).iterdir()]:
        whole = path.read_bytes()
        for damaged in (whole[: len(whole) // 2], b"[]", None):
            path.unlink() if damaged is None else path.write_bytes(damaged)
            with pytest.raises(StorageError, match=path.name):
                ramsey.load_results(folder)
        path.write_bytes(whole)


def test_windows_line_ends_are_no_damage(stored, estimate, tmp_path):
    folder = shutil.copytree(stored / "mle", tmp_path / "copy")
    for path in folder.rglob("*.*"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert ramsey.load_estimate(folder).problem.data.equals(estimate.problem.data)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "ramsey-manifest.json").write_text('{"format_version": 99}')
    with pytest.raises(StorageError, match=r"format 99.*Upgrade"):
        ramsey.load_results(tmp_path)


def test_a_likelihood_that_this_version_does_not_reproduce_is_said(estimate, tmp_path):
    search = replace(estimate.search, loglikes=estimate.search.loglikes + 1)
    ramsey.save_results(replace(estimate, search=search), tmp_path)
    with pytest.warns(ramsey.RamseyWarning, match="Estimate again"):
        ramsey.load_estimate(tmp_path)


def test_attachments_last_as_long_as_their_results(estimate, tmp_path):
    ramsey.save_results(estimate, tmp_path, attachments={"first": [1]})
    storage.write_attachment(tmp_path, "second", {"end": math.inf})
    assert storage.read_attachment(tmp_path, "first") == [1]
    assert storage.read_attachment(tmp_path, "second") == {"end": math.inf}
    with pytest.raises(OptionError, match="name"):
        storage.write_attachment(tmp_path, "../third", 1)
    ramsey.save_results(estimate, tmp_path, overwrite=True)
    assert storage.read_attachment(tmp_path, "second") is None
