"""A folder belongs to one run at a time, and only --overwrite takes it from another."""

import shutil
from pathlib import Path

import pytest

import ramsey_est as ramsey
from ramsey_est.errors import StorageError
from ramsey_est.storage.atomic import write_atomically
from ramsey_est.storage.checkpoint import Checkpoint
from ramsey_est.storage.folder import TESTS_RUN

COMMANDS = {
    "mle": "estimate --starts 2 --profile none",
    "chain": "estimate --method mcmc --steps 200 --ensembles 2 --walkers 8",
    "test": "test --only free_rule --replications 8 --starts 1 --jobs 1",
}


@pytest.fixture
def run(run_cli, tmp_path):
    shared = ["--model", "phillips", "--out", tmp_path, "--no-report"]
    return lambda name, *flags: run_cli(*COMMANDS[name].split(), *shared, *flags)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("held", "intruder", "flags"),
    [
        ("test", "chain", []),
        ("test", "chain", ["--resume"]),
        ("test", "mle", []),
        ("chain", "test", []),
        ("chain", "test", ["--resume"]),
        ("chain", "mle", []),
    ],
)
def test_no_run_moves_in_on_an_unfinished_one(run, stored, tmp_path, held, intruder, flags):
    shutil.copytree(stored / f"unfinished_{held}", tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    code, _, err = run(intruder, *flags)
    assert (code, contents(tmp_path)) == (2, before)
    assert {"test": "test --resume", "chain": "mcmc --resume"}[held] in err


@pytest.mark.parametrize("kind", ["chain", "test"])
def test_a_folder_with_both_loses_neither(run, stored, tmp_path, kind):
    for each in ("chain", "test"):
        shutil.copytree(stored / f"unfinished_{each}", tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    code, _, err = run(kind, "--resume")
    assert (code, contents(tmp_path)) == (2, before)
    assert "to a new folder" in err


@pytest.mark.parametrize(("held", "new"), [("test", "mle"), ("test", "chain"), ("chain", "test")])
@pytest.mark.usefixtures("nothing_implied")
def test_overwriting_leaves_no_stale_checkpoint(run, stored, tmp_path, held, new):
    shutil.copytree(stored / f"unfinished_{held}", tmp_path, dirs_exist_ok=True)
    assert run(new, "--overwrite")[0] == 0
    assert [path.name for path in tmp_path.glob("*.*")] == ["ramsey-manifest.json"]


def test_a_run_that_was_overwritten_meanwhile_spares_the_new_results(estimate, tmp_path):
    checkpoint = Checkpoint.in_folder(tmp_path, TESTS_RUN, overwrite=False, resume=False)
    checkpoint.write(lambda: ({}, {}))
    ramsey.save_results(estimate, tmp_path, overwrite=True)
    with pytest.raises(StorageError, match="already holds results"):
        checkpoint.write(lambda: ({}, {}), now=True)
    with pytest.raises(StorageError, match="already holds results"):
        ramsey.save_results(estimate, tmp_path, finishing=TESTS_RUN)


def test_a_file_that_a_scanner_holds_is_replaced_once_it_lets_go(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")] * 3

    def held(*paths):
        if refusals:
            raise refusals.pop()
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", held)
    write_atomically(tmp_path / "file", "new")
    monkeypatch.setattr("ramsey_est.storage.atomic._PAUSES", (0, 0))
    refusals += [PermissionError(13, "Access is denied")] * 3
    with pytest.raises(StorageError, match="Access is denied"):
        write_atomically(tmp_path / "file", "newer")
    assert contents(tmp_path) == {tmp_path / "file": b"new"}
