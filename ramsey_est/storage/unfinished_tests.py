"""What a running bootstrap keeps in its checkpoint, so that no replication is repeated."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import asdict

from ramsey_est import __version__
from ramsey_est.errors import RamseyWarning
from ramsey_est.optimality.battery import Battery, Replication
from ramsey_est.optimality.bootstrap import Journal, Replications
from ramsey_est.storage.checkpoint import Checkpoint, Content, check_same_run
from ramsey_est.storage.folder import reading
from ramsey_est.storage.problems import difference, fingerprint


class KeptReplications(Journal):
    """Refuses a checkpoint that is another run's."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        self._run: dict[str, str] = {}

    def open(self, battery: Battery, seed: int) -> Replications:
        done: Replications = {}
        if (path := self._checkpoint.path) is None:
            return done
        self._run = _identity(battery, seed)
        if (kept := self._checkpoint.read()) is not None:
            with reading(path):
                outdated = self._is_outdated(battery, kept[0]["run"])
                if not outdated:
                    check_same_run(path, self._run, kept[0]["run"])
                done = {
                    world: {int(index): Replication(**each) for index, each in found.items()}
                    for world, found in kept[0]["replications"].items()
                    if not (outdated and world == "commitment")
                }
        self.keep(done, now=True)  # a place that cannot be written is refused before the work
        return done

    def keep(self, done: Replications, now: bool = False) -> None:
        def content() -> Content:
            stored = {
                world: {str(index): asdict(each) for index, each in found.items()}
                for world, found in done.items()
            }
            return {"run": self._run, "replications": stored}, {}

        self._checkpoint.write(content, now)

    def _is_outdated(self, battery: Battery, stored: Mapping[str, str]) -> bool:
        """Whether it is this run, begun under quasi-commitment's old likelihood."""
        if "quasi" not in battery.problems or not difference(self._run, stored):
            return False
        old = str(fingerprint(battery.problems["quasi"].changed(lapses=False)))
        if difference(self._run | {"model (quasi)": old}, stored):
            return False
        warnings.warn(
            "The stored replications under commitment used the old likelihood of quasi-commitment, "
            "so they are drawn again.",
            RamseyWarning,
            stacklevel=2,
        )
        return True


def _identity(battery: Battery, seed: int) -> dict[str, str]:
    tests = [(key, each.null, each.against) for key, each in battery.hypotheses.items()]
    return {
        "version of ramsey-est": __version__,
        "seed": str(seed),
        "bootstrap": battery.bootstrap,
        "choice of tests": str(tests),
        **fingerprint(battery.problems["commitment"]),
        **{f"model ({name})": str(fingerprint(each)) for name, each in battery.problems.items()},
        "number of starts": str(battery.starts),
    }
