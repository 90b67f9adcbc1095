import html
import json
import re
import shlex
from dataclasses import replace

import pytest
import typer

import ramsey_est as ramsey
from ramsey_est.cli import build_app
from ramsey_est.report import history, writer
from ramsey_est.report.run import SHARED_OPTIONS, Run


@pytest.fixture
def quickly(monkeypatch, unsearched_bands):
    """Figures are built but not rendered, and bands are rough: test_page.py does both in full."""

    def built(picture):
        assert picture.draw(writer.Figure()).axes
        return b"png", b"pdf", (1, 1)

    monkeypatch.setattr(writer, "_rendered", built)
    monkeypatch.setattr(history, "DRAWS", 20)


def words_of(page):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page.read_text("utf-8"))).split())


def saved_fit(folder, model, command=None, **settings):
    problem = ramsey.Problem(ramsey.load_data(start="1984Q1", end="2007Q4"), model, **settings)
    fit = ramsey.estimate(problem, starts=2, profile_for=[])
    ramsey.save_results(fit, folder, command=command)
    return fit


@pytest.mark.parametrize(
    ("model", "regime", "expected"),
    [
        ("hybrid", "rule", "A rule estimates no weights"),
        ("nk", "quasi", "averages over random re-optimisations"),
        ("rudebusch_svensson", "discretion", "These use the abbreviations"),
    ],
)
def test_every_section_is_made_under_other_regimes(quickly, tmp_path, model, regime, expected):
    fit = saved_fit(tmp_path, model, regime=regime)
    text = words_of(ramsey.write_report(tmp_path))
    assert expected in text and "cannot be shown" not in text
    opening = text.partition("2 Data")[0]
    assert all(opening.count(warning) == 1 for warning in fit.warnings)
    assert f"1 Finding {fit.check.headline}" in opening
    assert f"do now? {fit.check.headline}" in text.partition("2 Data")[2]
    assert "ramsey_est.optimality_tests(problem)" in text


def test_a_section_that_cannot_be_made_says_why(quickly, tmp_path, run_cli):
    saved_fit(tmp_path / "run", "phillips")
    code, out, _ = run_cli("report", tmp_path / "run", "--to", tmp_path / "paper")
    assert (code, out.strip()) == (0, str(tmp_path / "paper/report.html"))
    assert "leave the model's shocks unidentified" in words_of(tmp_path / "paper/report.html")
    assert not (tmp_path / "paper/figures/shocks.png").exists()
    assert (tmp_path / "paper/figures/forecast.png").exists()


def test_the_verdict_and_a_failed_search_lead_the_page(quickly, tmp_path, awkward_problem):
    fit = ramsey.estimate(awkward_problem, starts=2, profile_for=[])
    fit = replace(fit, search=replace(fit.search, flat=fit.search.flat & False))
    tests = ramsey.optimality_tests(fit, 3, tests=["var"], starts=1, jobs=1, counterfactual=True)
    ramsey.save_results(fit, tmp_path, attachments={"tests": tests.to_dict()})
    opening, _, rest = words_of(ramsey.write_report(tmp_path)).partition("2 Data")
    assert "did not converge" in opening and tests.findings[0] in opening
    assert f"{tests.tests['var'].statistic:.2f}".replace("-", "−") in rest
    assert tests.counterfactual["finding"] in rest


@pytest.mark.filterwarnings("ignore::ramsey_est.errors.RamseyWarning")
def test_a_posterior_gets_priors_credible_bands_and_checks(quickly, tmp_path, awkward_problem):
    sample = ramsey.RamseyStateSpace(awkward_problem).sample(seed=0, steps=100, jobs=1)
    sample.save(tmp_path)
    text = words_of(ramsey.write_report(tmp_path))
    for expected in ("Priors and posteriors", "Posterior predictive checks", "credible intervals"):
        assert expected in text
    assert "cannot be shown" not in text
    assert f"{sample.params['w']:.3g}" in text.partition("2 Data")[0]


def test_a_suggested_command_keeps_the_data_and_drops_what_would_not_apply(tmp_path):
    command = "ramsey-est estimate 'my data.csv' --model phillips --regime quasi --starts 2"
    saved_fit(
        tmp_path / "a b",
        "phillips",
        f"{command} --fix q=0.5 --fix kappa=0.1 --sandwich --inflation-target -1",
        regime="quasi",
    )
    run = Run.stored_in(tmp_path / "a b")
    assert shlex.split(run.follow_up("test", "", "tests", "")) == [
        *("ramsey-est", "test", "my data.csv", "--model", "phillips", "--fix", "kappa=0.1"),
        *("--inflation-target", "-1", "--out", "a b-tests"),
    ]
    assert "--regime quasi --fix q=0.5" in run.follow_up("estimate", "--method mcmc", "mcmc", "")


def test_the_shared_options_are_those_that_both_commands_take():
    commands = typer.main.get_command(build_app()).commands
    estimate, test = (
        {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}
        for name in ("estimate", "test")
    )
    assert set(SHARED_OPTIONS) <= estimate & test
    data = {flag for each in commands["data"].params for flag in each.opts if flag[:2] == "--"}
    assert data & estimate <= set(SHARED_OPTIONS)


def test_a_folder_without_sound_results_is_refused(tmp_path, run_cli):
    code, _, err = run_cli("report", tmp_path)
    assert code == 2 and "holds no results" in err and not list(tmp_path.iterdir())
    saved_fit(tmp_path, "phillips")
    (next(tmp_path.glob("run-*")) / "tests.attachment.json").write_text(json.dumps({"tests": 1}))
    code, _, err = run_cli("report", tmp_path)
    assert code == 2 and "damaged" in err
