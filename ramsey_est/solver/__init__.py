"""From a model to a law of motion, under each policy regime. `routes` is the way in."""

from ramsey_est.released import lazy_names
from ramsey_est.solver.law import AffineMap, LawOfMotion, observed_part, stationary_covariance
from ramsey_est.solver.ramsey.basis import VarForm, observable_basis
from ramsey_est.solver.ramsey.regulator_form import Regulator

__all__ = [
    "AffineMap",
    "LawOfMotion",
    "Regulator",
    "VarForm",
    "observable_basis",
    "observed_part",
    "stationary_covariance",
]

# These were released from here.
__all__ += [
    "BestRule",
    "FiniteVar",
    "ImplementableRule",
    "Model",
    "RamseySolution",
    "Solution",
    "best_simple_rule",
    "compare_regimes",
    "comparison_text",
    "frontier_text",
    "load_model",
    "solve_ramsey",
    "variance_frontier",
]
__getattr__ = lazy_names(__name__, dict.fromkeys(__all__, "analysis"))
