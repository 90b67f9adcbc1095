import errno
import itertools
import os
import time
from dataclasses import replace

import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est import storage
from ramsey_est.errors import StorageError
from ramsey_est.estimation.bayes import evidence, sampling, warmup
from ramsey_est.storage import checkpoint
from ramsey_est.storage.unfinished_chain import resumed

SMALL = {"ensembles": 2, "walkers": 8, "seed": 7, "prior_only": True}
STEPS = 500
pytestmark = pytest.mark.usefixtures("nothing_implied")


@pytest.fixture(scope="module")
def problem(estimate):
    held = estimate.params.drop(["rho_pi", "sd_pi"]).to_dict()
    return estimate.problem.changed(fixed=held)


@pytest.fixture(scope="module")
def unbroken(problem):
    return ramsey.sample(problem, steps=STEPS, **SMALL)


@pytest.fixture(scope="module", autouse=True)
def brief_runs_that_checkpoint_every_round():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoint, "_WORK_A_WRITE", 0)
        patch.setattr(warmup, "_ROUNDS", ((2, 8),))
        patch.setattr(evidence, "_PROPOSALS", 500)
        patch.setattr(evidence, "_PRIOR_BATCH", 200)
        yield


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def saved_draws(folder, problem):
    progress = resumed(folder, problem, None, {})
    return np.empty((2, 0, 8, 2)) if not (progress and progress.run) else progress.run.draws


def interrupt(monkeypatch, problem, folder, at, **options):
    one_round = sampling._one_round

    def until(target, run, *rest):
        if run.steps >= at:
            raise KeyboardInterrupt
        return one_round(target, run, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sampling, "_one_round", until)
        ramsey.sample(problem, out=folder, **SMALL, **options)


def test_a_chain_killed_twenty_times_loses_nothing_and_ends_as_an_unbroken_one(
    problem, unbroken, tmp_path, forked, monkeypatch
):
    interrupt(monkeypatch, problem, tmp_path, 0, steps=STEPS)
    random, lengths = np.random.default_rng(0), [0]
    for _ in range(20):
        process = forked(lambda: ramsey.sample(problem, out=tmp_path, resume=True))
        time.sleep(random.uniform(0, 0.14))
        process.kill()
        process.join()
        draws = saved_draws(tmp_path, problem)
        assert draws.shape[1] >= lengths[-1]
        assert np.array_equal(draws, unbroken.chains[:, : draws.shape[1]])
        lengths.append(draws.shape[1])
    ramsey.sample(problem, out=tmp_path, resume=True)
    back = ramsey.load_results(tmp_path)
    assert np.array_equal(back.chains, unbroken.chains)
    assert back.to_dict() == unbroken.to_dict()
    assert len(list(tmp_path.iterdir())) == 2


def test_a_finished_chain_goes_on_to_the_draws_of_a_longer_one(problem, unbroken, tmp_path):
    ramsey.sample(problem, steps=100, out=tmp_path, command="estimate --steps 100", **SMALL)
    before = contents(tmp_path)
    assert ramsey.sample(problem, out=tmp_path, resume=True).steps == 100
    assert contents(tmp_path) == before
    longer = ramsey.sample(problem, steps=200, out=tmp_path, resume=True)
    assert np.array_equal(longer.chains, unbroken.chains[:, :40])
    assert storage.read_manifest(tmp_path)["command"] == "estimate --steps 200"


def test_an_unfinished_chain_is_guarded_and_spares_the_results_it_will_replace(
    problem, estimate, tmp_path, monkeypatch
):
    ramsey.save_results(estimate, tmp_path)
    with pytest.raises(StorageError, match="not a chain"):
        ramsey.sample(problem, out=tmp_path, resume=True)
    interrupt(monkeypatch, problem, tmp_path, 200, steps=300, overwrite=True)
    before, nudged = contents(tmp_path), problem.data.copy()
    nudged.iloc[5, 0] += 1e-9
    for other, options, message in [
        (problem.with_sample(nudged), {}, "other data"),
        (problem.under("discretion"), {}, "another model"),
        (problem.changed(fixed={**problem.settings.fixed, "beta": 0.98}), {}, "another model"),
        (problem.changed(initialization="fresh"), {}, "other likelihood settings"),
        (problem, {"priors": {"sd_pi": ("gamma", 1, 1)}}, "other priors"),
        (problem, {"seed": 8}, "seed 8"),
        (problem, {"steps": 100}, "has taken 200"),
        (problem, {"resume": False}, "--resume"),
    ]:
        with pytest.raises(StorageError, match=message):
            ramsey.sample(other, out=tmp_path, **{"resume": True, **options})
    assert contents(tmp_path) == before
    assert ramsey.load_estimate(tmp_path).loglike == estimate.loglike

    path = tmp_path / "ramsey-checkpoint.npz"
    path.write_bytes(before[path][:2000] + b"12345678" + before[path][2008:])
    with pytest.raises(StorageError, match="damaged"):
        ramsey.sample(problem, out=tmp_path, resume=True)


