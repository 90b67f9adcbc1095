"""Redirected output on Windows is in a code page such as cp1252."""

import io
import sys

import pytest

from ramsey_est.cli import main
from ramsey_est.model import read_model


def printed(monkeypatch, encoding, *words):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    return stop.value.code, *(stream.buffer.getvalue().decode(encoding) for stream in streams)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_what_the_encoding_lacks_is_spelled_out(monkeypatch, tmp_path, encoding):
    source = read_model("hybrid").source.replace("changes in the policy rate", "Δi, λ and 利")
    (tmp_path / "greek.mod").write_text(source, encoding="utf-8")
    quick = ["--starts", 2, "--profile", "none"]
    code, out, err = printed(
        monkeypatch, encoding, "estimate", "--model", tmp_path / "greek.mod", *quick
    )
    assert code == 0
    assert r"weight on Deltai, lambda and \u5229," in out
    assert "Delta" in err
    assert "i ~= " in printed(monkeypatch, encoding, "solve", "--lags", 1)[1]
    assert printed(monkeypatch, encoding, "solve", "Δ.mod")[0] == 2


def test_a_summary_printed_from_python_fits_the_code_page(hybrid):
    assert b"approximate" in hybrid.solve().summary(lags=1).encode("cp1252")
