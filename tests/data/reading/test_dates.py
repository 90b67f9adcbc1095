import datetime
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ramsey_est.data import load_data
from ramsey_est.data.reading.dates import parse_dates
from ramsey_est.errors import DataError

QUARTER_SPELLINGS = """
{y}Q{q} | {y}q{q} | {y}-Q{q} | {y}:Q{q} | {y}T{q} | {y}:{q} | {y}:0{q} | {y}-{q} | {y}.{q} | {y}{q}
{y}0{q} | {q}Q{y} | {q}Q{yy} | Q{q}-{yy} | {q}/{y} | {y}-{roman} | {decimal} | {middle} | {comma}
Q{q} {y} | {y} Q{q} | {y} {roman} | {q}. Quartal {y} | {serial} | {y}M{s:%m} | {s:%Y-%m} | {s:%Y%m}
{s:%Y%m%d} | {s:%b-%y} | {s:%m/%Y} | {s:%m.%Y} | {e:%Y-%m-%d} | {s:%d/%m/%Y} | {s:%m/%d/%Y}
{s:%m/%d/%y} | {e:%d.%m.%Y} | {e:%m/%d/%Y} | {s:%d%b%Y} | {s:%B %Y} | {e:%b %d, %Y} | {s:%d-%b-%y}
{s:%Y-%m-%d} 00:00:00 | {e:%Y/%m/%d} | {e:%Y-%m-%d}T23:59:59Z | {s:%Y-%m-%d}T00:00:00+01:00
{y}年{s.month}月
"""


@pytest.mark.parametrize("spelling", re.split(r" \| |\n", QUARTER_SPELLINGS.strip()))
def test_every_spelling_of_a_quarter_gives_that_quarter(spelling, economy, write, gives):
    def spell(period):
        decimal = period.year + (period.quarter - 1) / 4
        return spelling.format(
            y=period.year,
            yy=period.year % 100,
            q=period.quarter,
            s=period.start_time,
            e=period.end_time,
            roman=["I", "II", "III", "IV"][period.quarter - 1],
            decimal=f"{decimal:g}",
            comma=f"{decimal:g}".replace(".", ","),
            middle=decimal + 0.125,
            serial=(period.start_time - pd.Timestamp("1899-12-30")).days,
        )

    gives(economy.truth, write(economy.truth.rename(index=spell).to_csv()))


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: f"{day:%Y:%m}",
        lambda day: f"{day.year}:{day.month}",
        lambda day: f"{day:%Y.%m}",
        lambda day: f"{day.year + day.month / 100:g}",
        lambda day: f"{day.year + (day.month - 1) / 12:.3f}",
        lambda day: f"{day:%d/%m/%Y}",
        lambda day: f"{day:%m/%d/%Y}",
    ],
)
def test_months_are_not_taken_for_quarters(spell, economy, write, gives):
    gives(economy.truth["policy_rate"], write(economy.funds.rename(index=spell).to_csv()))


@given(
    st.lists(st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)), min_size=1),
    st.sampled_from([("%d/%m/%Y", "dmy"), ("%m-%d-%Y", "mdy"), ("%d %B %Y", None)]),
)
def test_dates_written_by_strftime_read_back(days, form):
    found = parse_dates([day.strftime(form[0]) for day in days], str, form[1])
    assert np.array_equal(found.days, np.array(days, dtype="datetime64[D]"))


def test_day_and_month_that_cannot_be_told_apart_need_the_option(economy, write, gives):
    def spell(period):
        return f"{1 + period.ordinal % 11:02}/{period.start_time:%m/%Y}"

    with pytest.raises(DataError, match=r"day and month cannot be told apart.*--date-order"):
        parse_dates([f"01/{month:02}/1984" for month in range(1, 13)], str)
    days = [f"{day:02}/{month:02}/1984" for month in range(1, 13) for day in range(1, 13)]
    path = write("date,rate\n" + "".join(f"{day},5.5\n" for day in days), "days.csv")
    with pytest.raises(DataError, match=r"days.csv, row 3, column date: day and month"):
        load_data(path, roles=None)
    gives(economy.truth, write(economy.truth.rename(index=spell).to_csv()), date_order="dmy")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/01/1984", "01/14/1984"], "different orders"),
        (["1984-01-01", "1984-02-30"], "'1984-02-30' is not in the calendar"),
        (["1984Q4", "1984Q5"], "'1984Q5' is not a date"),
        (["1983-12-31T23:00:00Z"], "next day's midnight"),
        (["18353", "18444", "18536"], "1950-03-31 to .* or Stata's .* --day-zero 1960"),
        (["8769", "8860", "8951"], "neither years nor a spreadsheet's days"),
        (["1984.25", "1984.31"], "'1984.31' is not a date"),
    ],
)
def test_a_doubtful_date_is_named(cells, message):
    with pytest.raises(DataError, match=message):
        parse_dates(cells, str)


def test_two_digit_years_span_the_years_of_fred_and_say_so():
    found = parse_dates(["Jan-47", "Oct-36"], str)
    assert found.days.tolist() == [datetime.date(1947, 1, 1), datetime.date(2036, 10, 1)]
    assert found.remarks == ("two-digit years read as 1947 to 2036",)