def test_dying_at_any_step_of_an_overwrite_leaves_the_old_or_the_new(estimate, tmp_path, forked):
    ramsey.save_results(replace(estimate, seed=0), tmp_path)
    outcomes, seed = set(), 0
    for last in itertools.count(1):

        def save_and_die(last=last):
            calls, sync = itertools.count(1), os.fsync
            os.fsync = lambda file: os._exit(9) if next(calls) == last else sync(file)
            ramsey.save_results(replace(estimate, seed=last), tmp_path, overwrite=True)

        (process := forked(save_and_die)).join()
        before, seed = seed, ramsey.load_estimate(tmp_path).seed
        assert seed in (before, last)
        if process.exitcode == 0:
            break
        assert process.exitcode == 9
        outcomes.add(seed == last)
    assert outcomes == {True, False}
    assert len(list(tmp_path.iterdir())) == 2


def test_a_disk_that_fills_at_any_write_loses_nothing(estimate, tmp_path, monkeypatch):
    ramsey.save_results(estimate, tmp_path, attachments={"tests": 1})
    before = contents(tmp_path)
    for room in range(7):
        writes, rename = itertools.count(), os.replace

        def full(*paths, room=room, writes=writes, rename=rename):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            rename(*paths)

        with monkeypatch.context() as patch, pytest.raises(StorageError, match="Free some space"):
            patch.setattr("pathlib.Path.replace", full)
            ramsey.save_results(replace(estimate, seed=1), tmp_path, overwrite=True)
        assert contents(tmp_path) == before


def test_a_chain_that_outgrows_the_disk_keeps_its_checkpoint(problem, unbroken, tmp_path, forked):
    def sample_with_little_room():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (24_000, 24_000))
        with pytest.raises(StorageError, match="Free some space"):
            ramsey.sample(problem, steps=STEPS, out=tmp_path, **SMALL)

    (process := forked(sample_with_little_room)).join()
    assert process.exitcode == 0
    assert np.array_equal(saved_draws(tmp_path, problem), unbroken.chains[:, :40])
    assert [path.name for path in tmp_path.iterdir()] == ["ramsey-checkpoint.npz"]


def test_overwriting_is_asked_for_and_spares_other_files(estimate, tmp_path):
    (tmp_path / "run-1").mkdir()
    ramsey.save_results(estimate, tmp_path)
    old = tmp_path / storage.read_manifest(tmp_path)["folder"]
    theirs = [tmp_path / "data.csv", tmp_path / "run-1" / "data.csv", old / "notes.txt"]
    for path in theirs:
        path.write_text("mine")
    with pytest.raises(StorageError, match="already holds results"):
        ramsey.save_results(estimate, tmp_path)
    ramsey.save_results(estimate, tmp_path, overwrite=True)
    assert [path.read_text() for path in theirs] == ["mine"] * 3
    assert list(old.iterdir()) == [old / "notes.txt"]


@pytest.mark.parametrize("name", ["file", "file/inside", "x" * 300], ids=lambda name: name[:12])
def test_a_place_that_cannot_hold_results_is_refused_at_once(run_cli, tmp_path, name):
    (tmp_path / "file").write_text("mine")
    code, _, err = run_cli("estimate", "--out", tmp_path / name, "--overwrite")
    assert code == 2
    assert err.startswith("Error:")
    assert contents(tmp_path) == {tmp_path / "file": b"mine"}
