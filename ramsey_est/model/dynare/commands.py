"""The options of the commands that compute: estimation, stoch_simul and osr."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.estimated_params import Entry
from ramsey_est.model.dynare.script import Script
from ramsey_est.model.dynare.statements import Statement, names_of
from ramsey_est.model.spec import Estimation

# What changes Dynare's likelihood or estimate, and is not honoured.
_IGNORED = {
    "noconstant": "the steady state is the observables' mean, as Dynare 5 has it too",
    "endogenous_prior": "only the priors of estimated_params count",
    "dsge_var": "the likelihood is the model's own",
    "prior_trunc": "priors are cut at the parameters' bounds alone",
    "use_penalized_objective_for_hessian": "standard errors are from the likelihood itself",
    "load_mh_file": "a chain starts afresh, or from --resume",
    "filter_algorithm": "the filter is Kalman's",
    "harvey_scale_factor": "lik_init=2 starts from ten times the identity",
    "qz_criterium": "a root counts as explosive from 1.000001",
}
_STARTS = (1, 2, 3)


def options_of(statement: Statement | None) -> dict[str, Span]:
    return statement.rest.take_brackets()[0].options() if statement else {}


def is_loglinear(script: Script) -> bool:
    return any("loglinear" in options_of(each) for each in _commands(script))


def higher_order(script: Script) -> Iterator[str]:
    """Warnings for a nonlinear model. stoch_simul asks for second order by default."""
    for each in _commands(script):
        options, name = options_of(each), each.head.text
        usual = "2" if each.keyword == "stoch_simul" else "1"
        order = options["order"].text if "order" in options else usual
        if order != "1":
            yield (
                f"{name} (line {each.head.line}) asks for order={order[:9]}"
                f"{'' if 'order' in options else ', by default'}. The model is solved to first "
                "order, so risk moves neither means nor responses."
            )
        elif each.keyword in ("simul", "perfect_foresight_solver", "extended_path"):
            yield f"{name} (line {each.head.line}) is exact, and this solution is of first order."


def estimation_of(
    script: Script, folder: Path | None, entries: Sequence[Entry]
) -> Estimation | None:
    if not script.kept["estimation"]:
        return None
    options = options_of(script.kept["estimation"][0])
    ignored = [
        f"{name} is not honoured: {why}." for name, why in _IGNORED.items() if name in options
    ]
    lik_init = 3 if "diffuse_filter" in options else _whole(options, "lik_init", 1, ignored)
    if options.get("kalman_algo") and options["kalman_algo"].text in ("3", "4"):
        lik_init = 3
    if lik_init not in _STARTS:
        ignored.append(
            f"lik_init={lik_init} is not honoured: the filter starts as with lik_init=1."
        )
    if script.has_skipped("filter_initial_state"):
        ignored.append(
            "filter_initial_state is not honoured: the filter starts at the steady state."
        )
    if script.kept["heteroskedastic_shocks"] and "heteroskedastic_filter" not in options:
        ignored.append(
            "heteroskedastic_shocks applies here, though Dynare needs heteroskedastic_filter."
        )
    texts = {
        name: options[name].unquoted()
        for name in ("datafile", "mode_file", "xls_sheet", "xls_range")
        if name in options
    }
    return Estimation(
        folder=str(folder.absolute()) if folder else "",
        first_obs=_whole(options, "first_obs", 1, ignored) or 1,
        nobs=_whole(options, "nobs", 0, ignored) or None,
        presample=_whole(options, "presample", 0, ignored),
        prefilter=bool(_whole(options, "prefilter", 0, ignored)),
        lik_init=lik_init if lik_init in _STARTS else 1,
        take_logs="loglinear" in options and "logdata" not in options,
        ignored=tuple(f"In the file's estimation, {text}" for text in ignored),
        order=_in_dynares_order(script, entries),
        **texts,
    )


def _in_dynares_order(script: Script, entries: Sequence[Entry]) -> tuple[tuple[str, str], ...]:
    """Sizes, correlations and then parameters; of each kind, the shocks' before the errors'."""

    def kind(entry: Entry) -> tuple[int, bool]:
        if entry.pair is None:
            return 2, False
        return int(entry.pair[0] != entry.pair[1]), entry.pair[0] not in script.shock_names

    return tuple(
        (",".join(sorted(set(each.pair))) if each.pair else each.name, each.name)
        for each in sorted(entries, key=kind)
    )


def osr_bounds(script: Script, value_of: Callable[[Span], float]) -> dict[str, tuple[float, float]]:
    names = [name.text for each in script.kept["osr_params"] for name, *_ in names_of(each.rest)]
    bounds = dict.fromkeys(names, (-math.inf, math.inf))
    for line in script.body("osr_params_bounds"):
        name, *ends = line.split(",")
        if name.text not in bounds or len(ends) != 2 or not value_of(ends[0]) <= value_of(ends[1]):
            raise line.error("Write one of osr_params, then its lower and its upper bound.")
        bounds[name.text] = value_of(ends[0]), value_of(ends[1])
    return bounds


def _commands(script: Script) -> list[Statement]:
    """The first that computes, and the first estimation."""
    found = [*filter(None, [script.computation]), *script.kept["estimation"][:1]]
    return found[:1] if found[1:] and found[0] is found[1] else found


def _whole(options: Mapping[str, Span], name: str, default: int, ignored: list[str]) -> int:
    if name not in options:
        return default
    numbers = re.findall(r"\d{1,9}", options[name].text)
    if not re.fullmatch(r"\d{1,9}|\[[\d\s,:]*\d\s*\]|\d{1,9}:\d{1,9}", options[name].text):
        raise options[name].error(f"{name} takes a whole number here.")
    if len(numbers) > 1:
        ignored.append(
            f"{name} asks for several samples, and only {name}={numbers[-1]} is estimated."
        )
    return int(numbers[-1])
