"""Against a server of the tests' own, on loopback. FRED itself is never asked."""

import gzip
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from types import SimpleNamespace
from urllib.request import build_opener

import pytest

import ramsey_est as ramsey
from ramsey_est.cli import main
from ramsey_est.errors import DataError, OptionError, StorageError

module = import_module("ramsey_est.api.download")
PAGE = b"<!DOCTYPE html><html><title>Error</title></html>"


def table(name, quarters=40):
    growth = {"FEDFUNDS": 0.0, "GDPC1": 0.007, "GDPPOT": 0.007}.get(name, 0.005)
    rows = (
        f"{1990 + k // 4}-{3 * (k % 4) + 1:02}-01,{(4 if not growth else 90) * (1 + growth) ** k}"
        for k in range(quarters)
    )
    return "\n".join([f"observation_date,{name}", *rows, ""]).encode()


def raw(*parts, headers=""):
    """An answer that states no length, unless `headers` do."""
    head = f"HTTP/1.1 200 OK\r\nConnection: close\r\n{headers}\r\n".encode()
    return lambda handler: handler.wfile.write(b"".join([head, *parts]))


def chunked(body, end=b"0\r\n\r\n"):
    return raw(b"%x\r\n" % len(body), body, b"\r\n", end, headers="Transfer-Encoding: chunked\r\n")


def zipped(body, missing=0):
    return raw(gzip.compress(body)[: -missing or None], headers="Content-Encoding: gzip\r\n")


def without(name, rows):
    lines = table(name).splitlines(keepends=True)
    return b"".join(line for k, line in enumerate(lines, start=-1) if k not in rows)


@pytest.fixture
def fred(monkeypatch):
    """`script[id]` lists the answers to give before the good one."""
    state = SimpleNamespace(script={}, asked=[], agents=set(), over=threading.Event())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.partition("id=")[2]
            state.asked.append(name)
            answer = (state.script.get(name) or [table(name)]).pop(0)
            state.agents.add(self.headers["User-Agent"])
            if callable(answer):
                answer(self)
                return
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
    state.over.set()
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
        ([without("GDPPOT", range(4))], "lacks 4 of the dates .* first 1990-01-01", 1),
        ([without("GDPPOT", [9])], "lacks 1 of the dates .* first 1992-04-01", 1),
        ([table("GDPPOT").replace(b"01,90.0\n", b"01,.\n")], "lacks 1 of the dates", 1),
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


WHOLE = table("GDPC1")
CUT = {
    "within a line": [raw(WHOLE[:-9])] * 3,
    "after any line": [raw(table("GDPC1", quarters)) for quarters in (39, 38) * 3],
    "after the same line": [raw(table("GDPC1", 25))] * 2,
    "after a chunk": [chunked(table("GDPC1", 39), end=b"")] * 3,
    "within a chunk": [chunked(table("GDPC1", 39), end=b"ff\r\n1999-10-01,1\n")] * 3,
    "before a proxy stated its length": [WHOLE[:-9], WHOLE[:-5]] * 3,
    "within gzip": [zipped(WHOLE, missing=40)] * 3,
    "before gzip's checksum": [zipped(WHOLE, missing=8)] * 3,
}


@pytest.mark.parametrize("where", CUT)
def test_a_reply_that_is_cut_off_is_not_kept(fred, tmp_path, where):
    fred.script["GDPC1"] = list(CUT[where])
    with pytest.raises(DataError, match=r"GDPC1 could not be downloaded: the answer was cut short"):
        ramsey.download(tmp_path)
    assert not contents(tmp_path)


@pytest.mark.parametrize("framed", [raw, chunked, zipped])
def test_a_whole_reply_is_kept_however_its_end_is_marked(fred, tmp_path, framed):
    fred.script["GDPC1"] = [framed(WHOLE)] * 2
    ramsey.download(tmp_path)
    assert contents(tmp_path)["GDPC1.csv"] == WHOLE


@pytest.mark.parametrize("slow", ["headers", "redirects", "lookup"])
def test_the_time_out_bounds_the_whole_try(fred, tmp_path, monkeypatch, slow):
    """Each step is within the time-out, and the series would come in the end."""

    def headers(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\n")
        for _ in range(20):
            handler.wfile.write(b"X-Padding: 1\r\n")
            fred.over.wait(0.1)
        handler.wfile.write(b"Content-Length: 0\r\n\r\n")

    def redirect(handler):
        if fred.over.wait(0.15):
            return
        handler.send_response(302)
        handler.send_header("Location", f"{fred.address}?hop={len(fred.asked)}&id=GDPDEF")
        handler.end_headers()

    def lookup(*_):
        fred.over.wait(2)
        raise socket.gaierror("no such name")

    if slow == "lookup":
        monkeypatch.setattr(socket, "getaddrinfo", lookup)
    fred.script["GDPDEF"] = [headers] if slow == "headers" else [redirect] * 8
    with pytest.raises(DataError, match=r"timed out after 0\.3 seconds"):
        ramsey.download(tmp_path, timeout=0.3)


def test_with_no_network_one_try_is_made_and_the_ways_round_are_given(
    fred, tmp_path, monkeypatch, run_cli
):
    lookups = []

    def lookup(*asked):
        lookups.append(asked)
        raise socket.gaierror("Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    code, out, err = run_cli("download", tmp_path / "new", "--address", fred.address)
    assert (code, out, len(lookups)) == (2, "", 1)
    assert all(f"{fred.address}?id={name}\n" in err for name in module.US_SERIES)
    assert "ramsey-est estimate --out fed" in err
    assert not contents(tmp_path)


def test_the_user_agent_is_urllibs_own(fred, tmp_path):
    ramsey.download(tmp_path)
    assert fred.agents == {dict(build_opener().addheaders)["User-agent"]}


def test_a_folder_that_cannot_be_made_is_refused_before_anything_is_asked(fred, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match="is not a folder"):
        ramsey.download(tmp_path / "file" / "new")
    assert not fred.asked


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
