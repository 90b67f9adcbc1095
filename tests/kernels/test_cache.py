import os
import subprocess
import sys

import pytest

import ramsey_est as ramsey
from ramsey_est.kernels import cache

SCRIPT = """
import numpy as np
from ramsey_est.kernels.cache import cached_jit

@cached_jit
def double(values):
    values *= 2

values = np.ones(1)
double(values)
print(values[0])
"""


def run(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_only_the_first_run_compiles_and_it_writes_nothing_beside_the_code(tmp_path):
    (tmp_path / "install").mkdir()
    script = tmp_path / "install" / "script.py"
    script.write_text(SCRIPT)
    first, second = (run(script, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2))
    assert first.stdout == second.stdout == "2.0\n"
    assert cache.NOTICE in first.stderr
    assert second.stderr == ""
    assert list(script.parent.iterdir()) == [script]


def test_a_cache_folder_that_cannot_be_made_gives_way_to_the_next(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "next"))
    assert cache._cache_folder().parent == tmp_path / "next" / "ramsey-est"


def test_another_model_compiles_nothing():
    ramsey.Problem(ramsey.load_data(end="1990Q4"), "hybrid")
    done = run("-m", "ramsey_est", "estimate", "--model", "phillips", "--profile", "none")
    assert "Maximum log-likelihood" in done.stdout
    assert "Compiling" not in done.stderr


KERNEL_SCRIPT = """
import numpy as np
from ramsey_est.kernels.cache import cached_jit
from ramsey_est.kernels.machine import integers_at, matrix_at
from ramsey_est.kernels.matrix import END, TOP, plus_identity, zeros

@cached_jit
def square(out, address):
    heap = integers_at(address)
    heap[TOP], heap[END] = address + 64, address + 8000
    A = plus_identity(zeros(matrix_at(address, 0, 0, heap), 2, 2), 3.0)
    out[0] = (A @ A - 2.0 * A)[1, 1]

out, memory = np.zeros(1), np.zeros(1000)
square(out, memory.ctypes.data)
print(out[0])
"""
# What a new numba might do to its private interface: lose a name, or change a function.
BREAKAGES = {
    "on import": "import sys; sys.modules['ramsey_est.kernels.translation'] = None",
    "on compiling": "from ramsey_est.kernels import translation; translation.compiler = None",
}


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def write(text):
        (tmp_path / "script.py").write_text(text)
        return tmp_path / "script.py"

    return write


def test_a_damaged_cache_is_compiled_again_and_then_serves(script, tmp_path):
    path = script(SCRIPT)
    run(path)
    for pattern, damaged in [
        ("*.nbi", lambda whole: b""),
        ("*.nbc", lambda whole: whole[: len(whole) // 2]),
        ("*.nbc", lambda whole: whole[:200] + bytes(2000) + whole[2200:]),
    ]:
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(damaged(file.read_bytes()))
        done = run(path)
        assert (done.stdout, done.stderr) == ("2.0\n", cache.NOTICE + "\n")
    assert run(path).stderr == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_cache_that_cannot_be_written_costs_only_a_warning(script):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    done = run("-B", script(full + SCRIPT))
    assert done.stdout == "2.0\n"
    assert "cannot be kept" in done.stderr


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_the_public_interface_takes_over_when_the_private_one_fails(script, breakage):
    check = "from ramsey_est.kernels import linking; assert linking._is_public"
    assert run(script(BREAKAGES[breakage] + KERNEL_SCRIPT + check)).stdout == "3.0\n"


def test_switching_numba_off_is_a_plain_error_that_spares_the_solver():
    with pytest.raises(subprocess.CalledProcessError) as failure:
        run("-m", "ramsey_est", "estimate", NUMBA_DISABLE_JIT="1")
    assert failure.value.returncode == 2
    assert "Error: NUMBA_DISABLE_JIT is set" in failure.value.stderr
    assert "Mean" in run("-m", "ramsey_est", "solve", NUMBA_DISABLE_JIT="1").stdout
