"""Galí (2015), section 5.4: commitment and discretion when the natural rate is below zero.

It is −4% a year for six quarters, and then 4% again. The book gives the paths as a figure. The
numbers here were computed for its example by other means, and were not checked against it.
"""

from __future__ import annotations

import sys

import harness
import numpy as np
from harness import Array, Options, Replication, below, close

import ramsey_est as ramsey

SLUMP, PERIODS, BETA, KAPPA = 6, 13, 0.99, 0.1716667
PEER = "peer: Dynare 5.3's perfect foresight"
STYLES = {"commitment": ("-o", harness.BLUE), "discretion": ("--s", harness.RED)}


def under_discretion() -> Array:
    """Inflation and the gap. After the slump both are zero, and within it so is the rate."""
    path = np.zeros((PERIODS, 2))
    for t in reversed(range(SLUMP)):
        gap = path[t + 1].sum() - 1
        path[t] = BETA * path[t + 1, 0] + KAPPA * gap, gap
    return path


def replicate(options: Options) -> Replication:
    model = ramsey.load_model(harness.PUBLISHED / "gali.mod")
    paths = {each: model.solve(each).path({"e": [-2] * SLUMP}, PERIODS) for each in STYLES}
    kept, unkept = paths.values()
    yearly = {each: path.values * [4, 1, 4, 4] for each, path in paths.items()}
    ours = yearly["commitment"]
    checks = [
        close(
            "discretion: inflation and the gap",
            unkept.values[["pi", "x"]],
            under_discretion(),
            harness.CLOSED_FORM,
        ),
        close("discretion: quarters at zero", len(unkept.periods_at_floor), SLUMP, PEER, 0),
        close("commitment: quarters at zero", len(kept.periods_at_floor), 8, PEER, 0),
        close("commitment: the first rate above zero", ours["i"][8], 2.831, PEER, 5e-4),
        close("commitment: the gap on impact", ours["x"][0], -2.352, PEER, 5e-4),
        close("commitment: inflation on impact", ours["pi"][0], -1.349, PEER, 5e-4),
        below("commitment: the loss, against discretion's", kept.loss, unkept.loss, "theory"),
    ]
    figure, axes = harness.panels(1, 3)
    labels = {"x": harness.GAP, "pi": harness.INFLATION, "i": harness.RATE}
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        for regime, (style, colour) in STYLES.items():
            panel.plot(
                yearly[regime][name], style, color=colour, markersize=3, label=regime.title()
            )
        panel.set(xlabel=harness.AFTER_SHOCK, ylabel=label)
    axes[0].legend(frameon=False)
    return Replication("gali_floor", "10. Galí's lower bound", checks, figure)


if __name__ == "__main__":
    sys.exit(harness.main([replicate], __doc__))
