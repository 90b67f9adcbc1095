"""Warm up, then sample until the chains have converged."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ramsey_est.errors import OptionError
from ramsey_est.estimation.bayes import caveats
from ramsey_est.estimation.bayes.diagnostics import Diagnostics, diagnose
from ramsey_est.estimation.bayes.draws import PosteriorDraws
from ramsey_est.estimation.bayes.ensemble import advance
from ramsey_est.estimation.bayes.evidence import evidence
from ramsey_est.estimation.bayes.options import (
    LEAST_STEPS,
    ROUND,
    THIN,
    Options,
    Stream,
    default_walkers,
)
from ramsey_est.estimation.bayes.priors import Prior, priors_for
from ramsey_est.estimation.bayes.run import Run
from ramsey_est.estimation.bayes.target import Target
from ramsey_est.estimation.bayes.warmup import STAGES, warm_up
from ramsey_est.likelihood import Problem
from ramsey_est.progress import progress as progress_bar
from ramsey_est.workers.local import Workers, one_thread

_SECONDS_WORTH_WORKERS = 15.0  # each worker spends a few seconds on imports
_GROWTH = 1.2  # of the chains, from one check of convergence to the next


@dataclass(frozen=True, eq=False)
class Progress:
    """What was asked for, and how far it has got. `run` is None until the warm-up has ended.

    `chosen` names the priors that are not the model's.
    """

    priors: Mapping[str, Prior]
    chosen: tuple[str, ...]
    options: Options
    command: str | Sequence[str] | None
    run: Run | None = None
    finished: PosteriorDraws | None = None  # set if nothing is left to do


def starting(
    problem: Problem,
    priors: Mapping[str, Any] | None,
    given: Mapping[str, Any],
    command: str | Sequence[str] | None = None,
) -> Progress:
    """A run that has yet to begin, with the `given` options and the defaults for the rest."""
    if not problem.names:
        raise OptionError("Every parameter is fixed, so there is nothing to sample. Free one.")
    options = Options(**{"walkers": default_walkers(len(problem.names)), **given})
    options.check(len(problem.names))
    return Progress(priors_for(problem, priors), tuple(priors or ()), options, command)


def run_chains(
    problem: Problem, state: Progress, jobs: int, keep: Callable[[Progress], None], show: bool
) -> PosteriorDraws:
    """Carry on from `state`. `keep` is shown the progress after each round."""
    with one_thread():
        return _finish(problem, state, Workers(jobs, _SECONDS_WORTH_WORKERS), keep, show)


def _finish(
    problem: Problem,
    state: Progress,
    workers: Workers,
    keep: Callable[[Progress], None],
    show: bool,
) -> PosteriorDraws:
    options, run = state.options, state.run
    target = Target(problem.likelihood, state.priors, options.prior_only)
    if run is None:
        with progress_bar("Warming up", STAGES, show) as report:
            run = warm_up(problem, target, options, workers, report)
    label = f"Sampling from step {run.steps}" if run.steps else "Sampling"
    with progress_bar(label, _next_check(run.steps, options), show) as report:
        run, diagnostics = _converge(
            target, run, options, workers, lambda run: keep(replace(state, run=run)), report
        )
    with progress_bar("Computing the marginal likelihood and the checks", 2, show) as report:
        found = evidence(target, run, options.random(Stream.EVIDENCE))
        report(1)
        posterior = PosteriorDraws(
            problem, state.priors, options, run, diagnostics, found, state.chosen
        )
        posterior = replace(posterior, flags=caveats.flags_for(posterior))
        return replace(posterior, warnings=tuple(caveats.warnings_for(posterior)))


def _converge(
    target: Target,
    run: Run,
    options: Options,
    workers: Workers,
    keep: Callable[[Run], None],
    report: Callable[..., None],
) -> tuple[Run, Diagnostics]:
    """Checks fall at steps that the options fix, so an interruption cannot change the outcome."""
    goal, planned, detail = _next_check(run.steps, options), 0, ""
    while True:
        while run.steps < goal:
            keep(run)
            run = _one_round(target, run, options, workers)
            report(run.steps, max(goal, planned), detail)
        checks = diagnose(run.draws, run.log_densities)
        if run.steps >= options.limit or checks.reach(options.ess):
            return run, checks
        goal = _next_check(run.steps + 1, options)
        planned = min(int(run.steps * options.ess / max(checks.least_ess, 1)), options.limit)
        detail = f"(ESS {checks.least_ess:,.0f} of {options.ess:,}, R-hat {checks.rhat.max():.3f})"


def _next_check(steps: int, options: Options) -> int:
    check = options.steps or LEAST_STEPS
    while check < steps:
        check = ROUND * math.ceil(check * _GROWTH / ROUND)
    return min(check, options.limit)


def _one_round(target: Target, run: Run, options: Options, workers: Workers) -> Run:
    calls = [
        (
            target,
            run.proposal,
            at,
            ROUND // THIN,
            THIN,
            options.random(Stream.SAMPLING, k, run.steps),
        )
        for k, at in enumerate(run.positions)
    ]
    stretches = workers.map(advance, calls)
    positions = np.array([stretch.positions for stretch in stretches])
    return Run(
        run.proposal,
        positions[:, -1].copy(),
        np.concatenate([run.draws, target.coordinates.to_parameters(positions)], axis=1),
        np.concatenate([run.log_densities, [each.log_densities for each in stretches]], axis=1),
    )
