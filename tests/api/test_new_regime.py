"""A regime is one entry in one list. This one must equal quasi-commitment with q held at 1/2."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ramsey_est as ramsey
from ramsey_est.errors import OptionError
from ramsey_est.model import policy
from ramsey_est.model.policy import Regime

HALF = Regime("half", "half-kept promises", keep=0.5)
# Held, so that the searches are short.
KNOWN = {"omega_pi": 0.5, "omega_x": 0.3, "rho_pi": -0.2, "rho_x": 0.2, "rho_i": 0.5}
KNOWN |= {"kappa": 0.05, "sigma": 0.05, "lambda_i": 1.0}


@pytest.fixture(autouse=True)
def listed():
    policy.POLICIES.append(HALF)
    yield
    policy.POLICIES.remove(HALF)


@pytest.fixture
def problems(us_data):
    return (
        ramsey.Problem(us_data, "hybrid", regime="half", fixed=KNOWN),
        ramsey.Problem(us_data, "hybrid", regime="quasi", fixed=KNOWN | {"q": 0.5}),
    )


def test_it_keeps_the_textbook_targeting_rule_half_of_the_time():
    solution = ramsey.load_model("phillips").solve("half", kappa=0.1, lambda_x=0.05)
    irf = solution.irf(10)["e_pi"]
    assert_allclose(irf["x"] - 0.5 * irf["x"].shift(fill_value=0), -2 * irf["pi"], atol=1e-9)
    assert irf["pi"].iloc[0] > 0.1
    assert solution.regime == "half" and "q" not in solution.parameters


def test_the_command_line_solves_and_compares_it(run_cli):
    _, own, _ = run_cli("solve", "hybrid", "--regime", "half")
    _, twin, _ = run_cli("solve", "hybrid", "--regime", "quasi", "--set", "q=0.5")
    assert own.startswith("hybrid under half-kept promises\n")
    assert own.split("\n\n", 1)[1] == twin.split("\n\n", 1)[1]

    table = ramsey.load_model("hybrid").compare_regimes(q=0.5).drop(columns="note")
    assert list(table.index) == ["commitment", "quasi", "half", "discretion", "best_rule", "rule"]
    assert_allclose(table.loc["half"], table.loc["quasi"], rtol=1e-9)


def test_it_takes_no_floor():
    with pytest.raises(OptionError, match="Half-kept promises with a floor is not supported"):
        ramsey.load_model("hybrid").solve("half", floor=-2.5)


def test_both_of_its_likelihoods_count_the_variance_of_re_optimisations(problems):
    own, twin = problems
    expected = twin.likelihood.value(twin.initial)
    assert abs(twin.changed(lapses=False).likelihood.value(twin.initial) - expected) > 0.01
    assert own.likelihood.value(own.initial) == pytest.approx(expected, rel=1e-9)
    plain = ramsey.RamseyStateSpace(own).filter(own.initial).llf
    assert plain == pytest.approx(expected, rel=1e-7)


def test_it_is_estimated_and_summarised(problems):
    own, twin = (ramsey.estimate(each, starts=2, profile_for=[]) for each in problems)
    assert own.loglike == pytest.approx(twin.loglike, abs=1e-5)
    assert_allclose(own.params, twin.params, rtol=1e-3, atol=1e-5)
    assert np.isfinite(own.loglike) and own.warnings == twin.warnings
    text = str(own.summary())
    assert "Under half-kept promises, the bank minimises" in text
    assert "It keeps its promises with probability 0.5 (fixed)." in text
    assert json.loads(json.dumps(own.to_dict()))["regime"] == "half"


def test_it_is_stored_and_reported(problems, tmp_path, run_cli, brief, unsearched_bands):
    fitted = ramsey.RamseyStateSpace(problems[0]).fit(starts=1, profile_for=[])
    fitted.save(tmp_path / "run")
    assert str(ramsey.load_results(tmp_path / "run").summary()) == str(fitted.summary())
    assert run_cli("report", tmp_path / "run")[0] == 0
    (page,) = (tmp_path / "run").rglob("*.html")
    assert "Responses under half-kept promises are averages" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("fields", [{"keep": 1.5}, {"keep": None, "parameter": "q"}])
def test_a_regime_with_no_valid_probability_is_refused(fields):
    with pytest.raises(ValueError, match="probability from 0 to 1"):
        Regime("odd", "odd", **fields)
