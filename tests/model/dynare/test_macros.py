import re

import pytest

from ramsey_est.errors import ModelError
from ramsey_est.model import read_model


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1 + 2*3/4", "2.5"),
        ("-2^2", "-4"),
        ('"a" + "b"', "ab"),
        ("1:2:6", "[1, 3, 5]"),
        ("list[2]", "5"),
        ("list[2:3] + [9]", "[5, 6, 9]"),
        ("length(list - [5])", "2"),
        ("4 in list && !(1 > 2)", "true"),
        ("defined(nothing) && nothing", "false"),
        ("mod(7, 4)", "3"),
    ],
)
def test_macro_expressions_have_their_values(small, expression, text):
    spec = small(tail=f"@#define list = [4, \\\\\n 5, 6] // a comment\ndisp @{{{expression}}}")
    assert spec.source.endswith(f"disp {text}")


def test_a_loop_unpacks_tuples_and_filters(small):
    pairs = '[("rho", 0.1), ("kappa", 0.2), ("beta", 0.3)]'
    spec = small(tail=f"@#for (name, v) in {pairs} when v < 0.3\n@{{name}} = @{{v}};\n@#endfor")
    assert spec.defaults == {"beta": 0.99, "kappa": 0.2, "rho": 0.1, "lambda": 0.25}


def test_a_substitution_in_a_comment_is_left_alone(small):
    assert small(tail="// @{undefined}").source.endswith("// @{undefined}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("@#if 1", "never ends"),
        ("@#endfor", "belongs to"),
        ("@#if typo\n@#endif", "no value"),
        ('@#define a = 1 + "b"', "cannot be applied"),
        ("@#define a = 1:0:2", "cannot be applied"),
        ("@#define f(x) = f(x)\n@{f(1)}", "without end"),
        ("@#frobnicate", "Unknown directive"),
        ('@#error "stop"', "@#error"),
        ('@#include "other.mod"', "no folder"),
        ('@#define a = "@#"\n@{a}define b = 1', "another macro"),
        ("@#define a = 1:1e12", "limit"),
        ('@#define s = "ab"\n@#for k in 1:99\n@#define s = s + s\n@#endfor', "limit"),
        ("@#for a in 1:9999\n@#for b in 1:9999\n@#endfor\n@#endfor", "limit"),
        ("@#for a in 1:2000\n" + "x" * 1000 + "\n@#endfor", "limit"),
        ("@#if 1\n" * 21, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_or_endless_macro_is_refused(small, text, cause):
    with pytest.raises(ModelError, match=re.escape(cause)):
        small(tail=text)


def test_an_error_in_an_included_file_names_that_file_and_its_line(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "equations.inc").write_text("model;\ny = oops;\nend;\n")
    (tmp_path / "main.mod").write_text('var y;\n@#includepath "parts"\n@#include "equations.inc"\n')
    with pytest.raises(ModelError, match=r"equations\.inc, line 2: oops"):
        read_model(tmp_path / "main.mod")


def test_a_file_that_includes_itself_is_refused(tmp_path):
    (tmp_path / "loop.mod").write_text('@#include "loop.mod"\n')
    with pytest.raises(ModelError, match="include itself"):
        read_model(tmp_path / "loop.mod")
