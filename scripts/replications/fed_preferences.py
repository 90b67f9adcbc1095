"""The Fed's preferences before Volcker and after his disinflation, and whether it acted optimally.

The default model is fitted under commitment, discretion and a Taylor rule, and then tested. The
full bootstrap takes minutes; if it is interrupted, the same command resumes it.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import harness
import pandas as pd
from harness import Check, Options, Replication, above, below, close
from matplotlib.figure import Figure

import ramsey_est as ramsey
from ramsey_est.model.dynare.reader import parse_model

REGIMES = {
    "commitment": ("Commitment", harness.BLUE, "-"),
    "discretion": ("Discretion", harness.RED, "--"),
    "rule": ("Taylor rule", harness.GREEN, "-."),
}
WEIGHTS = {"lambda_x": "$\\lambda_x$ on the gap", "lambda_i": "$\\lambda_i$ on rate changes"}
RULE = ("rho_r", "phi_pi", "phi_x")
# At phi_pi = 1 determinacy ends. A search converges on a bound, but not on that cliff.
RULE_BOUNDS = {"phi_pi": (1.0001, 10.0)}
# In `hybrid` a response below one has no likelihood, so that model cannot tell if it was.
# Here the rate does not feed back, and the response to expected inflation may take any value.
REACTION = """
var pi x i; varexo e_pi e_x e_i;
parameters a_1 a_2 a_3 b_1 b_2 b_3 rho_1 rho_2 phi_pi phi_x;
a_1 = 0.5; a_2 = 0.3; a_3 = 0.1; b_1 = 1.1; b_2 = -0.2; b_3 = -0.05;
rho_1 = 1; rho_2 = -0.2; phi_pi = 1; phi_x = 0.5;
model(linear);
pi = a_1*pi(-1) + a_2*pi(-2) + a_3*x(-1) + e_pi;
x = b_1*x(-1) + b_2*x(-2) + b_3*pi(-1) + e_x;
i = rho_1*i(-1) + rho_2*i(-2) + (1 - rho_1 - rho_2)*(phi_pi*pi(+1) + phi_x*x(+1)) + e_i;
end;
shocks; var e_pi = 1; var e_x = 1; var e_i = 1; end;
varobs pi x i;
estimated_params;
a_1, 0.5, -2, 2; a_2, 0.3, -2, 2; a_3, 0.1, -2, 2; b_1, 1.1, -2, 2; b_2, -0.2, -2, 2;
b_3, -0.05, -2, 2; rho_1, 1, -2, 2; rho_2, -0.2, -2, 2; phi_pi, 1, -10, 10; phi_x, 0.5, -10, 10;
stderr e_pi, 1, 0, 10; stderr e_x, 1, 0, 10; stderr e_i, 1, 0, 10;
end;
"""
QUICK_TESTS = {"replications": 2, "tests": ("free_rule", "var", "rule"), "starts": 2, "jobs": 1}
GIVENS = "same finding: Givens (2012), abstract"
CLARIDA = "same finding: Clarida, Galí and Gertler (2000), abstract"


@dataclass(frozen=True)
class Era:
    span: str
    fits: Mapping[str, ramsey.Estimate]
    tests: ramsey.OptimalityTests
    reaction: ramsey.Estimate


def checkpoint(start: str, options: Options) -> Path | None:
    return None if options.quick else options.out / f"fed_preferences_{start}_unfinished.json"


def study(start: str, end: str, options: Options) -> Era:
    span, data = f"{start}–{end}", ramsey.load_data(start=start, end=end)
    print(f"Fitting and testing {span}.", file=sys.stderr)
    problems = {regime: ramsey.Problem(data, "hybrid", regime=regime) for regime in REGIMES}
    problems["rule"] = problems["rule"].changed(bounds=RULE_BOUNDS)
    fits = {
        regime: ramsey.estimate(
            problem,
            seed=0,
            profile_for=[] if options.quick and regime != "commitment" else None,
            calibration=40 if options.quick else None,
        )
        for regime, problem in problems.items()
    }
    settings = QUICK_TESTS if options.quick else {"replications": 199, "jobs": options.jobs}
    tests = ramsey.optimality_tests(
        fits["rule"],  # it carries the rule's bounds into the tests
        seed=0,
        checkpoint=checkpoint(start, options),
        progress=not options.quick,
        **settings,
    )
    reaction = ramsey.Problem(data, parse_model(REACTION, "reaction"))
    return Era(span, fits, tests, ramsey.estimate(reaction, starts=8, profile_for=["phi_pi"]))


def likelihoods(era: Era) -> Iterator[Check]:
    for regime, fit in era.fits.items():
        yield harness.against_statsmodels(f"{era.span}, {regime}", fit.problem, fit.params)
    again, label = era.tests.fits["commitment"]["loglike"], f"{era.span}: the tests' own maximum"
    yield close(label, again, era.fits["commitment"].loglike, "the search of the estimate", 0.01)


def findings(early: Era, late: Era) -> Iterator[Check]:
    commitment, discretion = late.fits["commitment"], late.fits["discretion"]
    label = f"{late.span}, discretion: log-likelihood, against commitment's"
    yield above(label, discretion.loglike, commitment.loglike, GIVENS)
    label = f"{late.span}, commitment: lambda_i, against discretion's"
    yield above(label, commitment.params["lambda_i"], discretion.params["lambda_i"], GIVENS)
    before, after = (era.reaction.params["phi_pi"] for era in (early, late))
    yield below(f"{early.span}: the response to expected inflation", before, 1, CLARIDA)
    yield above(f"{late.span}: the response to expected inflation", after, 1, CLARIDA)


def policy_parameters(regime: str, fit: ramsey.Estimate) -> pd.DataFrame:
    names = {"rule": RULE, "reaction": ["phi_pi"]}.get(regime, WEIGHTS)
    table = fit.rounded_table().loc[list(names)]
    if regime != "rule" and not fit.profiles:
        # Wald intervals for the weights are far too narrow to show.
        table = table.assign(
            lower=float("nan"), upper=float("nan"), interval="none", note="not profiled"
        )
    table = table.assign(converged="yes" if fit.converged else "NO")
    return table[["estimate", "lower", "upper", "interval", "converged", "note"]]


def estimates(era: Era) -> pd.DataFrame:
    tables = {regime: policy_parameters(regime, fit) for regime, fit in era.fits.items()}
    tables["reaction function"] = policy_parameters("reaction", era.reaction)
    return pd.concat(tables, names=["regime"])


def by_sample(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["sample"]).reset_index()


def caveats(era: Era, options: Options) -> Iterator[str]:
    for regime, fit in era.fits.items():
        yield f"{era.span}, {regime}: {' '.join(fit.warnings) or 'no warnings.'}"
    if not options.quick:
        yield f"{era.span}, tests: {' '.join([*era.tests.findings, *era.tests.warnings])}"


def draw(eras: list[Era]) -> Figure:
    figure, rows = harness.panels(len(eras), 3)
    for era, (responses, *profiles) in zip(eras, rows, strict=True):
        for regime, fit in era.fits.items():
            label, colour, style = REGIMES[regime]
            path = fit.solution.irf(25)["e_pi"]["i"]
            responses.plot(path, style, color=colour, label=label)
            for axes, name in zip(profiles, WEIGHTS, strict=True):
                if found := fit.profiles.get(name):
                    axes.plot(found.values, found.loglikes - fit.loglike, style, color=colour)
                    cut = {"color": colour, "linestyle": ":", "linewidth": 1}
                    axes.axhline(found.cut - fit.loglike, label=f"95% cut, {label.lower()}", **cut)
        responses.set(xlabel=harness.AFTER_SHOCK, ylabel=harness.RATE)
        responses.set_title(f"{era.span}: cost push of one s.d.")
        responses.legend(frameon=False)
        for axes, weight in zip(profiles, WEIGHTS.values(), strict=True):
            heights = (-5.5, axes.dataLim.ymax + 0.5)
            axes.set(title=f"{era.span}: profile likelihood", xscale="log", ylim=heights)
            axes.set(xlabel=f"Weight {weight}, inflation's being 1", xlim=(1e-5, 1e4))
            axes.set_ylabel("Log-likelihood less its maximum")
            axes.legend(framealpha=0.9, edgecolor="none", loc="lower left", fontsize=8)
    return figure


def replicate(options: Options) -> Replication:
    eras = [study(*sample, options) for sample in harness.SAMPLES]
    # A later run must draw its samples afresh, since the code may have changed.
    for start, _ in harness.SAMPLES:
        if finished := checkpoint(start, options):
            finished.unlink()
    checks = [*(check for era in eras for check in likelihoods(era)), *findings(*eras)]
    columns = [
        "statistic",
        *([] if options.quick else ["pvalue", "mc_error", "failed", "decision"]),
    ]
    tables = {
        "estimates": by_sample({era.span: estimates(era) for era in eras}),
        "tests": by_sample({era.span: era.tests.table()[columns] for era in eras}),
    }
    notes = [note for era in eras for note in caveats(era, options)]
    if options.quick:
        notes.append("The quick form only exercises the bootstrap, so it shows no p-values.")
    title = "7. The Fed's preferences, and the tests of optimality"
    return Replication("fed_preferences", title, checks, draw(eras), tables, notes)


if __name__ == "__main__":
    sys.exit(harness.main([replicate], __doc__))
