"""Folders that the first release wrote. They are never written anew: later versions open them."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ramsey_est.estimation.storage import read_attachment, read_manifest

import ramsey_est as ramsey
from ramsey_est.optimality import Battery

HERE = Path(__file__).parent
STORED = HERE / "format_1"


def stored_table(name):
    run = STORED / name / read_manifest(STORED / name)["folder"]
    return pd.read_csv(run / "estimates.csv", index_col=0)


@pytest.mark.parametrize("name", ["mle", "test"])
def test_a_stored_estimate_opens_and_works(name):
    results, table = ramsey.load_results(STORED / name), stored_table(name)
    assert results.llf == pytest.approx(-200.367453, abs=1e-5)
    assert results.params.to_numpy() == pytest.approx(table["estimate"])
    assert np.asarray(results.conf_int()) == pytest.approx(table[["lower", "upper"]].to_numpy())
    assert str(results.forecast(1).index[0]) == "2008Q1"
    assert "lambda_x" in results.estimate.profiles
    check, finding, *_ = str(results.summary()).split("\n\n")
    assert check.startswith("Check of the fit") and finding.startswith("Under commitment")


def test_a_stored_posterior_opens_and_works():
    posterior, table = ramsey.load_results(STORED / "mcmc"), stored_table("mcmc")
    columns = ["estimate", "lower", "upper", "rhat", "ess"]
    assert posterior.table()[columns].to_numpy() == pytest.approx(table[columns].to_numpy())
    assert posterior.irf_bands(4, draws=3).notna().all(axis=None)
    assert "Log marginal likelihood" in str(posterior.summary())


def test_stored_tests_open_with_every_number_and_word():
    stored = read_attachment(STORED / "test", "tests")
    again = json.loads(json.dumps(ramsey.OptimalityTests.from_dict(stored).to_dict()))
    assert {key: again[key] for key in stored} == stored
    assert stored["counterfactual"] and stored["preference_change"]


def test_an_unfinished_chain_goes_on_from_its_draws(run_cli, tmp_path):
    folder = shutil.copytree(STORED / "unfinished_chain", tmp_path / "chain")
    with np.load(folder / "ramsey-checkpoint.npz") as arrays:
        draws, command = arrays["draws"], json.loads(arrays["facts"].tobytes())["command"]
    code, _, err = run_cli(*shlex.split(command)[1:], "--out", folder, "--resume", "--no-report")
    assert code == 0, err
    chains = ramsey.load_results(folder).chains
    assert (draws.shape[1], chains.shape[1]) == (20, 40)
    assert np.array_equal(chains[:, :20], draws)


def test_unfinished_tests_repeat_no_replication(run_cli, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / "unfinished_test", tmp_path / "test")
    drawn, real = [], Battery.replicate
    monkeypatch.setattr(Battery, "replicate", lambda *a: drawn.append(a[2][-1]) or real(*a))
    words = "test --model phillips --only free_rule --replications 8 --starts 1 --jobs 1"
    code, _, err = run_cli(*words.split(), "--out", folder, "--resume", "--no-report")
    assert code == 0, err
    assert drawn == [4, 5, 6, 7]
    assert read_attachment(folder, "tests")["tests"]["free_rule"]["replications"] == 8


def test_quasi_commitment_opens_under_its_old_likelihood_and_says_so():
    with pytest.warns(ramsey.RamseyWarning, match="old likelihood") as said:
        results = ramsey.load_results(STORED / "quasi")
    assert len(said) == 1
    assert results.llf == pytest.approx(results.estimate.loglike, abs=1e-6)
    assert results.params.to_numpy() == pytest.approx(stored_table("quasi")["estimate"])
    assert "old likelihood" in " ".join(str(results.summary()).split())


def test_a_chain_under_the_old_likelihood_goes_on_under_it(run_cli, tmp_path):
    folder = shutil.copytree(STORED / "quasi_chain", tmp_path / "chain")
    words = shlex.split(read_manifest(folder)["command"])[1:]
    code, out, err = run_cli(*words, "--steps", 200, "--out", folder, "--resume", "--no-report")
    assert code == 0, err
    assert "old likelihood" in " ".join(out.split())
    with pytest.warns(ramsey.RamseyWarning, match="old likelihood"):
        before, after = (ramsey.load_results(each) for each in (STORED / "quasi_chain", folder))
    assert after.steps == 200
    assert np.array_equal(after.chains[:, : before.chains.shape[1]], before.chains)
