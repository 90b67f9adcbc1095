import csv
import shutil
import subprocess

import pandas as pd
import pytest

import ramsey_est as ramsey

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
FIGURES = "data irf fit counterfactual shocks decomposition forecast projection profiles residuals"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield launched
        launched.close()


@pytest.mark.parametrize("width", [1300, 360])
def test_the_page_opens_alone_and_fits_the_screen(browser, awkward_report, tmp_path, width):
    alone = tmp_path / "report.html"
    shutil.copy(awkward_report, alone)
    page, complaints, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(alone.as_uri())

    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    loaded = page.evaluate("[...document.images].map(image => image.naturalWidth > 1000)")
    assert loaded == [True] * len(FIGURES.split())
    assert page.evaluate("[...document.links].every(a => document.querySelector(a.hash))")
    assert page.locator("mfrac").first.bounding_box()["height"] > 20  # stacked, so typeset
    assert page.locator("script, main b:not(figcaption b), [onerror]").count() == 0
    text = page.inner_text("body")
    for label in ("<script>window.ran=1</script>", "=1+1", "50%_a&b", "<b>my data</b>.csv"):
        assert label in text
    assert "cannot be shown" not in text
    page.close()


def test_scripts_leave_the_baseline_with_no_maths_font(browser, awkward_report):
    page = browser.new_page()
    page.goto(awkward_report.as_uri())
    page.add_style_tag(content='math { font-family: "DejaVu Serif", serif !important }')
    drops = page.evaluate(
        """['msub', 'msup', 'msubsup'].flatMap(tag => [...document.querySelectorAll(tag)].map(m => {
            const box = () => m.children[1].getBoundingClientRect();
            const placed = box().bottom;
            m.children[1].style.top = 0;
            return (placed - box().bottom) * (tag == 'msup' ? -1 : 1);
        }))"""
    )
    assert len(drops) > 5 and min(drops) > 2  # pixels
    page.close()


def test_every_figure_is_saved_as_pdf_and_png(awkward_report):
    for name in FIGURES.split():
        assert (awkward_report.parent / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (awkward_report.parent / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_csv_files_keep_every_digit_and_hold_no_formula(awkward_report):
    tables, fit = awkward_report.parent / "tables", ramsey.load_results(awkward_report.parent)
    saved = pd.read_csv(tables / "estimates.csv", index_col=0)
    assert saved["estimate"].to_dict() == pytest.approx(fit.params.to_dict(), rel=1e-14)
    assert list(saved["meaning"]) == ["'=1+1", "50%_a&b", "weight on <script>"]
    for path in tables.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row]
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_tables_compile_and_fit_the_page(awkward_report, tmp_path):
    tables = sorted((awkward_report.parent / "tables").glob("*.tex"))
    assert len(tables) >= 7
    body = "\n".join(path.read_text("ascii") for path in tables)
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{array,booktabs,graphicx}}\begin{{document}}"
        f"\n{body}\n\\end{{document}}\n"
    )
    arguments = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape"]
    run = subprocess.run([*arguments, "all.tex"], cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-1000:]
    assert b"Overfull" not in run.stdout
    assert r"50\%\_a\&b" in body and "$<$script$>$" in body and "nosuchfile" not in body
