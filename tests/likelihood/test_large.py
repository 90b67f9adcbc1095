"""Smets and Wouters' model, whose size takes paths through the kernels that no other does."""

from pathlib import Path

import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.estimation.scouting import Guide, far_bounds, sweep
from ramsey_est.estimation.screening import is_large, search_box
from ramsey_est.estimation.search import _between
from ramsey_est.estimation.summits import Search
from ramsey_est.likelihood.as_written import data_for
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


LOWER_SUMMITS = """
    0.4066 0.2722 0.5529 0.364 0.2613 0.1702 0.2514 0.9999 0.2134 0.9846 0.8112 0.1012 0.01 0.7048
    0.9618 0.6106 0.4419 14.99 1.106 0.9361 0.896 1.433 0.6134 0.99 0.99 1 2.194 0.2252 1.138 0.3167
    0.5232 0.349 0.01986 0.7843
    0.4173 0.2759 0.5665 0.4773 0.2639 0.1995 0.3063 0.9855 0.04662 0.9909 0.8146 0.06266 0.01
    0.9828 0.2639 0.9838 0.2497 10.35 2.7 0.7525 0.95 1.423 0.7045 0.99 0.99 1 2.524 0.1992 1.133
    0.03094 1.995 0.3413 0.008122 1.925
"""


def test_under_commitment_their_highest_summit_lies_between_two_others(shared):
    spec = parse_model(f"@#define optimal=1\n@#define at_mode=0\n{TEXT}")
    problem = ramsey.Problem(data_for(spec, [shared / "data/dynare/usmodel_data.mat"]), spec)
    points = np.array(LOWER_SUMMITS.split(), float).reshape(2, -1)
    known = Search(points, problem.likelihood.values(points), np.ones(2, bool), 0)
    found = _between(problem, known, Workers(1), lambda *_: None)
    assert known.loglike < -854.9 and found.loglike == pytest.approx(-854.035, abs=0.02)
