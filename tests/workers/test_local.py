import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import joblib
import pytest

from ramsey_est.workers.local import Workers

psutil = pytest.importorskip("psutil")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="one core starts no worker")


def test_no_more_processes_start_than_there_are_cores():
    assert len(set(Workers(100_000).map(os.getpid, [()] * 200))) <= joblib.cpu_count()


def test_short_work_stays_in_this_process():
    assert set(Workers(2, patience=60).map(os.getpid, [()] * 5)) == {os.getpid()}


@posix_only
@two_cores
@pytest.mark.parametrize("ending", ["killed", "interrupted as they start"])
def test_workers_end_quietly_with_the_command(ending):
    command = [sys.executable, "-m", "ramsey_est", "test", "--model", "phillips", "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*command, "--replications", "9999"], start_new_session=True, **pipes
    ) as process:
        try:
            family = psutil.Process(process.pid)
            while sum("LokyProcess" in str(each.cmdline()) for each in family.children()) < 2:
                assert process.poll() is None
                time.sleep(0.002)
            if ending == "killed":
                time.sleep(2)
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            _, err = process.communicate(timeout=30)  # the pipes close with the last worker
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    if ending != "killed":
        assert (process.returncode, "Traceback" in err) == (130, False)
        assert "cancelled" not in err
