import json
import os
import signal
import subprocess
import sys
import time

import pytest

import ramsey_est as ramsey
from ramsey_est.errors import StorageError
from ramsey_est.optimality import bootstrap
from ramsey_est.optimality.battery import Battery
from ramsey_est.storage import read_attachment
from ramsey_est.storage.folder import CHECKPOINTS, TESTS_RUN
from ramsey_est.storage.unfinished_tests import KeptReplications

COUNT = 19
TESTS = ("free_rule", "var")


def run(problem, **options):
    return ramsey.optimality_tests(problem, COUNT, tests=TESTS, starts=1, **options).to_dict()


@pytest.fixture(scope="module")
def on_one_core(phillips):
    return run(phillips, jobs=1)


def test_two_cores_give_the_result_of_one_and_another_seed_does_not(phillips, on_one_core):
    assert run(phillips, jobs=2) == on_one_core
    other = run(phillips, jobs=1, seed=1)["tests"]["var"]["critical_value"]
    assert other != on_one_core["tests"]["var"]["critical_value"]


def test_a_cluster_that_loses_a_worker_gives_the_result_of_one_core(
    phillips, on_one_core, monkeypatch
):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    killed = []

    def kill_a_busy_worker(*_, **__):
        busy = [worker for worker in cluster.scheduler.workers.values() if worker.processing]
        if busy and not killed:
            killed.append(busy[0].address)
            os.kill(cluster.workers[busy[0].name].pid, signal.SIGKILL)

    monkeypatch.setattr(KeptReplications, "keep", kill_a_busy_worker)
    monkeypatch.setattr(bootstrap, "BATCH", 1)
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **local,
    ) as cluster:
        scheduler = psutil.Process()
        sockets = [s for p in (scheduler, *scheduler.children(True)) for s in p.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        assert run(phillips, scheduler=cluster.scheduler_address) == on_one_core
        assert killed and killed[0] not in cluster.scheduler.workers


def test_an_interrupted_run_repeats_nothing_and_refuses_another_seed(
    phillips, on_one_core, tmp_path, monkeypatch
):
    calls, real = [], Battery.replicate

    def interrupted_once(*arguments):
        calls.append(1)
        if len(calls) == 2 * bootstrap.BATCH + 1:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(Battery, "replicate", interrupted_once)
    path = tmp_path / "replications.json"
    with pytest.raises(KeyboardInterrupt):
        run(phillips, jobs=1, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(StorageError, match="differs in its seed"):
        run(phillips, jobs=1, checkpoint=path, seed=1)
    assert path.read_bytes() == before
    assert run(phillips, jobs=1, checkpoint=path) == on_one_core
    assert len(calls) == COUNT + 1


def test_a_file_that_is_no_checkpoint_is_left_alone(phillips, tmp_path):
    path = tmp_path / "thesis.tex"
    path.write_text("precious")
    with pytest.raises(StorageError, match="damaged"):
        run(phillips, jobs=1, checkpoint=path)
    assert path.read_text() == "precious"


def test_the_command_resumes_after_a_kill_with_the_same_result(run_cli, tmp_path):
    words = ["test", "--model", "phillips", "--only", "free_rule", "--replications", "16"]
    words += ["--starts", "1", "--jobs", "1", "--json", "--no-report"]
    out, path = tmp_path / "out", tmp_path / "out" / CHECKPOINTS[TESTS_RUN]
    program = (
        "from ramsey_est import cli; from ramsey_est.storage import checkpoint;"
        "checkpoint._WORK_A_WRITE = 0; cli.main()"
    )
    command = [sys.executable, "-c", program, *words, "--out", out]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and "statistics" in path.read_text()):
            time.sleep(0.005)
        process.kill()
    assert process.returncode == -signal.SIGKILL

    code, _, error = run_cli(*words, "--out", out)
    assert code == 2 and "--resume" in error
    code, resumed, error = run_cli(*words, "--out", out, "--resume")
    assert code == 0, error
    assert resumed == run_cli(*words)[1]
    assert {"null", "statistic", "pvalue"} <= json.loads(resumed)["tests"]["free_rule"].keys()
    assert read_attachment(out, "tests") == json.loads(resumed)
    assert not path.exists()
    code, _, error = run_cli(*words, "--out", out, "--resume")
    assert code == 2 and "already holds results" in error


def test_a_scheduler_that_cannot_be_reached_is_a_plain_error(run_cli):
    pytest.importorskip("distributed")
    code, _, error = run_cli("test", "--scheduler", "nonsense://127.0.0.1:1")
    assert code == 2 and "No Dask scheduler answers" in error
