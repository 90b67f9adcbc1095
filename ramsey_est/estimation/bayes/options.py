"""How long to sample, and with how many walkers."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ramsey_est.errors import OptionError
from ramsey_est.estimation.search import MANY_PARAMETERS

THIN = 5  # one step in so many is kept
ROUND = 100  # steps between checkpoints
LEAST_STEPS = 500  # fewer say too little about autocorrelation to stop on
MAX_STORED = 100_000_000  # numbers in the chains
# What can change when a chain resumes. The rest decides the draws themselves.
ADJUSTABLE = ("ess", "steps", "max_steps", "level")


class Stream(IntEnum):
    """Each use of random numbers has its own stream, so none depends on what ran before."""

    ANNEALING = 1
    FITTING = 2
    WARM_UP = 3
    CHOOSING = 4
    SAMPLING = 5
    EVIDENCE = 6
    PRIOR = 7
    PREDICTION = 8


@dataclass(frozen=True)
class Options:
    """The sampler's arguments; see `sample`. `walkers` counts those of one ensemble."""

    walkers: int
    seed: int = 0
    ensembles: int = 4
    ess: int = 1000
    steps: int | None = None
    max_steps: int = 10_000
    level: float = 0.95
    prior_only: bool = False

    @property
    def limit(self) -> int:
        return self.steps or self.max_steps

    def random(self, stream: Stream, ensemble: int = 0, stage: int = 0) -> np.random.Generator:
        key = (int(stream), ensemble, stage)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def check(self, n_parameters: int) -> None:
        ranges = {
            "ensembles": (2, 64),
            "walkers": (max(8, 2 * n_parameters), 2000),
            "ess": (100, 10_000_000),
            "max_steps": (ROUND, 10_000_000),
            **({} if self.steps is None else {"steps": (ROUND, 10_000_000)}),
        }
        for name, (least, most) in ranges.items():
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or not least <= value <= most:
                raise OptionError(
                    f"{name} must be a whole number from {least} to {most:,}, not {value!r}."
                )
        if self.limit % ROUND:
            raise OptionError(f"Steps are taken {ROUND} at a time, so {self.limit} cannot be met.")
        if self.ensembles * self.walkers * self.limit // THIN * (n_parameters + 1) > MAX_STORED:
            raise OptionError(
                f"{self.ensembles} ensembles of {self.walkers} walkers for {self.limit:,} steps "
                f"would keep more than {MAX_STORED:,} numbers. Ask for fewer walkers or steps."
            )
        check_level(self.level)


def default_walkers(n_parameters: int) -> int:
    return max(64, (2 if n_parameters > MANY_PARAMETERS else 4) * n_parameters)


def check_level(level: float) -> None:
    if not isinstance(level, float) or not 0.5 <= level <= 0.999:
        raise OptionError(f"The level must lie from 0.5 to 0.999, as 0.95 does, not {level!r}.")
