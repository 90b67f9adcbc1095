"""Against a server of the tests' own, on loopback. FRED itself is never asked."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from types import SimpleNamespace

import pytest

import ramsey_est as ramsey
from ramsey_est.cli import main
from ramsey_est.errors import DataError, OptionError

module = import_module("ramsey_est.api.download")
PAGE = b"<!DOCTYPE html><html><title>Error</title></html>"


def table(name, quarters=40):
    growth = {"FEDFUNDS": 0.0, "GDPC1": 0.007, "GDPPOT": 0.007}.get(name, 0.005)
    rows = (
        f"{1990 + k // 4}-{3 * (k % 4) + 1:02}-01,{(4 if not growth else 90) * (1 + growth) ** k}"
        for k in range(quarters)
    )
    return "\n".join([f"observation_date,{name}", *rows, ""]).encode()


@pytest.fixture
def fred(monkeypatch):
    """`script[id]` lists the answers to give before the good one."""
    state = SimpleNamespace(script={}, asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.partition("id=")[2]
            state.asked.append(name)
            answer = (state.script.get(name) or [table(name)]).pop(0)
            if answer == "silence":
                time.sleep(0.6)
                return
            status, body = (answer, PAGE) if isinstance(answer, int) else (200, answer)
            body, missing = (table(name), 25) if body == "cut" else (body, 0)
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Retry-After", "1" if status == 429 else "0")
            self.end_headers()
            self.wfile.write(body[: len(body) - missing])

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    state.address = f"http://127.0.0.1:{server.server_port}/graph.csv"
    monkeypatch.setenv(module.ADDRESS_VARIABLE, state.address)
    monkeypatch.setattr(module, "ADDRESS", state.address)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(module, "PAUSES", (0.0, 0.0))
    yield state
    server.shutdown()
    server.server_close()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_saves_files_that_give_the_three_variables(fred, tmp_path, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["download", str(tmp_path / "new"), "--series", "unrate", "--address", fred.address])
    assert ended.value.code == 0
    assert contents(tmp_path / "new") == {
        f"{n}.csv": table(n) for n in (*module.US_SERIES, "UNRATE")
    }
    assert "UNRATE.csv" in capsys.readouterr().out
    row = ramsey.load_data(tmp_path / "new").iloc[-1]
    assert row.tolist() == pytest.approx([1.995017, 0, 4], abs=1e-6)


@pytest.mark.parametrize("fault", [503, PAGE, "cut", "silence", b""])
def test_a_passing_fault_is_tried_again(fred, tmp_path, fault):
    fred.script["GDPC1"] = [fault]
    ramsey.download(tmp_path, timeout=0.5 if fault == "silence" else 30)
    assert contents(tmp_path)["GDPC1.csv"] == table("GDPC1")
    assert fred.asked.count("GDPC1") == 2


def test_a_request_to_wait_is_honoured(fred, tmp_path, monkeypatch):
    pauses, fred.script["GDPC1"] = [], [429]
    monkeypatch.setattr(module.time, "sleep", pauses.append)
    ramsey.download(tmp_path)
    assert 1 in pauses


@pytest.mark.parametrize(
    ("answers", "message", "tries"),
    [
        ([500] * 3, "answered 500", 3),
        ([404], "no series GDPPOT", 1),
        ([PAGE] * 3, "error page", 3),
        (["cut"] * 3, "cut short", 3),
        ([table("GDP")] * 3, "something else came", 3),
        ([b"observation_date,GDPPOT\n2000-01-01,.\n2000-04-01,.\n"] * 3, "something else", 3),
        ([table("GDPPOT", 20)], "ends on 1994-10-01", 1),
    ],
)
def test_no_good_file_is_replaced_when_one_series_fails(fred, tmp_path, answers, message, tries):
    for name in module.US_SERIES:
        (tmp_path / f"{name}.csv").write_bytes(table(name, 30))
    before, fred.script["GDPPOT"] = contents(tmp_path), list(answers)
    with pytest.raises(DataError, match=message):
        ramsey.download(tmp_path)
    assert contents(tmp_path) == before
    assert fred.asked.count("GDPPOT") == tries


def test_an_old_download_or_a_saved_error_page_is_replaced_and_the_users_own_is_not(fred, tmp_path):
    (tmp_path / "GDPC1.csv").write_bytes(table("GDPC1", 30))
    (tmp_path / "GDPDEF.csv").write_bytes(PAGE)
    ramsey.download(tmp_path)
    assert contents(tmp_path) == {f"{name}.csv": table(name) for name in module.US_SERIES}
    (tmp_path / "GDPC1.csv").write_bytes(table("my_own"))
    with pytest.raises(DataError, match="is not replaced"):
        ramsey.download(tmp_path)
    assert contents(tmp_path)["GDPC1.csv"] == table("my_own")


@pytest.mark.parametrize("wrong", [{"series": ["../x"]}, {"address": "data.csv"}, {"timeout": 0}])
def test_a_wrong_argument_is_refused_before_anything_is_asked(fred, tmp_path, wrong):
    with pytest.raises(OptionError):
        ramsey.download(tmp_path, **wrong)
    assert not fred.asked
