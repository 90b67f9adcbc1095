"""Was policy optimal? Hypotheses, their bootstrap, and what Ramsey policy would have done."""

from ramsey_est.optimality.battery import FAILURES, Battery
from ramsey_est.optimality.catalogue import POLICY_TESTS
from ramsey_est.optimality.outcome import Outcome, bootstrap_pvalue, joint_pvalue
from ramsey_est.optimality.replay import Counterfactual, counterfactual
from ramsey_est.optimality.results import OptimalityTests
from ramsey_est.optimality.robust_set import weight_set, weights_statistic
from ramsey_est.released import lazy_names

__all__ = [
    "FAILURES",
    "POLICY_TESTS",
    "Battery",
    "Counterfactual",
    "OptimalityTests",
    "Outcome",
    "bootstrap_pvalue",
    "counterfactual",
    "joint_pvalue",
    "weight_set",
    "weights_statistic",
]

# This was released from here.
__all__ += ["optimality_tests"]
__getattr__ = lazy_names(__name__, {"optimality_tests": "api.testing"})
