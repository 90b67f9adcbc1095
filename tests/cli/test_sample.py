"""Which quarters of the embedded data serve, and what is said of the floor and the pandemic."""

import json

import pandas as pd
import pytest

import ramsey_est as ramsey
from ramsey_est.data.plausibility import AT_THE_BOUND, PANDEMIC
from ramsey_est.likelihood.problem import without_compiling

THROUGH_TODAY = "--start 1984Q1 --floor 0.25 --outliers 2020Q1:2020Q4"


@pytest.fixture
def evaluated(run_cli):
    def run(words):
        code, out, err = run_cli("estimate", "--no-search", "--json", *words.split())
        assert code == 0, err
        return json.loads(out), err

    return run


@pytest.mark.parametrize(
    ("words", "start", "end"),
    [
        ("", "1984Q1", "2007Q4"),
        ("--start 1990Q1", "1990Q1", "2007Q4"),
        ("--end 2015Q4", "1984Q1", "2015Q4"),
        ("--start 2005Q1", "2005Q1", "2007Q4"),
        ("--start 2005Q2", "2005Q2", "2022Q3"),
        ("--end 1985Q4", "1954Q3", "1985Q4"),
        ("--outliers 2001Q3", "1984Q1", "2007Q4"),
        ("--outliers 2007Q3:2009Q2", "1984Q1", "2007Q4"),
        ("--outliers 2020Q1:2020Q4", "1984Q1", "2022Q3"),
        ("--floor none", "1984Q1", "2007Q4"),
        ("--floor 1.25", "1984Q1", "2007Q4"),
        ("--floor 1.25 --floor 2008Q1=0.25", "1984Q1", "2022Q3"),
        ("--floor 0.25", "1984Q1", "2007Q4"),
        ("--floor 0.25 --end 2019Q4", "1984Q1", "2019Q4"),
        (THROUGH_TODAY, "1984Q1", "2022Q3"),
    ],
)
def test_the_default_sample_gives_way_only_to_flags_that_need_more(evaluated, words, start, end):
    result, err = evaluated(words)
    assert (result["start"], result["end"]) == (start, end)
    assert f"the embedded US data serve, from {start} to {end}" in err


def test_through_today_is_the_same_on_embedded_data_and_on_their_files(evaluated, user_folder):
    embedded, named = (evaluated(f"{data} {THROUGH_TODAY}")[0] for data in ("", "downloads"))
    assert embedded == named
    assert not embedded["warnings"]


def test_sensitivity_varies_the_sample_that_estimate_would_use(run_cli, monkeypatch):
    def sensitivity(*_, start, end, **__):
        raise ramsey.RamseyError(f"From {start} to {end}.")

    monkeypatch.setattr("ramsey_est.api.sensitivity.sensitivity", sensitivity)
    assert "From 1984Q1 to None." in run_cli("sensitivity", "--outliers", "2020Q2")[2]


def test_a_floor_that_no_quarter_is_at_leaves_the_warning_and_says_what_to_change(evaluated):
    result, err = evaluated("--floor 0 --outliers 2020Q1:2020Q4")
    (warning,) = result["warnings"]
    assert "in 2009Q1-2015Q4, 2020Q2-2022Q1, but above the floor" in warning
    assert warning.endswith("--floor 0.25.") and warning in err


@pytest.mark.filterwarnings("ignore::ramsey_est.errors.RamseyWarning")
@pytest.mark.parametrize("as_timestamps", [False, True])
@pytest.mark.parametrize(
    ("settings", "opening", "named"),
    [
        ({"floor": 0.25}, AT_THE_BOUND, None),
        ({"floor": "0.25,2018Q1=0"}, AT_THE_BOUND, "in 2020Q2-2022Q1, but"),
        ({"outliers": "2020Q1:2020Q4"}, AT_THE_BOUND, "Estimate with --floor 0.25"),
        ({"outliers": "2020Q1:2021Q2"}, PANDEMIC, None),
        ({"outliers": "2020Q4"}, PANDEMIC, "leave out 2020Q1-2020Q3"),
        ({"outliers": "2008Q4"}, PANDEMIC, "leave out 2020Q1-2020Q4"),
        ({"floor": 0.25}, PANDEMIC, "with --outliers 2020Q1:2020Q4"),
    ],
)
def test_a_warning_names_the_quarters_left_uncovered(settings, opening, named, as_timestamps):
    data = ramsey.load_data(start="1984Q1")
    if as_timestamps:
        data.index = pd.DatetimeIndex(data.index.to_timestamp())
    with without_compiling():
        said = ramsey.Problem(data, **settings).data_warnings
    found = [str(named) in text for text in said if text.startswith(opening)]
    assert found == [True] * (named is not None)
