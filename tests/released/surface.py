"""Describes the public interface. `python tests/released/surface.py` prints it, at a release."""

import contextlib
import dataclasses
import inspect
import io
import json
from importlib import import_module

import typer

PACKAGES = ["", ".model", ".solver", ".data", ".likelihood", ".optimality", ".plots", ".report"]
PACKAGES += [".analysis", ".storage"]
# Classes that no `__all__` lists, but that users are handed or that the manual names.
ALSO = {
    "ramsey_est.estimation.response_bands": ["response_bands"],
    "ramsey_est.estimation.results": ["RamseyResults"],
    "ramsey_est.estimation.history": ["History"],
    "ramsey_est.estimation.summary": ["Summary"],
    "ramsey_est.estimation.search": ["Search"],
    "ramsey_est.estimation.profile": ["Profile"],
    "ramsey_est.estimation.bayes.priors": ["Prior"],
    "ramsey_est.cli": ["main"],
}
RUNS = {
    "solve": "solve hybrid --compare --frontier lambda_x --horizon 2",
    "best rule": "solve nk --best-rule --horizon 2",
    "mle": "estimate --model phillips --starts 4 --calibration 20",
    "mcmc": "estimate --model phillips --method mcmc --steps 100 --ensembles 2 --walkers 8",
    "test": "test --replications 1 --starts 1 --jobs 1 --counterfactual --break 1995Q1",
}


def parameters(function):
    """[name, kind, the default's text or None] for each parameter; None if there is no telling."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, _text(p.default)] for p in listed]


def _text(default):
    if default is inspect.Parameter.empty:
        return None
    return type(default).__name__ if " object at " in repr(default) else repr(default)


def described(value):
    if not inspect.isclass(value):
        return {"parameters": parameters(value) if inspect.isfunction(value) else None}
    ours = [base for base in value.__mro__ if base.__module__.startswith("ramsey_est")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    members = {name: getattr(value, name, None) for name in sorted(names)}
    return {
        "parameters": parameters(value),
        "members": {n: parameters(m) if inspect.isroutine(m) else None for n, m in members.items()},
    }


def names():
    errors = vars(import_module("ramsey_est.errors"))
    listed = {f"ramsey_est{p}": import_module(f"ramsey_est{p}").__all__ for p in PACKAGES}
    listed |= ALSO | {"ramsey_est.errors": [name for name in errors if name[0].isupper()]}
    return {
        f"{module}:{name}": described(getattr(import_module(module), name))
        for module, found in listed.items()
        for name in found
    }


def flags():
    from ramsey_est.cli import build_app

    return {
        f"{name} {word}": [repr(option.default), bool(option.multiple)]
        for name, command in typer.main.get_command(build_app()).commands.items()
        for option in command.params
        for word in (
            [*option.opts, *option.secondary_opts]
            if option.param_type_name == "option"
            else ["(argument)"]
        )
    }


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, f"{prefix}[]")}
    if not isinstance(value, dict):
        return set()
    below = (key_paths(item, f"{prefix}.{key}") for key, item in value.items())
    return {f"{prefix}.{key}" for key in value}.union(*below)


def json_keys(run):
    from ramsey_est.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main([*RUNS[run].split(), "--json"])
    return sorted(key_paths(json.loads(printed.getvalue())))


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags(), "json": {run: json_keys(run) for run in RUNS}}
    blocks = []
    for part, found in parts.items():  # one entry a line
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(found[key])}" for key in found)
        blocks.append(f'"{part}": {{\n{lines}\n}}')
    print("{\n" + ",\n".join(blocks) + "\n}")
