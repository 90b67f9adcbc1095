import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ramsey_est.plots import plot_data
from ramsey_est.plots.canvas import settle


@pytest.mark.parametrize("size", [1, 1e-7])  # the second puts a multiplier under the title
def test_settling_a_figure_changes_no_pixel(size):
    dates = pd.period_range("1990Q1", periods=40, freq="Q")
    data = pd.DataFrame({"pi": size * np.sin(np.arange(40))}, dates)
    plain, settled = (plot_data(data, ax=Figure(dpi=60)) for _ in range(2))
    plain.get_layout_engine().execute(plain)
    plain.set_layout_engine(None)
    settle(settled)
    files = [io.BytesIO(), io.BytesIO()]
    for figure, file in zip((plain, settled), files, strict=True):
        figure.savefig(file, format="rgba")
    assert files[0].getvalue() == files[1].getvalue()
