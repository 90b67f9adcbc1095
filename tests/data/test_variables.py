import numpy as np
import pandas as pd
import pytest

from ramsey_est.data import load_data
from ramsey_est.errors import DataError, OptionError, RamseyWarning


def warnings_of(*sources, **options):
    return " ".join(load_data(*sources, roles=None, **options).attrs["warnings"])


@pytest.fixture
def cpi(economy):
    steps = np.random.default_rng(1).normal(0.003, 0.003, 120)
    return pd.Series(100 * np.exp(steps.cumsum()), economy.funds.index, name="CPIAUCSL")


def inflation_by_pandas(prices):
    means = prices.groupby(prices.index.to_period("Q")).mean()
    return (400 * np.log(means).diff()).dropna().rename("inflation").rename_axis("date")


def test_series_of_mixed_frequency_give_the_true_variables(economy, gives):
    truth, levels, funds = economy.truth[1:], economy.levels, economy.funds
    gives(truth, levels, funds)
    gives(truth, [levels.to_period("Q"), funds.to_period("M")])
    gives(truth, levels.tz_localize("Asia/Tokyo"), {"DFF": funds.rename(None)})
    gives(truth, levels.reset_index(), funds.astype(str))
    gives(
        truth,
        prices=levels["GDPDEF"].rename(None),
        gdp=levels["GDPC1"].rename(None),
        potential=levels["GDPPOT"],
        policy_rate=funds.rename("Leitzins"),
    )
    with pytest.raises(DataError, match="Series has no name"):
        load_data(levels, funds.rename(None))


@pytest.mark.parametrize("frequency", ["monthly", "quarterly"])
@pytest.mark.parametrize("suffix", ["PCH", "PCA", "CCH", "CCA", "LOG", "NBD19840101"])
def test_freds_transformations_give_the_inflation_of_the_level(suffix, frequency, cpi, gives):
    prices, n = (cpi, 12) if frequency == "monthly" else (cpi[::3], 4)
    ratio = prices / prices.shift()
    transformed = {
        "PCH": 100 * (ratio - 1),
        "PCA": 100 * (ratio**n - 1),
        "CCH": 100 * np.log(ratio),
        "CCA": 100 * n * np.log(ratio),
        "LOG": np.log(prices),
        "NBD19840101": 100 * prices / prices.iloc[0],
    }
    gives(inflation_by_pandas(prices), transformed[suffix].rename(f"CPIAUCSL_{suffix}"))


@pytest.mark.parametrize("name", ["CPIAUCSL_CH1", "CPIAUCSL_CHG", "FEDFUNDS_PC1", "CPI (% change)"])
def test_a_transformation_that_cannot_be_undone_is_refused(name, economy):
    with pytest.raises(DataError, match="which cannot give"):
        load_data(economy.funds.rename(name), roles=None)


def test_the_documented_order_picks_among_price_indexes_and_says_so(economy, cpi, gives):
    levels, truth = economy.levels, economy.truth["inflation"][1:]
    assert "preferred to CPIAUCSL" in gives(truth, cpi, levels).attrs["notes"][0]
    gives(inflation_by_pandas(cpi), cpi, levels, prices="cpiaucsl")
    gives(inflation_by_pandas(cpi), cpi, levels["GDPDEF"].rename("GDPDEF_PC1"))
    nominal = (levels["GDPDEF"] * levels["GDPC1"] / 100).rename("GDP")
    assert "100·GDP/GDPC1" in gives(truth, cpi, nominal, levels["GDPC1"]).attrs["notes"][0]


def test_names_that_differ_only_in_brackets_are_not_chosen_by_position(economy):
    table = economy.truth.set_axis(["Inflation (UK)", "Inflation (US)", "Rate (jobless)"], axis=1)
    with pytest.raises(DataError, match=r"equally well\. Name one with --inflation"):
        load_data(table, roles=None)
    assert list(load_data(table, roles=None, inflation="inflation (us)")) == ["inflation"]


