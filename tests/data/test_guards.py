"""What the numbers show when the labels are gone."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from ramsey_est.data import load_data
from ramsey_est.data.seasons import is_seasonal
from ramsey_est.data.units import stated_unit
from ramsey_est.errors import DataError


def said(*sources, **options):
    return " ".join(load_data(*sources, roles=None, **options).attrs["warnings"])


@pytest.mark.parametrize("quarters", [24, 160])
@pytest.mark.parametrize("root", [0, 0.9])
def test_a_series_with_no_seasons_is_rarely_said_to_have_them(quarters, root):
    series = lfilter([1], [1, -root], np.random.default_rng(0).normal(size=(300, quarters)))
    assert sum(is_seasonal(pd.Series(each)) for each in series) <= 2
    pattern = np.resize([2, -2, 1, -1], quarters)
    assert sum(is_seasonal(pd.Series(each + 2 * pattern)) for each in series[:20]) >= 16


def test_the_us_series_pass_every_guard():
    for prices in ("GDPDEF", "CPIAUCSL", "PCEPILFE"):
        for start in range(1960, 2000, 5):
            built = load_data(prices=prices, start=start, end=min(start + 14, 2007))
            assert not built.attrs["warnings"]
            assert not said(built)


def test_inflation_far_too_small_beside_the_rate_is_asked_about(economy, gives):
    truth = economy.truth
    assert "too small for percent a year" in said(truth.assign(inflation=truth["inflation"] / 4))
    monthly = truth.assign(inflation=truth["inflation"] / 12)
    with pytest.raises(DataError, match="--units inflation=pch"):
        load_data(monthly)
    gives(monthly, monthly, units={"inflation": "percent"})


def test_unemployment_as_the_gap_is_seen_by_name_level_or_sign(gives):
    us = load_data(start=1984, end=2007)
    gap = us.pop("output_gap")
    with pytest.raises(DataError, match="is unemployment"):
        load_data(us.assign(UNRATE=6 - gap / 2), output_gap="UNRATE")
    assert "always above 1" in said(us.assign(gap=6 - gap / 2))
    assert "falls when the rate rises" in said(us.assign(gap=-gap / 2))
    gives(gap, us.assign(gap=-gap / 2), units={"gap": "unemployment"})
    gives(gap - gap.mean(), us.assign(gap=6 - gap / 2), units={"gap": "unemployment"})


def test_a_change_over_another_span_than_the_dates_is_refused(economy):
    column = (economy.truth["inflation"] / 12).rename("Monthly change")
    with pytest.raises(DataError, match="a monthly change at quarterly dates"):
        load_data(inflation=column, roles=None)


@pytest.mark.parametrize(
    ("words", "unit"),
    [
        ("Billions of Chained 2017 Dollars, Seasonally Adjusted Annual Rate", None),
        ("HICP - monthly data (index), Index, 2015=100", None),
        ("Percent per annum, Growth rate, over 1 year", "yoy"),
        ("Chain linked volumes, percentage change on previous period", "pch"),
        ("Annualised quarterly change", None),
        ("Moving 12 months average rate of change", "growth"),
        ("CPI, percentage change", "growth"),
    ],
)
def test_a_label_states_its_unit(words, unit):
    assert stated_unit(words) == unit


def test_a_list_of_changes_on_first_days_needs_its_unit_and_may_be_stale(economy):
    changes = pd.Series([4.0, 7, 5], pd.to_datetime(["1983-01-01", "1985-02-01", "1986-08-01"]))
    beside = economy.truth.drop(columns="policy_rate")
    with pytest.raises(DataError):
        load_data(beside, policy_rate=changes)
    frame = load_data(beside, policy_rate=changes, units={"policy_rate": "steps"})
    assert frame.loc["1985Q1", "policy_rate"] == pytest.approx((31 * 4 + 59 * 7) / 90)
    assert "no change after 1986-08-01" in " ".join(frame.attrs["warnings"])


def test_quarters_yet_to_come_are_called_a_forecast(economy):
    quarters = pd.period_range(str(datetime.date.today().year - 5), periods=40, freq="Q")
    assert "its end is a forecast" in said(economy.truth.set_axis(quarters))
