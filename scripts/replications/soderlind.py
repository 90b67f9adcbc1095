"""Söderlind (1999), Table 1: maximum likelihood for the loss's weights under commitment.

The table has the mean and standard deviation of 3,000 estimates on simulated samples of 123
quarters. The model is that of the 1998 working paper, with a discount factor of 0.99 assumed.
"""

from __future__ import annotations

import sys

import harness
import numpy as np
import pandas as pd
from harness import Options, Replication, close
from joblib import Parallel, delayed

import ramsey_est as ramsey
from ramsey_est.estimation.search import maximise

QUARTERS, SAMPLES, QUICK_SAMPLES = 123, 1000, 30
SOURCE = "published: Söderlind (1999), Table 1"
TABLE = pd.DataFrame(
    {
        "alpha_1": (1.38, 0.07),
        "alpha_2": (-0.50, 0.07),
        "alpha_r": (-0.58, 0.17),
        "theta_0": (0.66, 0.12),
        "theta_1": (0.26, 0.07),
        "gamma": (0.0021, 0.0016),
        "q_y": (0.83, 0.05),
        "q_i": (0.39, 0.17),
    },
    ["mean", "deviation"],
).T
SIZES = {"stderr_e_y": 0.84, "stderr_e_p": 0.18, "stderr_i": 1.39}


def estimated(problem: ramsey.Problem, index: int) -> np.ndarray:
    sample = problem.draw(problem.initial, np.random.default_rng([0, index]))[0]
    return maximise(problem.with_sample(sample), index, starts=2, rounds=1).point


def replicate(options: Options) -> Replication:
    model = ramsey.load_model(harness.PUBLISHED / "soderlind.mod")
    problem = ramsey.Problem(model.solve().simulate(QUARTERS, seed=0), model, demean=False)
    count = QUICK_SAMPLES if options.quick else SAMPLES
    run = Parallel(1 if options.quick else options.jobs)
    estimates = pd.DataFrame(
        run(delayed(estimated)(problem, k) for k in range(count)), None, problem.names
    )
    means, deviations = estimates.mean(), estimates.std()
    # A third of the published spread, or 0.01 where there is none, and our own Monte Carlo error.
    allowed = (TABLE["deviation"] / 3).reindex(means.index, fill_value=0.01)
    allowed += 3 * deviations / count**0.5
    checks = [
        close(f"mean of {name}", means[name], value, SOURCE, round(allowed[name], 4))
        for name, value in (dict(TABLE["mean"]) | SIZES).items()
    ]
    figure, (gaps, weights) = harness.panels(1, 2)
    harness.dots_beside(gaps, means[TABLE.index], TABLE["mean"], TABLE["deviation"])
    gaps.set_title("Means of the estimates")
    weights.plot(estimates["q_y"], estimates["q_i"], ".", color=harness.BLUE, alpha=0.4)
    weights.errorbar(*TABLE["mean"][-2:], *TABLE["deviation"][:-3:-1], color=harness.RED)
    weights.set(xlabel="Weight on output", ylabel="Weight on the rate")
    weights.set_title("Our estimates; the published mean ± s.d.")
    spreads = pd.DataFrame({"our deviation": deviations, "published": TABLE["deviation"]}).dropna()
    note = (
        f"From {count} samples. The standard deviations are shown and not checked: ours are "
        "smaller for the weights, for a reason that is not known."
    )
    tables = {"deviations": spreads.rename_axis("parameter").reset_index()}
    return Replication("soderlind", "9. Söderlind's Monte Carlo", checks, figure, tables, [note])


if __name__ == "__main__":
    sys.exit(harness.main([replicate], __doc__))
