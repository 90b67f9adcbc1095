import io
import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ramsey_est as ramsey

MODELS = sorted((Path(__file__).parents[2] / "scripts" / "models").glob("*.mod"))


def test_solve_prints_the_reference_matrices_as_json(run_cli, reference):
    code, out, _ = run_cli("solve", "phillips", "--horizon", 3, "--json")
    result = json.loads(out)
    assert code == 0
    for key in ("P_y", "P_z", "F_y", "F_z", "anchor"):
        assert_allclose(result[key], reference["phillips"][key], atol=1e-8)
    assert_allclose(result["var"]["transition"], reference["phillips"]["var"], atol=1e-8)
    assert len(result["irf"]["e_pi"]["pi"]) == 3


def test_solve_says_which_way_it_went(run_cli):
    assert "by the five steps" in run_cli("solve")[1]
    out = run_cli("solve", "nk", "--set", "lambda_i=0")[1]
    assert "first-order conditions, because the loss puts no weight on an instrument" in out


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_solve_reports_on_every_example(run_cli, path):
    code, out, err = run_cli("solve", path)
    assert (code, "Warning" in err) == (0, False)
    assert ("Implementable rule" in out) == bool(ramsey.load_model(path).instruments)
    assert "nan" not in out.lower()


@pytest.mark.parametrize(
    "block",
    [
        "var y; varexo e; model(linear); y = e; end; shocks; var e = 1; end;",
        "var y; model(linear); y = 0.5*y(-1) + 1; end;",
        "var y; model(linear); y = 0.5*y(+1); end;",
        "var y u; varexo e; model; y = u + e; end; planner_objective y^2 + u^2; ramsey_model;",
    ],
)
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_models_with_no_states_shocks_or_instruments_are_solved(run_cli, tmp_path, block, flags):
    (tmp_path / "bare.mod").write_text(block)
    assert run_cli("solve", tmp_path / "bare.mod", *flags)[0] == 0
    assert run_cli("simulate", tmp_path / "bare.mod", "--periods", 2)[1].count("\n") == 3


def test_the_flags_add_the_policy_analysis(run_cli):
    flags = ("solve", "phillips", "--compare", "--set", "q=0.5", "--frontier", "lambda_x")
    result = json.loads(run_cli(*flags, "--json")[1])
    assert result["comparison"]["quasi"]["note"] == "q = 0.5."
    assert len(result["frontier"]["pi"]) == len(result["frontier"]["lambda_x"])
    out = run_cli(*flags)[1]
    assert "Commitment gains" in out
    assert "Variances as lambda_x moves" in out
    best = run_cli("solve", "phillips", "--best-rule", "--rule", "x = phi*pi", "--set", "rho_pi=0")
    assert "phi = -6;" in best[1]


def test_simulate_prints_the_sample_of_its_seed_with_quarterly_dates(run_cli, hybrid):
    out = run_cli("simulate", "--periods", 6, "--seed", 3, "--set", "kappa=0.1,sigma = 0.2")[1]
    sample = pd.read_csv(io.StringIO(out), index_col="date")
    assert list(sample.index[[0, -1]]) == ["2000Q1", "2001Q2"]
    assert_allclose(sample, hybrid.solve(kappa=0.1, sigma=0.2).simulate(6, 3), atol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "--set", "kappa"), "name and a finite number"),
        (("solve", "--set", "kappa=0,5"), "name and a finite number"),
        (("solve", "--set", "kappa=1", "--set", "kappa=2"), "two different values"),
        (("solve", "--regime", "comitment"), "Did you mean commitment"),
        (("solve", "--horizon", 0), "horizon"),
        (("solve", "--best-rule", "--regime", "discretion"), "Drop one"),
        (("solve", "nk", "--rule", "i = 0.5*pi"), "indeterminate"),
        (("simulate", "--set", "rho_pi=2"), "z_pi has a root of 2"),
    ],
)
def test_a_mistake_exits_with_two_and_prints_no_result(run_cli, arguments, words):
    code, out, err = run_cli(*arguments)
    assert (code, out) == (2, "")
    assert words in err
