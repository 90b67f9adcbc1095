import pandas as pd
import pytest

from ramsey_est.data import DataOptions, load_data, load_observables
from ramsey_est.data.reading.sources import SourceReader
from ramsey_est.data.units import base_year
from ramsey_est.errors import DataError


@pytest.fixture
def reference(shared):
    frame = pd.read_csv(shared / "reference/us_quarterly.csv", index_col=0)
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))


def test_the_embedded_data_run_unbroken_from_1954_to_2022():
    frame = load_data()
    assert frame.index.equals(pd.period_range("1954Q3", "2022Q3", freq="Q"))
    assert frame.notna().all(axis=None)
    assert not load_data(prices="PCEPILFE")["inflation"].equals(frame["inflation"])
    assert load_data(prices="GDPDEF").equals(frame)


def test_embedded_gdp_and_potential_share_a_base_year():
    columns = {column.name: column for column in SourceReader(DataOptions()).embedded()}
    assert [base_year(columns[name].description) for name in ("GDPC1", "GDPPOT")] == ["2012"] * 2
    assert abs(load_data()["output_gap"].mean()) < 1


def test_the_embedded_data_are_close_to_a_later_vintage(reference):
    embedded = load_data().loc[reference.index]
    # A base year apart, the gaps would differ by 7 points on average.
    assert ((embedded - reference).mean().abs() < [0.05, 1, 1e-7]).all()
    assert (embedded.corrwith(reference) > 0.95).all()


def test_plain_fred_files_give_the_reference(shared, reference, gives):
    assert "GDPDEF" in gives(reference, shared / "data/fred-csv").attrs["notes"][0]


def test_fred_graph_files_in_two_base_years_are_refused(shared):
    with pytest.raises(DataError, match=r"2017 dollars.*2012 dollars"):
        load_data(shared / "data/fred-graph-csv")


def test_fred_graph_files_without_potential_warn_of_year_on_year_rates(shared):
    files = [path for path in (shared / "data/fred-graph-csv").iterdir() if path.stem != "GDPPOT"]
    frame = load_data(files)
    assert frame.loc["2000Q1", "inflation"] == 2.0
    assert "overlap" in frame.attrs["warnings"][0]


def test_two_date_columns_of_a_real_file_stay_apart(shared):
    path = shared / "data/fred-graph-csv/fred.csv"
    frame = load_observables(path, ["FEDFUNDS", "GDPPOT_GDPC1_GDPDEF_PC1"])
    rule = pd.read_csv(path, index_col="taylor_date").loc["2000-01-01"].iloc[-1]
    assert frame.loc["2000Q1"].tolist() == pytest.approx([5.676667, rule], abs=1e-6)


def test_old_excel_files_lose_their_partial_quarters(shared):
    frame = load_data(shared / "data/fred-xls", roles=["inflation", "policy_rate"])
    assert frame.loc["2000Q1"].tolist() == pytest.approx([3.938590, 5.676667], abs=1e-6)
    assert frame.index.equals(pd.period_range("1957Q3", "2023Q3", freq="Q"))


def test_fred_qd_gives_its_price_index_detrended_gdp_and_the_funds_rate(shared):
    frame = load_data(shared / "data/fred-qd")
    found = frame.loc["2000Q1", ["inflation", "policy_rate"]]
    assert found.tolist() == pytest.approx([2.656670, 5.6767], abs=1e-6)
    inflation, gap, rate, _ = frame.attrs["notes"]
    assert "log GDPCTPI" in inflation and "GDPC1 detrended by its HP" in gap and "FEDFUNDS" in rate


def test_files_headed_value_run_through_the_pandemic(shared):
    frame = load_data(shared / "data/fred-2026")
    assert frame.index.equals(pd.period_range("1959Q2", "2026Q1", freq="Q"))
    assert frame.iloc[-1].tolist() == pytest.approx([3.533465, 0.977788, 3.64], abs=1e-6)


@pytest.mark.parametrize(
    ("file", "first", "column", "quarters"),
    [("usmodel_data.mat", "1947Q3", "robs", 230), ("gpr.dat", "1948Q2", "3", 220)],
)
def test_undated_research_files_are_read_whole(shared, file, first, column, quarters):
    path = shared / "data/dynare" / file
    frame = load_observables(path, ["r"], mapping={"r": column}, first_period=first)
    assert frame.index.equals(pd.period_range(first, periods=quarters, freq="Q"))
