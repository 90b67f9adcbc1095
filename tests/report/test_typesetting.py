import csv
import io
import math
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ramsey_est.escaping import as_csv, latex_text
from ramsey_est.model import Label, read_model
from ramsey_est.report.blocks import Table
from ramsey_est.report.equations import typeset
from ramsey_est.report.symbols import symbol_of
from ramsey_est.report.tables import columns_of, number_text

SPEC = read_model("hybrid")


def read_aloud(node):
    parts = [read_aloud(child) for child in node]
    forms = {"msub": "{}_[{}]", "msup": "{}^[{}]", "msubsup": "{}_[{}]^[{}]", "mfrac": "[{}]/[{}]"}
    return forms[node.tag].format(*parts) if node.tag in forms else node.text or "".join(parts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pi = beta*pi(+1) + z_pi(-2)", "π_[t]=βE_[t]π_[t+1]+z_[t−2]^[π]"),
        ("x - (i - pi) = -(x + 1)", "x_[t]−(i_[t]−π_[t])=−(x_[t]+1)"),
        ("(1 - beta)/(1 + beta)*x", "[1−β]/[1+β]x_[t]"),
        ("kappa*2*x/sigma/3", "[[κ·2x_[t]]/[σ]]/[3]"),
        (
            "lambda_x*x^2 + (i - z_i)^2 + z_i^2",
            "λ_[x]x_[t]^[2]+(i_[t]−z_[t]^[i])^[2]+(z_[t]^[i])^[2]",
        ),
        ("i ≈ 1.5e-05*pi - beta*-x", "i_[t]≈1.5×10^[−5]π_[t]−β(−x_[t])"),
    ],
)
def test_a_formula_keeps_its_meaning(text, expected):
    tree = ElementTree.fromstring(f"<math>{''.join(typeset(text, SPEC).pieces)}</math>")
    assert read_aloud(tree) == expected


@pytest.mark.parametrize(
    ("tex", "expected"),
    [
        (r"{\hat{\pi}_t}", r"$\hat{\pi}$"),
        (r"z^{\pi}_{a}", r"$z_{a}^{\pi}$"),
        (r"\input{secret}", r"$z_{\pi}$"),
        ("</math><script>", r"$z_{\pi}$"),
        ("{" + "a" * 5000, r"$z_{\pi}$"),
    ],
)
def test_only_a_known_form_of_tex_is_used(tex, expected):
    assert symbol_of("z_pi", replace(SPEC, labels={"z_pi": Label(tex)})).latex() == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [(0.049, "0.0490"), (-1.0, "−1.00"), (99.97, "100"), (1234.5, "1234"), (math.inf, "∞")],
)
def test_numbers_have_three_digits(value, expected):
    assert number_text(value) == expected


@given(st.text())
def test_latex_text_is_plain_ascii_on_one_line(text):
    assert all(" " <= character <= "~" for character in latex_text(text))


@given(st.sampled_from(["=", "+", "-", "@", " =", "\t="]), st.text('a1,"\n'))
def test_csv_text_never_starts_a_formula(start, rest):
    text = start + rest
    frame = pd.DataFrame({text: [text], "n": [-1.5]}, pd.Index([text], name=text))
    head, row = csv.reader(io.StringIO(as_csv(frame)))
    assert [*head[:2], *row] == [f"'{text}"] * 4 + ["-1.5"]


def test_a_rough_end_is_not_padded_with_zeros():
    frame = pd.DataFrame({"lower": [-0.7, 0.3], "upper": [50.0, 4.0], "note": ["end rough", ""]})
    _, lower, upper, _ = columns_of(Table("ends", "Ends", frame))
    assert (lower.cells, upper.cells) == (["−0.7", "0.300"], ["50", "4.00"])
