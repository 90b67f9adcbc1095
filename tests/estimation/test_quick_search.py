import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.estimation.search import maximise, maximise_quickly, typical_curvature


@pytest.mark.parametrize("regime", ["commitment", "discretion", "rule"])
def test_the_quick_search_ends_where_whole_optimisations_do(us_data, regime):
    problem, seed = ramsey.Problem(us_data, regime=regime), np.random.SeedSequence(0)
    found = maximise_quickly(problem, seed, 24, [], typical_curvature(problem))
    assert found.converged
    assert found.loglike == pytest.approx(maximise(problem, seed, 24, rounds=1).loglike, abs=1e-3)
    assert found.loglike == pytest.approx(problem.likelihood.value(found.point))


def test_starting_values_with_no_solution_give_no_curvature_and_the_search_says_why(us_data):
    loose = {"phi_pi": (0.0, 0.5)}
    problem = ramsey.Problem(us_data, regime="rule", bounds=loose)
    assert typical_curvature(problem) is None
    with pytest.raises(ramsey.RamseyError, match="could not be evaluated"):
        maximise_quickly(problem, np.random.SeedSequence(0), 2, [], None)
