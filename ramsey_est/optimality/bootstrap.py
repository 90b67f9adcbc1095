"""Run replications here, on all cores or on a Dask cluster, with the same result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from ramsey_est.optimality.battery import Battery, Replication
from ramsey_est.optimality.fits import Fit, stream_number
from ramsey_est.progress import progress
from ramsey_est.workers.cluster import on_cluster
from ramsey_est.workers.local import Call, Workers, one_thread

if TYPE_CHECKING:
    from distributed import Client

BATCH = 4  # replications in one task: enough to repay sending the models

Batch = tuple[str, dict[int, Replication]]
Replications = dict[str, dict[int, Replication]]


class Journal:
    """Where finished replications wait out an interruption. This one keeps none."""

    def open(self, battery: Battery, seed: int) -> Replications:
        """The replications of this run that are done already."""
        return {}

    def keep(self, done: Replications, now: bool = False) -> None:
        """Note the progress; unless `now`, only if that is due."""


def run_replications(
    battery: Battery,
    nulls: Mapping[str, Fit],
    count: int,
    seed: int,
    jobs: int,
    client: Client | None,
    journal: Journal,
    show: bool,
) -> Replications:
    """`count` replications under each null, less those that the journal holds."""
    kept = journal.open(battery, seed)
    done = {world: kept.get(world, {}) for world in nulls}
    tasks: list[Call] = []
    for world, null in nulls.items():
        left = [index for index in range(count) if index not in done[world]]
        tasks += [
            (battery, world, null, seed, left[at : at + BATCH]) for at in range(0, len(left), BATCH)
        ]
    batches = Workers(jobs).each(_run, tasks) if client is None else on_cluster(_run, tasks, client)
    with progress("Bootstrapping", count * len(nulls), show) as report, closing(batches):
        try:
            for world, batch in batches:
                done[world].update(batch)
                journal.keep(done)
                report(sum(index < count for each in done.values() for index in each))
        finally:
            journal.keep(done, now=True)
    return done


def _run(battery: Battery, world: str, null: Fit, seed: int, indices: Sequence[int]) -> Batch:
    keys, stream = battery.keys_under(world), stream_number(world)
    with one_thread():
        return world, {i: battery.replicate(null, (seed, stream, i), keys) for i in indices}