def test_any_column_can_take_any_role_in_any_unit(economy, gives):
    table = pd.DataFrame(
        {
            "IPC": 100 * np.log(economy.levels["GDPDEF"].to_numpy()),
            "Brecha": economy.truth["output_gap"] / 100,
            "Tasa": economy.truth["policy_rate"] / 4,
        }
    )
    units = {"ipc": "log100", "Brecha": "fraction", "Tasa": "quarterly-percent"}
    options = {"output_gap": "Brecha", "policy_rate": "Tasa", "units": units}
    gives(economy.truth[1:], table, prices="IPC", **options)
    gives(economy.truth[1:], table, inflation="IPC", **options)


@pytest.mark.parametrize("frequency", ["D", "B", "W-WED", "MS", "ME"])
def test_partial_quarters_are_dropped_and_whole_ones_averaged(frequency, gives):
    days = pd.date_range("1984-02-01", "1989-11-30", freq=frequency)
    rate = pd.Series(np.random.default_rng(2).uniform(3, 9, len(days)), days, name="DFF")
    means = rate.groupby(days.to_period("Q")).mean().rename("policy_rate").rename_axis("date")
    gives(means[1:-1], rate)
    holed = rate.drop(rate.loc["1986-05"].index)
    means["1986Q2"] = np.nan
    assert "1986Q2" in gives(means[1:-1], holed).attrs["warnings"][0]


def test_a_daily_series_that_stops_a_week_early_loses_its_last_quarter():
    rate = pd.Series(5.0, pd.bdate_range("1984-01-03", "1989-12-21"), name="DFF")
    assert load_data(rate, roles=None).index.equals(pd.period_range("1984Q1", "1989Q3", freq="Q"))


def test_a_missing_price_level_leaves_two_holes_in_inflation(economy, gives):
    expected = economy.truth[1:].copy()
    expected.loc["1986Q1", "output_gap"] = expected.loc["1986Q1":"1986Q2", "inflation"] = np.nan
    gives(expected, economy.levels.drop(pd.Timestamp("1986-01-01")), economy.funds)


def test_annual_and_irregular_dates_are_refused(economy):
    with pytest.raises(DataError, match="annual data"):
        load_data(economy.funds[::12], roles=None)
    decisions = pd.Series(5.0, pd.date_range("1984-01-01", periods=80, freq="45D"), name="infl")
    with pytest.raises(DataError, match="not daily, weekly, monthly or quarterly"):
        load_data(decisions, roles=None)


def test_copies_of_a_series_must_agree(economy, gives):
    funds = economy.funds
    gives(economy.truth["policy_rate"], funds[:70], funds[50:].to_period("M"))
    assert "share no date" in warnings_of(funds[:60], funds[60:])
    with pytest.raises(DataError, match="conflicting values"):
        load_data(funds, funds + 0.01, roles=None)


@pytest.mark.parametrize("factor", [1.07, 1 / 1.07, 1000])
def test_an_implausible_mean_gap_reveals_different_base_years(factor, economy):
    economy.levels["GDPC1"] *= factor
    with pytest.raises(DataError, match=r"different base years.*--gap hp"):
        load_data(economy.levels, economy.funds)
    assert abs(load_data(economy.levels, economy.funds, gap="hp")["output_gap"].mean()) < 0.1


def test_a_user_can_vouch_for_a_large_mean_gap(economy, gives):
    economy.levels["GDPPOT"] *= np.exp(0.07)
    gives(economy.truth["output_gap"] - 7, economy.levels, units={"GDPPOT": "level"})


def test_a_rebased_index_is_not_compared_with_potential(economy):
    with pytest.raises(DataError, match="cannot be compared"):
        load_data(economy.levels.rename(columns={"GDPC1": "GDPC1_NBD19840101"}), economy.funds)


def test_nominal_gdp_is_not_taken_for_real(economy):
    with pytest.raises(DataError, match="GDP is taken to be nominal"):
        load_data(economy.levels.rename(columns={"GDPC1": "GDP"}), economy.funds)


@pytest.mark.parametrize("reshape", [lambda p: p, lambda p: p / 50, np.log, lambda p: 99 + p % 1])
def test_a_price_level_given_as_inflation_is_refused(reshape, economy):
    with pytest.raises(DataError, match=r"price level, not inflation\. Use --prices inflation"):
        load_data(reshape(economy.levels["GDPDEF"]).rename("inflation"), roles=None)


