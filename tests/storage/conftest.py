import multiprocessing
import warnings
from pathlib import Path

import pytest

from ramsey_est.api.loading import load_estimate


@pytest.fixture(scope="session")
def stored():
    """Results in format 1. They are never written anew: every later version must open them."""
    return Path(__file__).parents[1] / "released" / "format_1"


@pytest.fixture(scope="session")
def estimate(stored):
    return load_estimate(stored / "mle")


@pytest.fixture
def forked():
    """Start a function in a copy of this process, which costs no imports."""
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this system cannot fork")

    def start(function):
        process = multiprocessing.get_context("fork").Process(target=function, daemon=True)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            process.start()
        return process

    return start
