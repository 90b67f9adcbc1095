"""The likelihood: one protocol, its plain and compiled forms, and a statsmodels state space.

`state_space` is not imported here, because statsmodels takes longer to load than a fit to run.
"""

from ramsey_est.likelihood.observed import ObservedLaw
from ramsey_est.likelihood.problem import Problem
from ramsey_est.likelihood.settings import Settings

__all__ = ["ObservedLaw", "Problem", "Settings"]
