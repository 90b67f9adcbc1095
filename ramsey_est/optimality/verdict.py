"""The tests in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ramsey_est.estimation.fit_check import FitCheck
from ramsey_est.estimation.rate_rise import HARDLY, ON_INFLATION
from ramsey_est.optimality.outcome import POLICY_TESTS, Outcome, RawResults, monte_carlo_error
from ramsey_est.text import in_words

RIVALS = {"discretion": "discretion", "rule": "the simple rule"}
CLEAR_LEAD = 6.0  # in BIC: odds of about 20 to 1
_NAMES = {"commitment": "commitment", **RIVALS}


def comparisons(tests: Mapping[str, Outcome]) -> dict[str, str]:
    found = {}
    for rival in RIVALS:
        pair = [tests[key].rejected for key in (rival, f"{rival}_reverse") if key in tests]
        if len(pair) == 2 and None not in pair:
            outcomes = ("cannot tell", rival, "commitment", "both rejected")
            found[rival] = outcomes[bool(pair[0]) + 2 * bool(pair[1])]
    return found


def conclusion(results: RawResults) -> str:
    if results.joint_pvalue is None or results.level * (results.replications + 1) < 1 - 1e-9:
        return "untested"
    if results.joint_pvalue <= results.level:
        return "rejected"
    alone = any(results.tests[key].rejected for key in POLICY_TESTS if key in results.tests)
    return "mixed" if alone else "not rejected"


def favoured(results: RawResults) -> str | None:
    """The rivals are not tested against each other, so one must lead clearly on BIC."""
    won = comparisons(results.tests)
    for rival in _winners(results):
        lead = [results.fits[other]["bic"] - results.fits[rival]["bic"] for other in won]
        if min(lead) == 0 and (len(_winners(results)) == 1 or max(lead) > CLEAR_LEAD):
            return rival
    unbeaten = set(won.values()) == {"commitment"} and conclusion(results) == "not rejected"
    return "commitment" if unbeaten else None


def check_under(results: RawResults, regime: str) -> FitCheck:
    """It has no parts if an earlier release stored the tests."""
    return FitCheck.from_dict(results.fits.get(regime, {}).get("check"))


def _winners(results: RawResults) -> list[str]:
    return [rival for rival, winner in comparisons(results.tests).items() if winner == rival]


def findings(results: RawResults) -> list[str]:
    lines = [_headline(results), *_policy(results), *_on_request(results)]
    skipped: dict[str, list[str]] = {}
    for key, each in results.tests.items():
        if each.not_run:
            skipped.setdefault(each.not_run, []).append(key)
    return [*lines, *(f"Not run ({', '.join(keys)}): {why}" for why, keys in skipped.items())]


def _headline(results: RawResults) -> str:
    if results.joint_pvalue is None:
        return "No test of policy alone was run, so there is no verdict on Ramsey policy."
    if conclusion(results) == "untested":
        return (
            f"No verdict: with {results.replications} replications no p-value can fall to "
            f"{results.level:g}. Use more."
        )
    error = monte_carlo_error(results.joint_pvalue, results.replications)
    joint = f"p = {results.joint_pvalue:.3f} +/- {error:.3f} for the policy tests together"
    text = {
        "rejected": f"Ramsey policy is rejected in this model of the economy ({joint}).",
        "mixed": "The evidence on Ramsey policy is mixed: some tests reject it, but not once "
        f"their number is allowed for ({joint}).",
        "not rejected": f"Ramsey policy is not rejected ({joint}). That does not show that policy "
        "was optimal.",
    }[conclusion(results)]
    if abs(results.joint_pvalue - results.level) < 2 * error:
        text += " It is a close call that another seed could turn: use more replications."
    if best := favoured(results):
        text += f" Of the regimes compared, the data favour {_NAMES[best]}."
    elif len(_winners(results)) > 1:
        text += " Discretion and the simple rule both do better, and neither clearly leads."
    for regime in [best] if best else _winners(results):
        effect, check = results.fits[regime].get(ON_INFLATION), check_under(results, regime)
        if check.faults:
            text += (
                f" But the fit under {_NAMES[regime]} fails its check: {in_words(check.faults)}."
            )
        elif not check.parts and effect is not None and abs(effect) < HARDLY:
            # The stored effect is that of a policy shock, and keeps the words that it had.
            text += (
                f" But in the fit under {_NAMES[regime]} policy can hardly move inflation (by "
                f"{abs(effect):.1g} for a point of the rate), so it says little of what the "
                "bank wants."
            )
    return text


def _p(outcome: Outcome) -> str:
    return f"p = {outcome.pvalue:.3f}"


def _policy(results: RawResults) -> Iterator[str]:
    run = {key: each for key, each in results.tests.items() if not each.not_run}
    if test := run.get("free_rule"):
        yield (
            f"A free rule in the same economy fits better than any non-negative weights allow "
            f"({_p(test)})."
            if test.rejected
            else f"A free rule in the same economy does not fit clearly better ({_p(test)})."
        )
    for rival, winner in comparisons(results.tests).items():
        name = RIVALS[rival]
        finding = {
            rival: f"commitment is rejected and {name} is not",
            "commitment": f"{name} is rejected and commitment is not",
            "both rejected": "both are rejected, for each misses something that the other explains",
            "cannot tell": "neither is rejected, so the data cannot tell them apart",
        }[winner]
        yield (
            f"Commitment or {name}: {finding} ({_p(run[rival])} for commitment, "
            f"{run[f'{rival}_reverse'].pvalue:.3f} for {name})."
        )
    if (test := run.get("full_commitment")) and (q := results.q):
        yield (
            f"Full commitment is {test.decision} against quasi-commitment ({_p(test)}). Promises "
            f"are kept with probability {q['estimate']:.2f} a period ({1 - results.level:.0%} "
            f"interval {q['lower']:.2f} to {q['upper']:.2f})."
        )
    if test := run.get("var"):
        yield (
            f"The model is {test.decision} against {test.against} ({_p(test)}). This tests the "
            "economy and policy jointly"
        ) + (
            ": the fault may lie in either, and a wrong economy can mislead the other tests."
            if test.rejected
            else "."
        )


def _on_request(results: RawResults) -> Iterator[str]:
    if (test := results.tests.get("restriction")) and not test.not_run:
        yield f"The restriction {test.null} is {test.decision} ({_p(test)})."
    if (test := results.tests.get("stable_preferences")) and (change := results.preference_change):
        shifts = "; ".join(
            f"{name} {value:.3g} before and {change['after'][name]:.3g} after"
            for name, value in change["before"].items()
        )
        when = "The likeliest date is" if change["searched"] else "The date tested is"
        yield (
            f"Stable preferences are {test.decision} ({_p(test)}). {when} {change['date']}: "
            f"{shifts}. The economy is assumed not to change."
        )
    factors = {name: fit.get("log_bayes_factor") for name, fit in results.fits.items()}
    if listed := [
        f"{n} {x:+.1f}" for n, x in factors.items() if x is not None and n != "commitment"
    ]:
        yield (
            f"Log Bayes factors over commitment: {', '.join(listed)}. Above zero favours the "
            "rival. They depend on the priors, and play no part in the verdict."
        )
    if results.weight_set:
        yield results.weight_set["finding"]
    if results.counterfactual:
        yield f"{results.counterfactual['finding']} {results.counterfactual['description']}"
