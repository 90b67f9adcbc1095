"""Smets and Wouters' model, whose size takes paths through the kernels that no other does."""

from pathlib import Path

import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.estimation.search import is_large, space_of
from ramsey_est.model import parse_model
from ramsey_est.search.local import Optimiser
from ramsey_est.search.restarts import restart, towards_each_bound

TEXT = (Path(__file__).parents[2] / "scripts/published/smets_wouters.mod").read_text("utf-8")


def problem_under(regime, periods=160, holes=False, **settings):
    spec = parse_model(f"@#define optimal={int(regime != 'rule')}\n{TEXT}")
    data = ramsey.Model(spec).solve(regime).simulate(periods, seed=0)[list(spec.observables)]
    if holes:
        data.iloc[1, 0] = data.iloc[50, 3] = data.iloc[-1, 6] = np.nan
    return ramsey.Problem(data, spec, regime=regime, **settings)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("regime", ["rule", "commitment", "discretion"])
def test_the_likelihood_equals_statsmodels_and_the_score_its_differences(regime, holes):
    problem = problem_under(regime, holes=holes, initialization="stationary" if holes else "wide")
    likelihood, point = problem.likelihood, problem.initial
    value, (score,) = likelihood.scores(point)
    assert value[0] == pytest.approx(ramsey.RamseyStateSpace(problem).filter(point).llf, abs=1e-5)
    assert value[0] == pytest.approx(likelihood.terms(point).sum(), abs=1e-5)
    steps = 1e-5 * np.eye(len(point))
    differences = (likelihood.values(point + steps) - likelihood.values(point - steps)) / 2e-5
    np.testing.assert_allclose(score, differences, rtol=1e-3, atol=1e-4 * abs(score).max())


@pytest.mark.parametrize("presample", [0, 1, 3, 9])
def test_a_wide_start_is_narrowed_exactly_through_a_presample_with_gaps(presample):
    problem = problem_under("commitment", holes=True, initialization="wide", presample=presample)
    likelihood, point = problem.likelihood, problem.initial
    value, (score,) = likelihood.scores(point)
    assert value[0] == pytest.approx(ramsey.RamseyStateSpace(problem).filter(point).llf, abs=1e-5)
    steps = 1e-5 * np.eye(len(point))
    up, down = (likelihood.terms(point + sign * steps).sum(axis=1) for sign in (1, -1))
    np.testing.assert_allclose(score, (up - down) / 2e-5, rtol=1e-3, atol=1e-5 * abs(score).max())


def test_a_known_curvature_gives_the_same_height_and_a_sweep_comes_back():
    problem = problem_under("rule")
    space, plain = space_of(problem), Optimiser(problem.likelihood)
    top, j = plain(problem.initial, space), problem.names.index("habit")
    near, held = plain.near(top.point, space), space.holding(j, 0.5)
    assert is_large(problem)
    assert near(top.point, held, 60).value == pytest.approx(plain(top.point, held).value, abs=0.01)
    (down, *_) = [values for k, values in towards_each_bound(top.point, space) if k == j]
    assert down[-1] < 0.2
    back = restart(near, top.point, space, -np.inf, j, down)
    assert back.value == pytest.approx(top.value, abs=0.01)


def test_the_rule_is_written_for_the_observed_rate_and_not_as_a_copy_of_it():
    model = problem_under("commitment", 20).model
    assert model.instruments == ("robs",)
    assert ("robs", 0) not in model.solve().implementable_rule().coefficients.index
