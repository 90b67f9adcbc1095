import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.errors import RamseyError
from ramsey_est.kernels import cache, entry, loading
from ramsey_est.kernels.compiler import machine_code
from ramsey_est.kernels.machine import RealPointer

PACKAGE = Path(ramsey.__file__).parent

# One small part stands for them all. Only a run that compiles imports numba.
SCRIPT = """
import sys
from ramsey_est.kernels import loading
loading.address_of("ramsey_est.kernels.matrix.triangularise")
print("compiled" if "numba" in sys.modules else "loaded")
"""


def start(*arguments, cwd=PACKAGE.parent, **environment):
    command, pipe = [sys.executable, *map(str, arguments)], subprocess.PIPE
    return subprocess.Popen(
        command, cwd=cwd, env=os.environ | environment, text=True, stdout=pipe, stderr=pipe
    )


def run(*arguments, code=0, **settings):
    process = start(*arguments, **settings)
    out, err = process.communicate()
    assert process.returncode == code, err
    return out.strip(), err


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def second_install(tmp_path):
    """A copy of the package, whose files have other dates."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(PACKAGE, tmp_path / "ramsey_est", ignore=ignore, copy_function=shutil.copy)
    return tmp_path


def test_another_install_compiles_nothing_and_another_model_shares_the_main_part(second_install):
    ramsey.Problem(ramsey.load_data(end="1990Q4"), "hybrid")
    shutil.copytree(PACKAGE.parent / "data", second_install / "data")
    before = set(second_install.rglob("*"))
    script = """
import sys, ramsey_est as ramsey
ramsey.Problem(ramsey.load_data(end="1990Q4"), "hybrid")
print(ramsey.__file__, "ramsey_est.kernels.compiler" in sys.modules)
ramsey.Problem(ramsey.load_data(end="1990Q4"), "phillips")
"""
    out, err = run("-B", "-c", script, cwd=second_install)
    assert (out, err) == (f"{second_install / 'ramsey_est' / '__init__.py'} False", "")
    assert set(second_install.rglob("*")) == before


def test_other_sources_or_another_processor_have_their_own_cache(second_install):
    def key(**settings):
        return run("-c", "from ramsey_est.kernels import cache; print(cache._KEY)", **settings)[0]

    with (second_install / "ramsey_est" / "kernels" / "matrix.py").open("a") as file:
        file.write("_FADED = 1e-70\n")
    others = [key(cwd=second_install), key(NUMBA_CPU_NAME="nehalem"), key(NUMBA_CPU_FEATURES="+a")]
    assert key() == cache._KEY
    assert len({cache._KEY, *others}) == 4


def test_a_generic_processor_gets_the_tiles_for_few_registers():
    script = "from ramsey_est.kernels import target; print(target.MANY_REGISTERS)"
    assert run("-c", script, NUMBA_CPU_NAME="generic")[0] == "False"


def test_a_job_loads_only_the_parts_that_it_reaches():
    script = """
import ramsey_est as ramsey
from ramsey_est.kernels import loading
fetch = loading.cached
loading.cached = lambda name, make: print(name) or fetch(name, make)
for regime in ("commitment", "discretion"):
    problem = ramsey.Problem(ramsey.load_data(end="2007Q4"), regime=regime)
    problem.likelihood.scores(problem.initial)
    print("then")
