"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import json
import re
from functools import partial
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

import ramsey_est as ramsey
from ramsey_est.cli import build_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readme_runs_and_shows_what_the_estimate_prints(run_page, monkeypatch):
    monkeypatch.setattr("ramsey_est.report.write_report", lambda out, **_: out)  # see the tutorial
    printed = " ".join(run_page((ROOT / "README.md").read_text())[1].split())
    shown = re.search(r"```text\n(.*?)\n\n", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    number = r"\d+(?:\.\d+)?"
    opening = printed[: printed.index(" Model hybrid")]
    assert re.sub(number, "", opening) == re.sub(number, "", " ".join(shown.split()))
    ours, quoted = (list(map(float, re.findall(number, text))) for text in (opening, shown))
    assert ours == pytest.approx(quoted, rel=0.1)


@pytest.mark.usefixtures("nothing_implied")
def test_the_tutorial_leads_from_downloads_to_a_report_and_a_verdict(user_folder, run_page):
    printed = run_page((ROOT / "docs" / "tutorial.md").read_text())
    assert "lambda_i" in (user_folder / "fed" / "report.html").read_text()
    assert (user_folder / "rate.pdf").stat().st_size > 1000
    assert "Stable preferences are" in printed[-2]
    assert "a correction of" in " ".join(printed[-1].split())


def test_the_notebook_leads_from_downloads_to_a_projection(user_folder, monkeypatch):
    monkeypatch.setitem(
        vars(ramsey), "estimate", partial(ramsey.estimate, starts=6, profile_for=[])
    )
    monkeypatch.setitem(vars(ramsey), "download", None)  # the folder is there already
    cells, names = json.loads((ROOT / "docs" / "projection.ipynb").read_text())["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    pyplot.close("all")
    assert names["balanced"].correction[0] < names["judged"].correction[0] < 0


def test_the_reference_names_every_option_and_python_name():
    text = (ROOT / "docs" / "reference.md").read_text()
    for name, command in typer.main.get_command(build_app()).commands.items():
        assert f"`ramsey-est {name}" in text
        for option in command.params:
            flag = (option.secondary_opts or option.opts)[0]
            assert not flag.startswith("--") or f"`{flag}" in text, flag
    assert [name for name in ramsey.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, anchor
