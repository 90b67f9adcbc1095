import json
import subprocess
import sys

import pytest


def test_json_has_the_promised_keys_and_nothing_else_reaches_standard_output(run_cli):
    code, out, err = run_cli(
        "estimate", "--json", "--fix", "rho_x=0.2", "--starts", 12, "--calibration", 20
    )
    result = json.loads(out)
    assert (code, result["nobs"], result["converged"]) == (0, 96, True)
    assert result["loglike"] == pytest.approx(-200.4, abs=0.1)
    assert "rho_x" not in result["parameters"]
    for entry in result["parameters"].values():
        assert entry["lower"] <= entry["estimate"] <= entry["upper"]
        assert entry["std_error"] > 0
    assert result["warnings"][0] in err


def test_an_unbounded_end_is_null(run_cli):
    _, out, _ = run_cli("estimate", "--model", "phillips", "--json")
    assert json.loads(out)["parameters"]["lambda_x"]["upper"] is None


def test_simulated_data_read_back_and_give_the_truth(run_cli, tmp_path):
    _, out, _ = run_cli("simulate", "hybrid", "--periods", 1500, "--seed", 0, "--set", "rho_i=0.8")
    (tmp_path / "sample.csv").write_text(out)
    words = ["--json", "--starts", 6, "--profile", "none"]
    result = json.loads(run_cli("estimate", tmp_path / "sample.csv", *words)[1])
    assert result["nobs"] == 1500
    assert result["parameters"]["rho_i"]["estimate"] == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--fix", "kappa"], "--fix takes"),
        (["--fix", "kapa=1"], "kappa"),
        (["--fix", "lambda_x=-1"], "lambda_x"),
        (["--bounds", "kappa=1"], "--bounds takes"),
        (["--seed", "-1"], "seed"),
        (["--jobs", "0"], "Jobs"),
        (["--starts", "0"], "starts"),
        (["--level", "95"], "0.95"),
        (["--regime", "ramsay"], "commitment"),
        (["--model", "missing.mod"], "missing.mod"),
        (["--model", "phillips", "--likelihood", "exact"], "singular"),
        (["missing.csv"], "missing.csv"),
    ],
)
def test_a_mistake_exits_with_two_and_says_what_to_do(run_cli, words, message):
    code, out, err = run_cli("estimate", *words)
    assert (code, out) == (2, "")
    assert message in err.partition("Error: ")[2]


def test_help_loads_no_numerical_library():
    script = "import sys, ramsey_est.cli as cli; cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pandas", "numba", "scipy"} & set(loaded.split())
