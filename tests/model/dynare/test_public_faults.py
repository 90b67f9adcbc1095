"""Small stand-ins for faults met in public Dynare files, with Dynare 5.3's answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ramsey_est as ramsey
from ramsey_est.errors import ModelError, SolutionError
from ramsey_est.estimation.bayes.priors import distribution_of

FOLDER = Path(__file__).parent / "public"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
REFUSED = {"eval_set_param": 6, "eval_params": 6}  # on these lines


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.startswith("est_")])
def test_solve_gives_dynares_responses(run_cli, name):
    code, out, err = run_cli("solve", FOLDER / f"{name}.mod", "--horizon", 4, "--json")
    if name in REFUSED:
        assert code == 2
        assert f"line {REFUSED[name]}:" in err
        return
    found = json.loads(out)["irf"]
    for shock, responses in EXPECTED[name].items():
        for variable, path in responses.items():
            assert found[shock][variable] == pytest.approx(
                path, abs=1e-4 if "osr" in name else 1e-8
            )


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("est_")])
def test_estimation_as_written_gives_dynares_likelihood(run_cli, name):
    code, out, err = run_cli("estimate", "--model", FOLDER / f"{name}.mod", "--no-search", "--json")
    found = json.loads(out)
    assert (code, "Warning" in err) == (0, False)
    assert found["loglike"] == pytest.approx(EXPECTED[name]["loglike"], abs=1e-6)
    assert found["nobs"] == EXPECTED[name]["rows_read"]


def test_no_note_says_that_a_weight_of_the_loss_is_idle(run_cli):
    code, _, err = run_cli("solve", FOLDER / "weights_note.mod", "--regime", "commitment")
    assert (code, "does not depend" in err) == (0, False)


def test_a_coefficient_that_is_set_is_not_optimised_and_python_agrees():
    model = ramsey.load_model(FOLDER / "osr_shock_coefficient.mod")
    assert model.solve().parameters["psi"] == pytest.approx(1, abs=1e-4)
    assert model.solve(psi=0.5).parameters["psi"] == 0.5


@settings(max_examples=150)
@given(
    st.sampled_from(["commitment", "discretion", "rule"]),
    st.fixed_dictionaries(
        {name: st.sampled_from([0.0, 1.0, 0.5]) for name in ("omega_pi", "omega_x", "lambda_x")}
        | {name: st.sampled_from([0.0, 0.5]) for name in ("rho_pi", "rho_x", "rho_i")}
    ),
)
def test_a_coefficient_of_exactly_zero_or_one_solves_as_one_nearby(hybrid, regime, values):
    nearby = {name: value + 1e-9 * (0.5 - value) for name, value in values.items()}
    try:
        wanted = hybrid.solve(regime, **nearby).law.responses(8)
    except SolutionError:
        with pytest.raises(SolutionError):
            hybrid.solve(regime, **values)
        return
    found = hybrid.solve(regime, **values).law.responses(8)
    np.testing.assert_allclose(found, wanted, atol=1e-4 * abs(wanted).max())


@pytest.mark.parametrize(
    ("prior", "at", "wanted"),
    [
        ("gamma_pdf, 0.5, 0.4, 0, 1", 1.2, -1.750),
        ("normal_pdf, 0, 1, 0, 1", -1.0, -1.4189),
        ("weibull_pdf, 0.5, 0.5", 1.0, np.log(2) - 2),  # it is exponential
        ("weibull_pdf, 1.5, 0.5, 1, 1.6", 2.0, np.log(2) - 2),
        ("beta_pdf, 1, 0.5773502692, 0, 2", 1.5, np.log(0.5)),
    ],
)
def test_a_priors_third_and_fourth_parameters_mean_what_they_do_in_dynare(small, prior, at, wanted):
    (kappa,) = small(tail=f"estimated_params; kappa, {prior}; end;").estimated
    assert kappa.lower < at < kappa.upper
    assert distribution_of(kappa.prior).logpdf(at) == pytest.approx(wanted, abs=5e-4)


def test_a_steady_state_file_is_never_run(tmp_path):
    (tmp_path / "m.mod").write_text(
        "var y; varexo e; parameters a; a = 4; model; y^2 = a*exp(e); end; initval; y = 1; end;"
    )
    (tmp_path / "m_steadystate.m").write_text("function ys = m_steadystate()\nys = 7;\n")
    assert ramsey.load_model(tmp_path / "m.mod").solve().steady_state["y"] == pytest.approx(2)
    (tmp_path / "m_steadystate.m").write_text("function ys = m_steadystate()\na = 9;\n")
    with pytest.raises(ModelError, match="sets the parameter a"):
        ramsey.load_model(tmp_path / "m.mod")
