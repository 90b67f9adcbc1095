"""The tests that apply to one problem, ready to run on the data or on any sample like them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ramsey_est.errors import OptionError, RamseyError, SolutionError
from ramsey_est.estimation.search import typical_curvature
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.model.first_order import first_order_form
from ramsey_est.optimality import hypotheses
from ramsey_est.optimality.breaks import candidate_periods, stability
from ramsey_est.optimality.fits import STARTS, Fit, Fits, random_stream
from ramsey_est.optimality.hypotheses import Hypothesis
from ramsey_est.optimality.innovations import from_innovations, innovations
from ramsey_est.optimality.structural_form import system_at
from ramsey_est.search.local import Curvature
from ramsey_est.solver.structure import Structure

TESTS = ("free_rule", "var", "discretion", "rule", "full_commitment")
BOOTSTRAPS = ("parametric", "resample")
# What a sample can do to a fit. Anything else is a fault in the program, and is not caught.
FAILURES = (RamseyError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Replication:
    """The statistics of one artificial sample. `failures` says why any is missing."""

    statistics: dict[str, float]
    failures: dict[str, str]
    unconverged: list[str]


@dataclass(frozen=True, eq=False)
class Battery:
    """`not_run` gives the reason for each of the `hypotheses` that does not apply."""

    problems: Mapping[str, Problem]
    hypotheses: Mapping[str, Hypothesis]
    not_run: Mapping[str, str]
    starts: int = STARTS
    bootstrap: str = "parametric"
    anchors: Mapping[str, Mapping[str, Array]] | None = None  # under each null, see `Fits`
    guides: Mapping[str, Curvature | None] | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        tests: Collection[str] = TESTS,
        rule: str | None = None,
        restrictions: Sequence[str] = (),
        break_date: str | None = None,
        var_lags: int | None = None,
    ) -> Battery:
        """`problem` may be under any regime. If under a rule, that rule is the rival."""
        if unknown := [key for key in tests if key not in TESTS]:
            raise OptionError(f"{unknown[0]!r} is not a test. Choose from {', '.join(TESTS)}.")
        ramsey = _under(problem, "commitment")
        problems = {"commitment": ramsey}
        not_run: dict[str, str] = {}
        needs = {"discretion": "discretion", "rule": "rule", "full_commitment": "quasi"}
        for key, regime in needs.items():
            # Quasi-commitment's search starts from the fit under discretion.
            if key in tests or (key == "discretion" and "full_commitment" in tests):
                try:
                    problems[regime] = _rival(problem, ramsey, regime, rule)
                except RamseyError as error:
                    if regime == "rule" and rule is not None:
                        raise
                    not_run |= dict.fromkeys((key, f"{key}_reverse"), str(error))
        listed = [
            each
            for each in _tabled(problems, var_lags)
            if each.key.removesuffix("_reverse") in tests
        ]
        if restrictions:
            problems |= {
                "restricted": restricted_problem(ramsey, restrictions),
                "unrestricted": ramsey,
            }
            null, against = " and ".join(restrictions), "commitment without it"
            listed.append(
                Hypothesis("restriction", null, against, "restricted", hypotheses.restriction)
            )
        if break_date is not None:
            periods = candidate_periods(ramsey, break_date)
            when = "an unknown date" if len(periods) > 1 else ramsey.data.index[periods[0]]
            texts = ("Commitment with constant weights", f"a change in the weights at {when}")
            statistic = partial(stability, periods)
            listed.append(Hypothesis("stable_preferences", *texts, "commitment", statistic))
        keyed = {each.key: each for each in listed}
        not_run = {key: why for key, why in not_run.items() if key in keyed}
        smooth = problems if ramsey.spec.floor is None else {}
        guides = {name: typical_curvature(each) for name, each in smooth.items()}
        return cls(problems, keyed, not_run, guides=guides)

    def keys_under(self, world: str) -> list[str]:
        """The tests that apply and whose null is the fit called `world`."""
        return [k for k, h in self.hypotheses.items() if h.world == world and k not in self.not_run]

    def without(self, reasons: Mapping[str, str]) -> Battery:
        return replace(self, not_run={**self.not_run, **reasons})

    def fits(self, seed: Sequence[int], sample: Array | None = None, world: str = "") -> Fits:
        """The fits of `sample`, or else of the data, from any anchors of that `world`."""
        sample = self.problems["commitment"].data.to_numpy() if sample is None else sample
        anchors = (self.anchors or {}).get(world)
        return Fits(self.problems, sample, seed, self.starts, anchors, self.guides)

    def replicate(self, null: Fit, seed: Sequence[int], keys: Sequence[str]) -> Replication:
        """Draw one sample from `null`, and treat it exactly as the data were treated."""
        found = Replication({}, {}, [])
        random = np.random.default_rng(random_stream(seed, "sample"))
        if self.bootstrap == "resample":
            sample = resampled(null, random)
        else:
            try:
                sample = null.sampler(random, 1)[0]
            except SolutionError as error:
                return Replication({}, dict.fromkeys(keys, str(error)), [])
        fits = self.fits(seed, sample, self.hypotheses[keys[0]].world if keys else "")
        for key in keys:
            fits.used.clear()
            try:
                value = self.hypotheses[key].statistic(fits).value
            except FAILURES as error:
                found.failures[key] = str(error)
                continue
            if not np.isfinite(value):
                found.failures[key] = "The statistic is not finite."
                continue
            found.statistics[key] = value
            if not all(fits[name].search.converged for name in tuple(fits.used)):
                found.unconverged.append(key)
        return found


def resampled(null: Fit, random: np.random.Generator) -> Array:
    """A sample built from the fit's own standardised surprises, drawn with replacement.

    They are centred and whitened first, so that the null holds in the samples though it may fail
    in the data.
    """
    system, explained = system_at(null.problem, null.point)
    filtered = innovations(system, explained)
    first = null.problem.settled - null.problem.burn
    pool = filtered.standardised[first:][~np.isnan(explained[first:]).any(axis=1)]
    pool = pool - pool.mean(axis=0)
    pool = np.linalg.solve(np.linalg.cholesky(pool.T @ pool / len(pool)), pool.T).T
    drawn = from_innovations(system, filtered, random.choice(pool, len(explained)))
    sample = null.problem.data.to_numpy(copy=True)
    sample[len(sample) - len(drawn) :] = np.where(np.isnan(explained), np.nan, drawn)
    return sample


def _under(problem: Problem, regime: str, rule: str | None = None) -> Problem:
    return problem if problem.spec.regime == regime and not rule else problem.under(regime, rule)


def _rival(problem: Problem, ramsey: Problem, regime: str, rule: str | None) -> Problem:
    if regime == "rule":
        return _under(problem, regime, rule)
    if not Structure.of(first_order_form(ramsey.spec)).led:
        raise OptionError(
            "Nobody in this model looks ahead, so commitment and discretion are the same policy."
        )
    if regime == "quasi" and ramsey.spec.floor is not None:
        raise OptionError("Quasi-commitment, its alternative, is not supported with a floor.")
    rival = _under(problem, regime)
    q = rival.spec.keep_probability
    if regime == "quasi" and (q not in rival.names or rival.upper[rival.names.index(q)] != 1):
        raise OptionError(f"{q} is fixed or bounded away from 1. Leave it free.")
    return rival


def restricted_problem(ramsey: Problem, restrictions: Sequence[str]) -> Problem:
    held = ramsey.changed(restrictions=(*ramsey.settings.restrictions, *restrictions))
    if len(ramsey.names) - len(held.names) != len(restrictions):
        raise OptionError(
            "A restriction to test must tie down a parameter that is estimated: one of "
            f"{', '.join(ramsey.names)}. To estimate another, give it bounds."
        )
    return held


def _tabled(problems: Mapping[str, Problem], var_lags: int | None) -> Iterator[Hypothesis]:
    yield Hypothesis(
        "free_rule",
        "Policy is Ramsey for some non-negative weights",
        "the same economy with a free rule and anchor",
        "commitment",
        hypotheses.free_rule,
    )
    exact = hypotheses.exact_var_lags(problems["commitment"])
    lags = var_lags or exact or hypotheses.APPROXIMATING_LAGS
    yield Hypothesis(
        "var",
        "The restrictions on the step 5 VAR hold",
        f"an unrestricted VAR({lags}){' in ordinary periods' * problems['commitment'].is_dated}",
        "commitment",
        partial(hypotheses.var, lags, exact is not None and lags >= exact),
    )
    text = f"the rule {problems['rule'].spec.rule_text}".strip() if "rule" in problems else "a rule"
    for key, null, against in (
        ("discretion", "Discretion", "discretion"),
        ("rule", "The rule", text),
    ):
        ratio = partial(hypotheses.rival, "commitment", key)
        yield Hypothesis(key, "Commitment", against, "commitment", ratio)
        ratio = partial(hypotheses.rival, key, "commitment")
        yield Hypothesis(f"{key}_reverse", null, "commitment", key, ratio)
    yield Hypothesis(
        "full_commitment",
        "Promises are always kept (q = 1)",
        "quasi-commitment",
        "commitment",
        hypotheses.full_commitment,
    )
