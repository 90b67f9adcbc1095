"""A mistake is refused before any kernel runs, so nobody waits for a compiler or a fit to hear."""

import errno
import re
import shlex
import shutil
from pathlib import Path

import pytest

import ramsey_est as ramsey
from ramsey_est.errors import SingularLikelihoodError
from ramsey_est.likelihood.problem import without_compiling
from ramsey_est.storage import save_results

# Each mistake, and a pattern for its cause and its fix.
OF_THE_PROBLEM = {
    "missing.csv": "missing.csv",
    "--start 2000Q1 --end 1990Q1": "after the end.*Swap them",
    "--start 2006Q1 --end 2007Q4": "Too few quarters.*Widen --start",
    "--end 1986Q4 --floor 0": "12 periods are too few.*longer sample",
    "--presample 200": "after the presample are too few.*shorter --presample",
    "--end 2007Q4 --outliers 2020Q1:2020Q4": "outside the sample.*--start and --end",
    "--outliers 2030Q1": "outside the sample, 1984Q1 to 2022Q3.*Drop them",
    "--outliers 2001Q4:2001Q1": "ends before it starts.*Swap",
    "--outliers soon": "soon.*1984Q1",
    "--floor low": "one finite level.*--floor 0.25",
    "--floor 25": "never leaves the floor.*lower --floor",
    "--fix kapa=1": "kapa.*kappa",
    "--model phillips --likelihood exact": "singular.*--measurement-error",
    "--seed -1": "seed must be.*zero or more",
    "--jobs 0": "Jobs must be 1 or more",
    "--starts 0": "starts must be.*from 1",
    "--level 95": "level must lie from",
    "--out fit": "already holds results.*--overwrite",
    "--out file/new": "file is not a folder.*Name another",
    "--out locked/new": "cannot be written.*Choose another place",
    "--out mine": "report.html was written.*by someone else.*--no-report",
    "--out blocked": "figures is not a folder.*--no-report",
}
MISTAKES = {
    f"{command} {words}": message
    for command in ("estimate", "estimate --method mcmc", "test", "sensitivity")
    for words, message in OF_THE_PROBLEM.items()
    if not ("mcmc" in command and "--starts" in words)
} | {
    "estimate --calibration 3": "calibration samples must be.*from",
    "estimate --profile kapa": "kapa has no profile.*Choose from",
    "estimate --out-of-sample 2007Q1": "first period to forecast must lie from",
    "estimate --out-of-sample half --level 95": "level must lie from",
    "estimate --out-of-sample half --profile kapa": "kapa has no profile.*Choose from",
    "estimate --out-of-sample half --start 2000Q1": "out of sample need.*longer sample",
    "estimate --method mcmc --prior kapa=gamma,0.1,0.05": "kapa.*kappa",
    "estimate --method mcmc --prior kappa=gama,0.1,0.05": "prior of kappa must be.*The shapes",
    "estimate --method mcmc --walkers 2 --out new": "walkers must be a whole number from",
    "test --only vra": "not a test.*Choose from",
    "test --only none": "Nothing is asked for.*Choose",
    "test --null 'kapa = 0'": "kapa",
    "test --null 'beta = 0.9'": "must tie down a parameter that is estimated.*bounds",
    "test --break 1985Q1 --out new": "needs 12 periods on each side.*Choose a date",
    "test --rule 'i = nonsense('": "rule",
    "test --replications 0": "replications must be.*from 1",
    "test --bootstrap wild": "parametric or resample",
    "test --floor 1.5 --weight-set": "not supported with a floor.*--floor none",
    "test --model phillips --counterfactual": "no counterfactual.*exact likelihood",
    "sensitivity --vary gaps": "not a choice to vary.*Did you mean gap",
    "sensitivity --vary regime --vary gap=kalman": "With gap kalman.*takes one of",
    "sensitivity --vary start=2007Q1 --out new": "Too few quarters.*Widen",
    "sensitivity --calibration 3": "calibration samples must be.*from",
    "project nowhere": "holds no results.*Name the folder",
    "project fit --level 95": "level must lie from",
    "project fit --seed -1": "seed must be.*zero or more",
    "project fit --from 2050Q1": "does not meet.*Change it",
    "project fit --floor low": "one finite level.*--floor 0.25",
    "project fit --set kapa=1": "kapa.*kappa",
    "project fit --baseline missing.csv": "missing.csv",
    "project fit --hold 99": "hold the rate must be",
    "project fit --plot fan.gif": "ends in .png",
    "project fit --plot nowhere/fan.png": "no folder nowhere.*Make it",
    "project fit --plot locked/fan.png": "cannot be written.*Choose another place",
    "project fit --plot folder.png --overwrite": "is a folder.*a file's name",
    "project fit --out mine": "by someone else.*--no-report",
    "report nowhere": "holds no results.*Name the folder",
    "report fit --to mine": "by someone else.*--to OTHER",
    "report fit --to file/new": "file is not a folder.*Name another",
    "report fit --to locked/new": "cannot be written.*Choose another place",
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory, us_data):
    folder = tmp_path_factory.mktemp("stored")
    fit = ramsey.estimate(ramsey.Problem(us_data), starts=1, profile_for=[], calibration=0)
    vars(fit)["implied"] = {}  # tracing these takes a second
    fit_folder = save_results(fit, folder / "fit")
    for name in ("mine", "blocked", "locked", "folder.png"):
        (folder / name).mkdir()
    for name in ("file", "mine/report.html", "blocked/figures"):
        (folder / name).write_text("The user's own.")
    return fit_folder.parent


@pytest.fixture
def no_kernels(monkeypatch):
    def run(*_, **__):
        pytest.fail("A kernel ran before the mistake was found.")

    monkeypatch.setattr("ramsey_est.kernels.entry.run", run)


@pytest.fixture
def place(stored, tmp_path, monkeypatch):
    """The folder `locked` refuses by a mock, since permissions stop neither root nor Windows."""
    write = Path.write_bytes

    def refusing(path, content):
        if "locked" in path.parts:
            raise OSError(errno.EROFS, "Read-only file system")
        return write(path, content)

    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(Path, "write_bytes", refusing)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named_before_any_kernel_runs(place, no_kernels, run_cli, words):
    before = contents(place)
    code, out, err = run_cli(*shlex.split(words))
    assert (code, out) == (2, "")
    assert re.search(MISTAKES[words], err.partition("Error: ")[2], re.DOTALL), err
    assert contents(place) == before


@pytest.mark.parametrize(
    "command", ["estimate --out-of-sample half", "estimate --method mcmc", "test", "sensitivity"]
)
def test_a_fault_that_only_the_kernels_find_leaves_nothing_behind(run_cli, tmp_path, command):
    code, _, err = run_cli(*command.split(), "--fix", "sd_i=0", "--out", tmp_path)
    assert code == 2 and "The likelihood is singular" in err
    assert not contents(tmp_path)


def test_a_problem_is_still_refused_as_it_is_made(us_data):
    with without_compiling():
        deferred = ramsey.Problem(us_data, fixed={"sd_i": 0})
    for build in (deferred.check_likelihood, deferred.changed):
        with pytest.raises(SingularLikelihoodError):
            build()
