import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import ramsey_est as ramsey
from ramsey_est import plots
from ramsey_est.errors import OptionError
from ramsey_est.plots.specifications import plot_specifications

BROKEN_TEX = r"_$\nosuch{$ 50%_a&b"  # matplotlib raises if it reads this as mathematics


@pytest.fixture(scope="module")
def fit():
    data = ramsey.load_data(start="1990Q1", end="2004Q4")
    return ramsey.estimate(ramsey.Problem(data, "taylor"), starts=4)


def texts(figure):
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text)]


def test_a_method_draws_on_the_axes_that_it_is_given(fit):
    figure = Figure()
    panel = figure.subplots()
    assert fit.plot_fit("i", ax=panel) is figure
    actual, fitted = panel.get_lines()
    np.testing.assert_array_equal(actual.get_ydata(), fit.problem.data["i"])
    np.testing.assert_array_equal(fitted.get_ydata(), fit.history.fitted()["i"])
    np.testing.assert_array_equal(actual.get_xdata()[:2], [1990, 1990.25])
    assert (panel.get_title("left"), panel.get_ylabel()) == ("Policy rate", "percent a year")


def test_without_axes_a_method_gives_a_pyplot_figure(fit):
    from matplotlib import pyplot

    figure = fit.plot_data()
    assert pyplot.fignum_exists(figure.number) and len(figure.axes) == 3
    pyplot.close(figure)


def test_wrong_axes_and_unknown_names_are_refused(fit):
    with pytest.raises(OptionError, match="3 panel"):
        fit.plot_data(ax=Figure().subplots(2))
    with pytest.raises(OptionError, match="Choose among pi, x, i"):
        fit.plot_data("gdp", ax=Figure())


def test_stacked_bars_reach_the_sums_of_the_positive_and_negative_parts(fit):
    (panel,) = fit.plot_decomposition("pi", ax=Figure()).axes
    parts = fit.history.decomposition()["pi"]
    heights = np.array([[p.vertices[:, 1] for p in bars.get_paths()] for bars in panel.collections])
    np.testing.assert_allclose(heights.max(axis=(0, 2)), parts.clip(lower=0).sum(axis=1))
    np.testing.assert_allclose(heights.min(axis=(0, 2)), parts.clip(upper=0).sum(axis=1))


def test_regimes_differ_in_both_colour_and_dashes():
    model = ramsey.load_model("phillips")
    figure = model.solve().plot_irf(8, "pi", regimes="discretion", ax=Figure())
    _, first, second = figure.axes[0].get_lines()
    np.testing.assert_allclose(second.get_ydata(), model.solve("discretion").irf(8)["e_pi", "pi"])
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    assert "Inflation percentage points" in texts(figure)


def test_the_frontier_shows_standard_deviations():
    model, grid = ramsey.load_model("phillips"), [0.01, 0.1, 1]
    (line,) = model.plot_frontier(grid=grid, ax=Figure()).axes[0].get_lines()
    np.testing.assert_allclose(line.get_xydata() ** 2, model.variance_frontier(grid=grid))


def test_a_solution_shows_its_rule_and_moments_in_a_notebook():
    solution = ramsey.load_model("taylor").solve()
    page = solution._repr_html_()
    assert str(solution.implementable_rule()) in page
    assert f"{solution.variances['pi'] ** 0.5:.3f}" in page


def test_statsmodels_results_and_counterfactuals_plot_their_own_numbers(fit):
    filtered = ramsey.RamseyStateSpace(fit.problem).filter(fit.params, cov_type="none")
    (panel,) = filtered.plot_irf(4, "i", "e_x", ax=Figure()).axes
    np.testing.assert_allclose(panel.get_lines()[1].get_ydata(), fit.solution.irf(4)["e_x", "i"])
    assert not panel.collections  # no fit, so no band

    replay = ramsey.counterfactual(fit.problem, fit.params)
    (panel,) = replay.plot("i", Figure()).axes
    np.testing.assert_array_equal(panel.get_lines()[1].get_ydata(), replay.ramsey["i"])


def test_labels_are_never_read_as_mathematics():
    name, values = BROKEN_TEX, np.linspace(1, 2, 30)
    series = pd.DataFrame({name: values})
    pairs = pd.DataFrame({(name, name): values})
    fan = pd.DataFrame({(name, p): [p, p] for p in (0.1, 0.5, 0.9)}, [30, 31])
    ends = pd.DataFrame({"estimate": 1.5, "lower": 1.2, "upper": 1.8}, [name])
    frontier = pd.DataFrame({name: values, "b": values}).rename_axis(name)
    profile = pd.Series(-40 * (values - 1.5) ** 2, values)
    figures = [
        plots.plot_data(series, ax=Figure()),
        plots.plot_paths(series, {name: series}, ax=Figure()),
        plots.plot_shocks(series, ax=Figure()),
        plots.plot_decomposition(pairs, ax=Figure()),
        plots.plot_forecast(series, fan, ax=Figure()),
        plots.plot_irf({name: pairs, "other": pairs}, ax=Figure()),
        plots.plot_frontier({name: frontier}, ax=Figure()),
        plots.plot_profiles({name: profile}, ends, {name: 1.92}, 0.95, ax=Figure()),
        plots.plot_posterior(series, series, ax=Figure()),
        plots.plot_residuals(series, series.iloc[1:5] / 9, ax=Figure()),
    ]
    for figure in figures:
        renderer = FigureCanvasAgg(figure).get_renderer()
        shown = [text for text in figure.findobj(Text) if "nosuch" in text.get_text()]
        assert shown and all(text.get_window_extent(renderer).width > 0 for text in shown)
    assert name in texts(figures[1].legends[0])


def test_estimating_loads_neither_matplotlib_nor_statsmodels():
    code = (
        "import sys, ramsey_est.estimation.ml.estimator, ramsey_est.cli.report;"
        "sys.exit('matplotlib' in sys.modules or 'statsmodels' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_specification_charts_panels_keep_their_room_when_no_interval_goes_further():
    columns = pd.MultiIndex.from_product([["a", "b"], ["estimate", "lower", "upper"]])
    table = pd.DataFrame([[200.0, 150.0, 250.0] * 2] * 14, [f"row {k}" for k in range(14)], columns)
    figure = plot_specifications(table, ["a"])
    FigureCanvasAgg(figure).draw()
    for panel in figure.axes[:2]:
        assert panel.get_position().width > 0.3
        assert panel.get_position().height > 0.6
