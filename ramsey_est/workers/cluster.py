"""Tasks on a Dask cluster."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any

from ramsey_est.errors import EstimationError, OptionError
from ramsey_est.workers.local import Call, Result

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60


def connect(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise OptionError(
            "A scheduler needs Dask. Install it with pip install dask distributed."
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"No Dask scheduler answers at {address} ({error}). Start one with dask scheduler, "
            "and give the address that it prints."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
    except TimeoutError:
        client.close()
        raise OptionError(
            f"The scheduler at {address} has no worker. Start one with dask worker {address}."
        ) from None
    return client


def on_cluster(
    task: Callable[..., Result], calls: Sequence[Call], client: Client
) -> Generator[Result]:
    """Results as they come. A call carries all that it needs, so a lost one can be run again."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    futures = [
        client.submit(_run_pickled, pickle.dumps((task, call)), pure=False) for call in calls
    ]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    except (KilledWorker, CancelledError, ImportError, OSError) as error:
        raise EstimationError(
            f"The cluster could not finish the work ({error}). Check that the scheduler is up and "
            "that each worker has this version of ramsey-est; a run with --out continues with "
            "--resume."
        ) from None
    finally:
        for future in futures:
            future.release()


def _run_pickled(packed: bytes) -> Any:
    """As bytes, the models are neither searched by Dask nor opened by its scheduler."""
    task, call = pickle.loads(packed)
    return task(*call)
