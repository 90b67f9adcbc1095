"""A policy rate that is truly near zero, against one that is written as a fraction."""

import numpy as np
import pandas as pd
import pytest

import ramsey_est as ramsey
from ramsey_est.data.plausibility import AT_THE_BOUND, LIKE_A_FRACTION
from ramsey_est.errors import DataError


def economy(first, inflation, spells):
    """Invented quarters, in which the rate holds each level for so many years."""
    rate = np.concatenate([np.full(4 * years, level) for level, years in spells])
    noise = np.random.default_rng(0).normal(size=(2, len(rate)))
    columns = {"inflation": inflation + noise[0], "output_gap": noise[1], "policy_rate": rate}
    return pd.DataFrame(columns, pd.period_range(first, periods=len(rate), freq="Q", name="date"))


LIKE = {
    "Japan from 1999": economy("1999Q1", 0, [(0.1, 2), (0.001, 5), (0.5, 3), (0.1, 7), (-0.05, 8)]),
    "Japan from 2009": economy("2009Q1", 0.4, [(0.1, 7), (-0.05, 8)]),
    "the euro area": economy("2012Q1", 1.2, [(0.2, 2), (-0.2, 2), (-0.4, 3), (-0.5, 3)]),
    "the US": economy("2009Q1", 1.4, [(0.17, 2), (0.11, 5)]),
}


def said(frame):
    return " ".join(frame.attrs["warnings"])


@pytest.mark.parametrize("country", LIKE)
def test_a_rate_near_zero_is_read_as_it_is_and_said_to_be_at_the_bound(gives, country):
    text = said(gives(LIKE[country], LIKE[country]))
    assert AT_THE_BOUND in text and LIKE_A_FRACTION not in text


def test_the_us_years_at_the_bound_are_named_when_they_are_the_whole_sample(gives):
    years = ramsey.load_data(start="2009Q1", end="2015Q4")
    alone = gives(years, years)
    assert all("under 0.25%) in 2009Q1-2015Q4" in said(each) for each in (years, alone))
    assert LIKE_A_FRACTION not in said(alone)
    assert "near zero and taken to be in percent" in alone.attrs["notes"][2]


@pytest.mark.parametrize("start", range(1955, 2020, 5))
@pytest.mark.parametrize("scaled", [["policy_rate"], ["inflation", "output_gap", "policy_rate"]])
def test_the_us_rate_as_a_fraction_is_never_read_in_silence(start, scaled):
    us = ramsey.load_data(start=start, end=min(start + 5, 2021))
    us[scaled] /= 100
    text = said(ramsey.load_data(us))
    assert "taken to be in percent" in text and "--units policy_rate=fraction" in text
    assert AT_THE_BOUND not in text


def test_where_the_numbers_cannot_tell_the_flag_does():
    japan = economy("2001Q1", 0, [(0.01, 1), (0.002, 4)])
    assert LIKE_A_FRACTION in said(ramsey.load_data(japan))
    text = said(ramsey.load_data(japan, units={"policy_rate": "percent"}))
    assert AT_THE_BOUND in text and LIKE_A_FRACTION not in text


def projected(inflation, rate, **options):
    dates = pd.period_range("2012Q1", periods=12, freq="Q")
    baseline = pd.DataFrame({"pi": inflation, "x": -0.1, "i": rate}, dates)
    model = ramsey.load_model("hybrid")
    return ramsey.project(model, baseline, "2012Q2", inflation_target=2, neutral_rate=4, **options)


@pytest.mark.parametrize(("rate", "is_doubted"), [(0.11, False), (-0.1, False), (0.04, True)])
def test_a_baseline_whose_rate_stays_near_zero_is_projected(rate, is_doubted):
    found = projected(1.5, rate)
    assert found.baseline["i"] == pytest.approx([rate] * 11)
    assert any("--units i=fraction" in text for text in found.warnings) == is_doubted


def test_a_baseline_in_fractions_is_refused_unless_it_is_said_to_be_in_percent():
    with pytest.raises(DataError, match=r"pi never exceeds 0\.02.*COLUMN=percent"):
        projected(0.02, 0.04)
    found = projected(0.02, 0.04, units={"pi": "percent", "i": "percent"})
    assert found.baseline["pi"] == pytest.approx([0.02] * 11)
