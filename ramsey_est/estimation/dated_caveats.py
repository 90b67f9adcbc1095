"""What must be said of particular dates: wild forecast errors, and doubts about the floor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ramsey_est.errors import SolutionError
from ramsey_est.kernels.plan import HORIZON
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.model.changes.dated import floor_in_words

WILD = 4.5  # standard deviations: one sample of 170 quarters in 300 has such an error by chance
_MOST_NAMED = 6
_LONGER = 4  # times the horizon


def dated_caveats(problem: Problem, point: Array) -> Iterator[str]:
    if not problem.is_dated:
        return
    found, dates = problem.likelihood.errors(point), problem.data.index.astype(str)
    sizes = np.nan_to_num(found.errors[0] / np.sqrt(found.variances[0].clip(1e-300)))
    censored, rate = problem.likelihood.censored, problem.likelihood.rate
    sizes[censored, rate] = sizes[censored, rate].clip(max=0)  # a deep shadow rate is no surprise
    worst = abs(sizes).max(axis=1)
    wild = [t for t in np.argsort(-worst)[:_MOST_NAMED] if worst[t] > WILD]
    if wild:
        listed = ", ".join(
            f"{dates[t]} ({problem.data.columns[abs(sizes[t]).argmax()]}, {worst[t]:.1f})"
            for t in sorted(wild)
        )
        yield (
            f"Forecast errors are wildly out in {listed}, in standard deviations, and may drive "
            f"the estimates. Check the data, or add --outliers {dates[wild[0]]}."
        )
    if problem.spec.floor is not None:
        yield from _of_the_floor(problem, point, dates[found.misses[0] > 0].tolist())


def _of_the_floor(problem: Problem, point: Array, unsettled: list[str]) -> Iterator[str]:
    if problem.settings.floor is None:
        yield (
            f"The file's floor, {floor_in_words(problem.spec)}, is read in the data's units. If it "
            "is a deviation from the steady state, give its level with --floor."
        )
    if not problem.likelihood.censored.any():
        yield "The rate is never at the floor in this sample. Check that it is in the data's units."
    if unsettled:
        named = ", ".join(unsettled[:_MOST_NAMED]) + " and later" * (len(unsettled) > _MOST_NAMED)
        yield (
            f"In {named} no expected spell at the floor agrees with the data that it filters, or "
            "only a self-fulfilling one. The closest other is used, at a cost in likelihood."
        )
    if problem.spec.regime != "commitment":
        yield (
            "Under this regime a floor gives the likelihood many summits, and another seed may "
            "end on a higher one. Compare a few."
        )
    try:
        problem.draw(point, np.random.default_rng(0))
    except SolutionError as error:
        yield f"Distrust this estimate. {error}"
    try:
        spells = problem.dated_law(point, horizon=_LONGER * HORIZON).spells
        assert spells is not None
        gap = abs(spells.terms.sum() - problem.likelihood.value(point))
    except SolutionError:
        gap = np.inf
    if gap > problem.likelihood.resolution:
        change = f"changes by {gap:.1f}" if np.isfinite(gap) else "does not exist"
        yield (
            f"Distrust this estimate: it leans on the floor's being foreseen for {HORIZON} periods "
            f"only. With {_LONGER * HORIZON} the log-likelihood {change}."
        )