"""
    commitment, discretion, _ = run("-c", script)[0].split("then")
    files = {name.partition(".")[0] for name in commitment.split()}
    assert files == {"tasks", "matrix", "equations", "steady"}
    assert {"expectations._twisted_correction", "expectations._twisted_adjoint"} <= set(
        discretion.split()
    )


def test_a_call_that_is_cut_short_gives_the_same_results(us_data, monkeypatch):
    likelihood = ramsey.Problem(us_data).likelihood
    points = likelihood.typical_points()
    points[0] = np.nan  # this case needs the least room, so a later one is cut short
    whole = likelihood.scores(points)[1]
    monkeypatch.setattr(entry, "_workspace", entry._Workspace(16))
    np.testing.assert_array_equal(likelihood.scores(points)[1], whole)
    assert np.isfinite(whole[1:]).all()


def test_only_the_main_part_gives_notice(monkeypatch, capsys):
    monkeypatch.setattr("ramsey_est.kernels.compiler.machine_code", lambda function: b"")
    loading._compile(loading.MAIN_PART)
    loading._compile("ramsey_est.kernels.matrix.triangularise")
    assert capsys.readouterr().err == loading.NOTICE + "\n"


def test_of_processes_that_start_together_only_one_compiles(empty_cache):
    processes = [start("-c", SCRIPT) for _ in range(3)]
    outs = [process.communicate()[0].strip() for process in processes]
    assert sorted(outs) == ["compiled", "loaded", "loaded"]


def test_a_damaged_file_is_made_again_and_then_serves(empty_cache):
    code = bytes(range(256))
    cache.cached("part", lambda: code)
    (file,) = empty_cache.rglob("*.bin")
    whole = file.read_bytes()
    for damaged in (b"", whole[:100], whole[:100] + bytes(20) + whole[120:]):
        file.write_bytes(damaged)
        assert cache.cached("part", lambda: b"new") == b"new"
        assert cache.cached("part", lambda: b"newer") == b"new"


def test_an_update_during_a_run_does_not_reach_the_old_cache(empty_cache, monkeypatch):
    monkeypatch.setattr(cache, "_KEY", "older")
    with pytest.raises(RamseyError, match="updated during this run"):
        cache.cached("part", lambda: b"new")
    assert not list(empty_cache.rglob("*.bin"))


def test_a_cache_folder_that_cannot_be_made_gives_way_to_the_next(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "next"))
    assert cache._cache_folder().parent == tmp_path / "next" / "ramsey-est"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_cache_that_cannot_be_written_costs_only_a_warning(empty_cache):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    out, err = run("-B", "-c", full + SCRIPT)
    assert out == "compiled"
    assert "cannot be kept" in err


def test_a_kernel_that_would_need_numba_at_run_time_is_refused():
    def gamma(values: RealPointer) -> None:
        values[0] = math.gamma(values[0])

    with pytest.raises(TypeError, match="needs numba_gamma"):
        machine_code(gamma)


KERNEL_SCRIPT = """
import numpy as np
from ramsey_est.kernels import compiler, linking, loading
from ramsey_est.kernels.machine import RealPointer, integers_at, matrix_at
from ramsey_est.kernels.matrix import plus_identity, zeros
from ramsey_est.kernels.plan import END, TOP

def square(out: RealPointer, address: int, size: int) -> None:
    heap = integers_at(address)
    heap[TOP], heap[END] = address + 64, address + size
    A = plus_identity(zeros(matrix_at(address, 0, 0, heap), 2, 2), 3.0)
    out[0] = (A @ A - 2.0 * A)[1, 1]

out, memory = np.zeros(1), np.zeros(1000)
routine = loading.Routine(loading.load(compiler.machine_code(square)), 3)
fits = [routine(out.ctypes.data, memory.ctypes.data, size) for size in (100, 8000)]
print(fits, out[0], linking._is_public)
"""
# What a new numba might do to its private interface: lose a name, or change a function.
BREAKAGES = {
    "on import": "import sys; sys.modules['ramsey_est.kernels.translation'] = None",
    "on compiling": "from ramsey_est.kernels import translation; translation.compiler = None",
    "never": "",
}


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_the_public_interface_takes_over_when_the_private_one_fails(breakage):
    out, _ = run("-c", BREAKAGES[breakage] + KERNEL_SCRIPT)
    assert out == f"[False, True] 3.0 {breakage != 'never'}"


def test_with_numba_switched_off_a_kernel_is_refused_and_the_solver_works():
    _, err = run("-c", SCRIPT, code=1, NUMBA_DISABLE_JIT="1")
    assert "NUMBA_DISABLE_JIT is set" in err
    assert "Mean" in run("-m", "ramsey_est", "solve", NUMBA_DISABLE_JIT="1")[0]
