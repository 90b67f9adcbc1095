"""Figures from labelled tables. Importing this package imports matplotlib.

Each function returns a figure. Its `ax` is None for a new pyplot figure, a `Figure` to fill, or
one `Axes` a panel. `labels` maps a name to its long name, such as "inflation, percent a year".
"""

from ramsey_est.plots.canvas import Labels, Target
from ramsey_est.plots.inference import plot_posterior, plot_profiles, plot_residuals
from ramsey_est.plots.policy import plot_frontier, plot_irf
from ramsey_est.plots.series import (
    plot_data,
    plot_decomposition,
    plot_floor,
    plot_forecast,
    plot_paths,
    plot_projection,
    plot_shocks,
)
from ramsey_est.plots.specifications import plot_specifications

__all__ = [
    "Labels",
    "Target",
    "plot_data",
    "plot_decomposition",
    "plot_floor",
    "plot_forecast",
    "plot_frontier",
    "plot_irf",
    "plot_paths",
    "plot_posterior",
    "plot_profiles",
    "plot_projection",
    "plot_residuals",
    "plot_shocks",
    "plot_specifications",
]
