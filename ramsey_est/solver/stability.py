"""Which roots count as explosive, under every regime."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ramsey_est.errors import (
    ExplosiveForcingError,
    NotStabilizableError,
)
from ramsey_est.solver.law import dominant_root
from ramsey_est.solver.matrix_equations import (
    Array,
    largest_root,
)

# Without discounting, as in Dynare, a unit root still counts as stable.
UNDISCOUNTED_LIMIT = 1 + 1e-6


def root_limit(discount: float) -> float:
    """The modulus from which a root of an optimal policy counts as explosive."""
    return max(discount**-0.5, UNDISCOUNTED_LIMIT)


def check_forcing(A_zz: Array, names: Sequence[str], limit: float) -> None:
    """Every root of the forcing variables lies below `limit`."""
    if largest_root(A_zz) >= limit:
        root, name = dominant_root(A_zz, names)
        raise ExplosiveForcingError(
            f"The forcing variable {name} has a root of {root:.6g}, which no policy can change. "
            f"Lower its persistence below {limit:.6g}."
        )


def out_of_reach(name: str) -> NotStabilizableError:
    """For an explosive state that only rounding errors seem to bring within reach."""
    return NotStabilizableError(
        f"{name} explodes, and no instrument of finite size holds it down. Give policy a channel "
        "to it, or change the parameters of its equation."
    )


def unreachable_state(lag: Array, current: Array, lead: Array, limit: float) -> int | None:
    """A lagged variable with an explosive root that nothing moves, but for rounding.

    This is the PBH test on the combinations of equations that look only backward.
    """
    backward = linalg.null_space(lead.T).T
    lag, current = backward @ lag, backward @ current
    for root in np.linalg.eigvals(-lag @ np.linalg.pinv(current)):
        if abs(root) >= limit:
            left, singular, _ = np.linalg.svd(lag + root * current, full_matrices=False)
            if singular[-1] <= 1e-12 * singular[0]:
                return int(abs(left[:, -1].conj() @ lag).argmax())
    return None
