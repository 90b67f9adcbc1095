"""Smets and Wouters' model, whose size takes paths through the kernels that no other does."""

from pathlib import Path

import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.estimation.scouting import Guide, far_bounds, sweep
from ramsey_est.estimation.screening import is_large, search_box
from ramsey_est.estimation.search import _between, maximise
from ramsey_est.estimation.summits import ranked
from ramsey_est.model import parse_model
from ramsey_est.workers.local import Workers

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


def test_a_guided_climb_reaches_the_plain_ones_height_and_a_sweep_comes_back():
    problem = problem_under("rule")
    box, likelihood = search_box(problem), problem.likelihood
    top = likelihood.climb(problem.initial, box)
    point, j = top.points[0], problem.names.index("habit")
    guide, held = Guide.at(problem, point), box.copy()
    held[:2, j] = 0.5
    guided = likelihood.climb(point, held, 60, guide.for_climb(point, held))
    assert is_large(problem)
    assert guided.loglikes[0] == pytest.approx(likelihood.climb(point, held).loglikes[0], abs=0.01)
    assert (0, j) in far_bounds(point, box)
    back = sweep(problem, point, box, (0, j), -np.inf, guide)
    assert back.loglikes[0] == pytest.approx(top.loglikes[0], abs=0.01)


def test_the_rule_is_written_for_the_observed_rate_and_not_as_a_copy_of_it():
    model = problem_under("commitment", 20).model
    assert model.instruments == ("robs",)
    assert ("robs", 0) not in model.solve().implementable_rule().coefficients.index


def test_a_climb_from_between_two_lower_fits_reaches_the_summit_that_they_flank(us_data):
    problem = ramsey.Problem(us_data)
    top, flanks = maximise(problem, starts=8), []
    for weight in (0.3, 10):
        box = search_box(problem)
        box[:2, problem.names.index("lambda_i")] = weight
        flanks.append(problem.likelihood.climb(top.point, box))
    known = ranked(flanks, 0, top.resolution)
    found = _between(problem, known, Workers(1), lambda *_: None)
    assert known.loglike + 0.2 < found.loglike == pytest.approx(top.loglike, abs=0.02)
