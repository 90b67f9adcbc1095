import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.estimation.scouting import Guide
from ramsey_est.estimation.search import maximise, race


@pytest.mark.parametrize("regime", ["commitment", "discretion", "rule"])
def test_a_race_ends_where_the_whole_climbs_do(us_data, regime):
    problem, seed = ramsey.Problem(us_data, regime=regime), np.random.SeedSequence(0)
    found = race(problem, seed, 24, [], Guide.in_general(problem))
    assert found.converged
    assert found.loglike == pytest.approx(maximise(problem, seed, 24, rounds=1).loglike, abs=1e-3)
    assert found.loglike == pytest.approx(problem.likelihood.value(found.point))


def test_starting_values_with_no_solution_give_no_guide_and_the_race_says_why(us_data):
    loose = {"phi_pi": (0.0, 0.5)}
    problem = ramsey.Problem(us_data, regime="rule", bounds=loose)
    assert Guide.in_general(problem) is None
    with pytest.raises(ramsey.RamseyError, match="could not be evaluated"):
        race(problem, np.random.SeedSequence(0), 2, [], None)
