from pathlib import Path

import pytest

PAGES = (Path(__file__).parent / "examples.md").read_text(encoding="utf-8").split("\n---\n")


@pytest.mark.usefixtures("nothing_implied", "rough_calibration")
@pytest.mark.parametrize("page", PAGES, ids=["README", "tutorial"])
def test_the_released_examples_run_unchanged(page, run_page, user_folder, monkeypatch):
    monkeypatch.setattr("ramsey_est.report.write_report", lambda out, **_: out)  # tested elsewhere
    printed = run_page(page)
    assert any("Maximum log-likelihood -200.367" in text for text in printed)
    assert (user_folder / "fed" / "ramsey-manifest.json").exists()
