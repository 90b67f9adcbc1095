"""The errors and the warning that this package raises. Each message names a cause and a fix."""


class RamseyError(Exception):
    """Something the user can put right. The command line prints it and exits with 2."""


class RamseyWarning(UserWarning):
    """A result stands, but with a caveat."""


class DataError(RamseyError, ValueError):
    """The data cannot be read, or cannot be read in only one way."""


class ModelError(RamseyError, ValueError):
    """A model file, or a matrix or parameter given for a model, is at fault."""


class SteadyStateError(ModelError):
    """A nonlinear model's steady state was not found, or does not solve its equations."""


class OptionError(RamseyError, ValueError):
    """An argument is out of range, or does not go with another."""


class SolutionError(RamseyError):
    """The policy problem has no usable solution at these parameter values."""


class NotStabilizableError(SolutionError):
    """An explosive root lies beyond the reach of the instruments."""


class ExplosiveForcingError(SolutionError):
    """A forcing variable grows faster than the discount factor shrinks it."""


class AnchorError(SolutionError):
    """The loss does not pin down the starting value of a jump variable."""


class IndeterminacyError(SolutionError):
    """More than one stable equilibrium exists."""


class NoStableSolutionError(SolutionError):
    """Every equilibrium explodes."""


class ConvergenceError(SolutionError):
    """A fixed-point iteration did not settle."""


class NonStationaryError(SolutionError):
    """A root on or outside the unit circle leaves no stationary distribution."""


class SingularLikelihoodError(RamseyError):
    """The model ties the observables together exactly, so the data have no density."""


class EstimationError(RamseyError):
    """An estimator could not produce a result."""


class StorageError(RamseyError):
    """Results cannot be written, read or resumed."""
