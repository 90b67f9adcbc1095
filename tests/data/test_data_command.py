import io
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import typer

from ramsey_est.cli.data_options import DataRequest
from ramsey_est.cli.groups import with_groups


def test_the_command_prints_csv_and_keeps_notes_off_standard_output(run_cli, economy, write):
    files = write(economy.levels.to_csv()), write(economy.funds.to_csv(), "funds.csv")
    code, out, err = run_cli("data", *files, "--start", "1985Q1")
    assert code == 0
    assert out.startswith("date,inflation,output_gap,policy_rate\n1985Q1,")
    printed = pd.read_csv(io.StringIO(out), index_col=0)
    np.testing.assert_allclose(printed, economy.truth["1985Q1":], atol=1e-8)
    assert "inflation = 400·Δlog GDPDEF (table.csv)" in err
    assert run_cli("data", write(out, "again.csv"))[1] == out


def test_an_absent_role_is_left_out_with_a_warning(run_cli, economy, write):
    warnings.simplefilter("always")
    code, out, err = run_cli("data", write(economy.truth.drop(columns="output_gap").to_csv()))
    assert (code, out.splitlines()[0]) == (0, "date,inflation,policy_rate")
    assert "output_gap" in err and "--gdp" in err


def test_with_no_arguments_the_whole_embedded_span_is_printed(run_cli):
    lines = run_cli("data")[1].splitlines()
    assert (lines[1][:6], lines[-1][:6]) == ("1954Q3", "2022Q3")


def test_a_stated_target_is_reported_and_not_subtracted(run_cli):
    _, out, err = run_cli("data", "--inflation-target", "2", "--neutral-rate", "4")
    assert "subtract: inflation 2, output_gap 0, policy_rate 4" in err
    assert out == run_cli("data")[1]


@pytest.mark.parametrize("words", [["no.csv"], ["--units", "GDP"], ["--prices", "[/red]"]])
def test_a_users_error_exits_with_2_and_prints_no_table(words, run_cli):
    code, out, err = run_cli("data", *words)
    assert (code, out) == (2, "")
    assert words[-1] in err


def test_a_requests_words_give_the_same_request():
    seen = []

    @with_groups
    def command(request: DataRequest, seed: int = 0) -> None:
        seen.append((request, seed))

    app = typer.Typer()
    app.command()(command)
    request = DataRequest(
        ["a b.csv", "c"], end="2007Q4", units=["a=log", "b=yoy"], neutral_rate=-0.5
    )
    app([*request.words(), "--seed", "3"], standalone_mode=False)
    assert seen == [(request, 3)]


def test_the_default_span_applies_only_to_the_embedded_data():
    assert DataRequest().with_default_span() == DataRequest(start="1984Q1", end="2007Q4")
    assert DataRequest(start="1990Q1").with_default_span().end == "2007Q4"
    assert DataRequest(start="2010Q1").with_default_span().end is None
    assert DataRequest(["a.csv"]).with_default_span() == DataRequest(["a.csv"])


def test_heavy_libraries_are_imported_only_when_needed():
    script = """
import sys
import ramsey_est.cli.data
assert not {"numpy", "pandas"} & sys.modules.keys()
from ramsey_est.data import load_data
load_data(end="2007Q4")
assert not {"statsmodels", "scipy", "python_calamine", "charset_normalizer"} & sys.modules.keys()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0
