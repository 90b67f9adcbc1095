"""A posterior as files: arrays in NumPy's zip format, and the rest in JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from ramsey_est.errors import StorageError
from ramsey_est.estimation.bayes.draws import PosteriorDraws
from ramsey_est.estimation.bayes.mixture import Mixture
from ramsey_est.estimation.bayes.priors import Prior, distribution_of
from ramsey_est.estimation.bayes.run import Run
from ramsey_est.likelihood import Problem
from ramsey_est.model import PriorSpec
from ramsey_est.storage.codec import Decoder, Encoder, from_json, pack, to_json, unpack


def posterior_files(posterior: PosteriorDraws) -> dict[str, bytes]:
    facts = Encoder().encode_fields(posterior, without=["problem", "priors", "run"])
    return {
        "posterior.json": to_json({"priors": describe_priors(posterior.priors), **facts}),
        "chains.npz": pack(names=np.array(posterior.problem.names), **arrays_of(posterior.run)),
    }


def posterior_from(files: Mapping[str, bytes], problem: Problem) -> PosteriorDraws:
    facts = from_json(files["posterior.json"])
    priors, run = priors_from(facts.pop("priors")), run_from(unpack(files["chains.npz"]))
    return Decoder().decode_fields(PosteriorDraws, facts, problem=problem, priors=priors, run=run)


def arrays_of(run: Run) -> dict[str, Any]:
    own = {name: getattr(run, name) for name in ("draws", "log_densities", "positions")}
    return own | {
        f"proposal_{n}": getattr(run.proposal, n) for n in ("weights", "centres", "roots")
    }


def run_from(arrays: Mapping[str, Any]) -> Run:
    proposal = Mixture(*(arrays[f"proposal_{name}"] for name in ("weights", "centres", "roots")))
    return Run(proposal, arrays["positions"], arrays["draws"], arrays["log_densities"])


def describe_priors(priors: Mapping[str, Prior]) -> dict[str, Any]:
    """As they read back from JSON, so that two descriptions can be compared."""
    return from_json(to_json({name: _described(name, prior) for name, prior in priors.items()}))


def priors_from(described: Mapping[str, Any]) -> dict[str, Prior]:
    priors = {}
    for name, entry in described.items():
        spec = Decoder().decode(PriorSpec, entry.get("dynare"))
        if spec is not None:
            distribution = distribution_of(spec)
        elif isinstance(family := getattr(stats, entry["scipy"]), stats.rv_continuous):
            distribution = family(*entry["args"], **entry["kwds"])
        else:
            raise ValueError(f"the prior of {name} is not a distribution")
        priors[name] = Prior(distribution, entry["lower"], entry["upper"], spec)
    return priors


def _described(name: str, prior: Prior) -> dict[str, Any]:
    ends = {"lower": prior.lower, "upper": prior.upper}
    frozen, name_in_scipy = prior.distribution, prior.distribution.dist.name
    if prior.spec is not None:
        return {"dynare": vars(prior.spec), **ends}
    if type(getattr(stats, name_in_scipy, None)) is not type(frozen.dist):
        raise StorageError(
            f"The prior of {name} is not one of scipy.stats' named distributions, so it cannot be "
            "stored without its code. Use a named one, or save posterior.draws yourself."
        )
    return {"scipy": name_in_scipy, "args": frozen.args, "kwds": frozen.kwds, **ends}
