import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ramsey_est.data.reading.numbers import parse_numbers
from ramsey_est.data.reading.sheet import cell_text
from ramsey_est.errors import DataError

FLOATS = st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=8)


@given(FLOATS, st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ", "]))
def test_numbers_read_back_with_any_marks(values, marks):
    table = {ord("."): marks[0], ord(","): marks[1:]}
    cells = [f"{value:,.2f}".translate(table) for value in values]
    assert parse_numbers(cells, str, ";").tolist() == [round(value, 2) for value in values]


@given(FLOATS)
def test_a_workbooks_numbers_survive_as_text(values):
    values += [1.234, 987.0]
    assert parse_numbers([cell_text(value) for value in values], str, None).tolist() == values


def test_missing_marks_percent_signs_and_ledger_negatives_are_understood():
    cells = [".", "", "#N/A", "ND", "5.25%", "(1.5)", "2.5-", "1e-2"]
    np.testing.assert_array_equal(
        parse_numbers(cells, str), [np.nan] * 4 + [5.25, -1.5, -2.5, 0.01]
    )


@pytest.mark.parametrize(("cells", "separator"), [(["1,234"], "\t"), (["987", "1.012"], ";")])
def test_a_mark_that_could_be_thousands_needs_the_option(cells, separator):
    with pytest.raises(DataError, match="--decimal point or --decimal comma"):
        parse_numbers(cells, str, separator)
    point, comma = (parse_numbers(cells, str, separator, mark)[-1] for mark in ("point", "comma"))
    assert max(point, comma) / min(point, comma) == pytest.approx(1000)


def test_the_other_columns_settle_a_doubtful_mark():
    assert parse_numbers(["8.034"], str, ";", neighbours=["1984", "9,56"]) == [8034]
    assert parse_numbers(["8,034"], str, ";", neighbours=["1984", "9.56"]) == [8034]


@pytest.mark.parametrize(
    "cell", ["about 3", "inf", "1_000", "2.5¹", "1.2.3", "2,5", "1e-", "1.5m", "2bn"]
)
def test_a_cell_that_is_not_a_number_is_named(cell):
    with pytest.raises(DataError, match=f"row 1: '{cell}'"):
        parse_numbers(["1.5", cell], lambda at: f"row {at}")
