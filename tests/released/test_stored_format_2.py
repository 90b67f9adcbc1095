"""Folders that the second release wrote. They are never written anew: later versions open them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ramsey_est as ramsey
from ramsey_est.storage import read_attachment, read_manifest

STORED = Path(__file__).parent / "format_2"


@pytest.mark.parametrize("name", ["mle", "floor", "mcmc", "test", "sensitivity", "projection"])
def test_every_stored_estimate_and_interval_comes_back(name):
    run = STORED / name / read_manifest(STORED / name)["folder"]
    table, found = pd.read_csv(run / "estimates.csv", index_col=0), ramsey.load_estimate(run.parent)
    columns = ["estimate", "std_error", "lower", "upper"]
    np.testing.assert_allclose(found.table()[columns], table[columns], rtol=1e-9)
    assert str(found.summary()).startswith("Check of the fit")


def test_the_effect_of_a_policy_shock_is_not_shown_as_that_of_a_one_off_rise():
    run = STORED / "mle" / read_manifest(STORED / "mle")["folder"]
    stored = json.loads((run / "estimate.json").read_text())["implied"]
    implied = ramsey.load_estimate(STORED / "mle").implied
    assert stored["rate_on_inflation"]["estimate"] == pytest.approx(-0.063, abs=1e-3)
    assert implied["rate_on_inflation"].estimate == pytest.approx(-0.041, abs=1e-3)
    assert implied["sd(i)"].upper == stored["sd(i)"]["upper"]


@pytest.mark.parametrize(
    ("folder", "name", "kind"),
    [
        ("test", "tests", ramsey.OptimalityTests),
        ("sensitivity", "sensitivity", ramsey.Sensitivity),
        ("projection", "projection", ramsey.Projection),
    ],
)
def test_an_attachment_opens_with_every_number(folder, name, kind):
    def numbers(value):
        items = value.values() if isinstance(value, dict) else value
        if isinstance(value, dict | list):
            return [number for item in items for number in numbers(item)]
        return [value] * (isinstance(value, float) and value == value)

    stored = read_attachment(STORED / folder, name)
    again = json.loads(json.dumps(kind.from_dict(stored).to_dict()))
    assert numbers(stored)
    assert set(numbers(stored)) <= set(numbers(again))


@pytest.mark.usefixtures("unsearched_bands")
def test_stored_advice_is_reported_with_the_check_of_its_fit(tmp_path):
    folder = shutil.copytree(STORED / "projection", tmp_path / "run")
    page = ramsey.write_report(folder).read_text(encoding="utf-8")
    assert "no advice, because the fit fails its check" in page and "cannot be shown" not in page