def test_very_high_inflation_is_not_taken_for_a_level(economy, gives):
    gives(economy.truth["inflation"] * 20, economy.truth * 20)


@pytest.mark.parametrize(
    ("column", "name", "message"),
    [("inflation", "CPI", "not a price level"), ("output_gap", "GDPC1", "not the level of real")],
)
def test_a_rate_given_as_a_level_is_refused(column, name, message, economy):
    with pytest.raises(DataError, match=message):
        load_data(economy.truth[column].rename(name), roles=None)


def test_gdp_given_as_the_gap_is_refused(economy):
    with pytest.raises(DataError, match="use --gdp GDPC1"):
        load_data(economy.levels, economy.funds, output_gap="GDPC1")


def test_series_that_do_not_overlap_are_refused(economy):
    with pytest.raises(DataError, match=r"do not overlap.*policy_rate covers 1989Q1-1993Q4"):
        load_data(economy.levels[:20], economy.funds[60:])
    with pytest.raises(DataError, match="does not overlap the data, which cover 1984Q1-1993Q4"):
        load_data(economy.truth, start="2000Q1")


def test_too_few_quarters_are_refused(economy):
    with pytest.raises(DataError, match="Too few quarters to estimate a model: 11"):
        load_data(economy.truth[:11])


def test_start_and_end_cut_the_sample_after_differencing(economy, gives):
    expected = economy.truth["1985Q1":"1990Q4"]
    for start, end in [
        ("1985Q1", "1990-Q4"),
        (1985, 1990),
        (pd.Timestamp("1985-02-03"), "1990-10"),
    ]:
        gives(expected, economy.levels, economy.funds, start=start, end=end)
    assert "only 1984Q1-1993Q4" in warnings_of(economy.truth, start="1970Q1")


def test_clean_data_raise_no_warning(economy):
    assert warnings_of(economy.levels, economy.funds) == ""


def test_a_fraction_beside_percentages_is_warned_of(economy):
    with pytest.warns(RamseyWarning, match="FEDFUNDS.*like a fraction.*FEDFUNDS=fraction"):
        load_data(economy.levels, economy.funds / 100)


def test_a_logarithm_given_as_a_level_is_warned_of(economy):
    assert "suggest a logarithm" in warnings_of(np.log(economy.levels["GDPC1"]))


def test_a_code_for_missing_data_is_warned_of(economy):
    economy.truth.loc["1990Q1", "inflation"] = -999
    assert "far from its other values in 1990Q1" in warnings_of(economy.truth)


def test_the_lower_bound_and_2020_are_warned_of_only_inside_the_sample():
    text = warnings_of()
    assert "zero lower bound (under 0.25%) in 2009Q1-2015Q4" in text
    assert "includes 2020" in text
    assert warnings_of(end="2007Q4") == ""


@pytest.mark.parametrize(
    "options",
    [
        {"gap": "bandpass"},
        {"prices": "GDP", "inflation": "GDP"},
        {"output_gap": "GDP", "gap": "hp"},
        {"units": {"GDP": "furlongs"}},
        {"encoding": "rot13"},
        {"vintage": "last year"},
        {"start": "soon"},
        {"start": "2000Q1", "end": "1990Q1"},
        {"roles": ["wages"]},
        {"gapp": "hp"},
    ],
    ids=str,
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(OptionError):
        load_data(**options)


def test_the_series_that_cuts_the_sample_short_is_named(economy, cpi):
    sources = economy.levels[["GDPC1", "GDPPOT"]], economy.funds
    assert "because of" not in warnings_of(*sources, cpi)
    assert "because of CPIAUCSL. Get a newer" in warnings_of(*sources, cpi[:72])
    start = str(cpi.index[6].to_period("Q"))
    assert "because of CPIAUCSL. Get a longer" in warnings_of(*sources, cpi[36:], start=start)
    assert "because of" not in warnings_of(*sources, cpi[:72], end=cpi.index[60].date())
