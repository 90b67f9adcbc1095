import numpy as np
import pytest
from scipy import stats

import ramsey_est as ramsey
from ramsey_est.model import parse_model

AUTOREGRESSION = """
var y; varexo e; parameters rho size; rho = 0.5; size = 1;
model(linear); y = rho*y(-1) + size*e; end;
shocks; var e = 1; end; varobs y;
estimated_params; rho, 0.4, 0, {upper}; size, 1, 0.01, 10; end;
"""


@pytest.mark.parametrize("upper", [0.99, 0.45])
def test_a_band_is_the_range_over_a_grid_of_the_likelihood_region(upper):
    model = ramsey.Model(parse_model(AUTOREGRESSION.format(upper=upper)))
    problem = ramsey.Problem(model.solve().simulate(60, seed=3), model)
    fit = ramsey.estimate(problem, starts=3)
    grid = np.stack(np.meshgrid(np.linspace(0, upper, 200), np.linspace(0.6, 1.8, 200)), -1)
    grid = grid.reshape(-1, 2)
    inside = grid[problem.likelihood.values(grid) >= fit.loglike - stats.chi2.ppf(0.95, 1) / 2]
    paths = inside[:, 1:] * inside[:, :1] ** np.arange(8)
    lower, upper = fit.irf_bands(8)
    np.testing.assert_allclose(lower["e", "y"], paths.min(axis=0), atol=0.008)
    np.testing.assert_allclose(upper["e", "y"], paths.max(axis=0), atol=0.008)


def test_a_band_covers_the_responses_far_along_a_flat_likelihood():
    problem = ramsey.Problem(ramsey.load_data(start="1984Q1", end="2007Q4"), "phillips")
    fit = ramsey.estimate(problem, starts=8)
    lower, upper = fit.irf_bands(6)
    for weight in (0.001, 500):
        held = ramsey.estimate(problem.changed(fixed={"lambda_x": weight}))
        assert held.loglike > fit.loglike - 1.93
        path = held.solution.irf(6)[lower.columns]
        assert ((lower - 1e-6 <= path) & (path <= upper + 1e-6)).all(axis=None)
