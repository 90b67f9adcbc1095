"""Tasks in this process, or on the machine's cores once the work is long enough to repay that."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from ramsey_est.errors import EstimationError

Result = TypeVar("Result")
Call = tuple[Any, ...]


class Workers:
    """Up to `jobs` processes, and never more than there are cores; -1 is all of them.

    None starts before the work has taken, or is expected to take, `patience` seconds.
    """

    def __init__(self, jobs: int, patience: float = 0.0) -> None:
        self._jobs, self._patience, self._began = jobs, patience, time.monotonic()

    def map(self, task: Callable[..., Result], calls: Sequence[Call]) -> list[Result]:
        """`task(*call)` for each call. Every call brings its own random numbers."""
        return list(self.each(task, calls))

    def each(self, task: Callable[..., Result], calls: Sequence[Call]) -> Generator[Result]:
        """As `map`, one result at a time."""
        began = time.monotonic()
        for done, call in enumerate(calls):
            now, left = time.monotonic(), len(calls) - done
            expected = (now - began) / done * left if done >= 2 else 0.0
            worth_it = max(now - self._began, expected) >= self._patience
            if self._jobs != 1 and left > 1 and worth_it:
                yield from _on_cores(task, calls[done:], self._jobs)
                return
            yield task(*call)


def one_thread() -> Any:
    """Threads would fight the other workers, and could change the rounding of a sum."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _on_cores(task: Callable[..., Result], calls: Sequence[Call], jobs: int) -> Generator[Result]:
    from joblib import Parallel, cpu_count, delayed, parallel_config
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    count = min(cpu_count() if jobs == -1 else jobs, cpu_count(), len(calls))
    tied = {"initializer": _die_with_parent, "initargs": (_lifeline()[0],)}
    try:
        with _quiet_cancellation(), ExitStack() as stack:
            with parallel_config("loky", inner_max_num_threads=1, **tied), _deaf_children():
                parallel = Parallel(count, return_as="generator", batch_size=1, pre_dispatch="all")
                results = parallel(delayed(task)(*call) for call in calls)
                stack.callback(_close, results)  # a Ctrl-C that has waited strikes on the next line
            for result in results:  # noqa: UP028 - `yield from` would close it outside the filter
                yield result
    except TerminatedWorkerError:
        raise EstimationError(
            "A worker process was killed, perhaps for lack of memory. Use fewer jobs; a run with "
            "--out continues with --resume."
        ) from None


def _close(results: Generator[Any]) -> None:
    with warnings.catch_warnings(action="ignore"):  # joblib counts the tasks left undone
        results.close()


@contextmanager
def _quiet_cancellation() -> Iterator[None]:
    """When it kills its workers, loky's own thread can look up a task that it has just dropped."""
    usual = threading.excepthook

    def hook(failure: threading.ExceptHookArgs) -> None:
        is_lokys = getattr(failure.thread, "name", "") == "ExecutorManagerThread"
        if not (is_lokys and failure.exc_type is KeyError):
            usual(failure)

    threading.excepthook = hook
    try:
        yield
    finally:
        threading.excepthook = usual


@cache
def _lifeline() -> tuple[Any, Any]:
    """A pipe that only this process could write to. It closes however this process ends."""
    return multiprocessing.Pipe(duplex=False)


def _die_with_parent(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Workers started meanwhile do not hear Ctrl-C even while they import; here it only waits."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):  # starting one of these unblocks the signal
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
