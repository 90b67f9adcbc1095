"""Puts the parts of a file together as a `ModelSpec`."""

from __future__ import annotations

import math
from dataclasses import replace

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare import checks
from ramsey_est.model.dynare.algebra import Scope, scalar
from ramsey_est.model.dynare.assignments import Calibration
from ramsey_est.model.dynare.dated import read_dated_sizes, read_floor
from ramsey_est.model.dynare.document import Document, Span
from ramsey_est.model.dynare.equations import ModelBlock
from ramsey_est.model.dynare.estimated_params import (
    INSIDE_UNIT_CIRCLE,
    NON_NEGATIVE,
    UNBOUNDED,
    Request,
    requests,
    settle,
    starting_value,
)
from ramsey_est.model.dynare.script import Script
from ramsey_est.model.dynare.shocks import size_label, standard_deviation
from ramsey_est.model.dynare.statements import names_of
from ramsey_est.model.own_rule import describe_own_rule
from ramsey_est.model.spec import CONSTANT, ModelSpec, loss_weights, map_expressions
from ramsey_est.model.symbolic.expression import ONE, ZERO, evaluate, parameter


def assemble(document: Document, name: str) -> ModelSpec:
    script = Script(document)
    if not script.body("model"):
        raise ModelError(
            f"{document.lines[0].file} has no equations. A model file holds them between "
            "model; and end;. For an example, run: ramsey-est models nk"
        )
    block = ModelBlock(script)
    wanted = _requests(script)
    calibration = Calibration(
        script.assignments,
        script.parameters,
        {r.entry.name: _fallback(r) for r in wanted if r.entry.pair is None},
    )
    sizes = {r.entry.pair: r for r in wanted if r.entry.pair}
    for request in sizes.values():
        calibration.add(request.entry.name, _calibrated_size(script, calibration, request))

    rule = len(block.equations) == len(script.variables)
    spec = ModelSpec(
        name=name,
        source=document.text,
        variables=tuple(script.variables),
        shocks=tuple(script.shock_names),
        equations=tuple(block.equations),
        defaults=calibration.defaults,
        objective=block.objective,
        objective_text=block.objective_text,
        discount=script.discount or ONE,
        instruments=script.instruments,
        covariance=script.shocks.covariance({p: parameter(r.entry.name) for p, r in sizes.items()}),
        observables=tuple(
            dict.fromkeys(n for s in script.kept["varobs"] for n in script.variables_in(s.rest))
        ),
        regime=script.regime or ("rule" if rule else "commitment"),
        labels=script.labels | {r.entry.name: size_label(*pair) for pair, r in sizes.items()},
        description=_description(document),
        needs_default_estimated=not wanted,
    )
    if block.bounds and not rule:
        raise block.bounds[0].error(
            "This file leaves the instrument to the planner, so no equation can give way to a "
            "bound. Write the floor as ramsey_constraints; i > 0; end;."
        )
    floor, dated_sizes = read_floor(script, block.bounds), read_dated_sizes(script, spec.covariance)
    spec = replace(spec, floor=floor, dated_sizes=dated_sizes)
    spec = replace(map_expressions(spec, calibration.resolve), derived=calibration.derived)
    checks.check_file(spec, script, block.places)
    spec, sign_notes = _as_loss(spec)
    spec = _with_requests(spec, script, wanted)
    if rule:
        osr_params = [name.text for s in script.kept["osr_params"] for name, *_ in names_of(s.rest)]
        spec = describe_own_rule(spec, osr_params)
    notes = [
        *sign_notes,
        *checks.caveats(spec, script),
        *script.skipped_note(block.objective.values()),
    ]
    return replace(spec, notes=tuple(notes))


def _description(document: Document) -> str:
    """The first line of words in the comments that open the file."""
    opening = document.text[: len(document.code) - len(document.code.lstrip())]
    lines = (line.strip("/*%=-# \t") for line in opening.splitlines())
    return next((line for line in lines if any(map(str.isalpha, line))), "")


def _requests(script: Script) -> list[Request]:
    """The fields of estimated_params may use parameters, at their calibrated values."""
    if not script.kept["estimated_params"]:
        return []
    calibration = Calibration(script.assignments, script.parameters, {})
    scope = Scope(script.assignments.current)

    def value_of(span: Span) -> float:
        if not span:
            return math.nan
        return calibration.value(scalar(span, scope))

    return requests(script, value_of)


def _fallback(request: Request) -> float:
    """The value of an estimated parameter that the file does not calibrate."""
    start = starting_value(request)
    return start if math.isfinite(start) else (request.lower + request.upper) / 2


def _calibrated_size(script: Script, calibration: Calibration, request: Request) -> float:
    assert request.entry.pair is not None
    first, second = request.entry.pair
    entries = script.shocks.covariances
    sizes = [standard_deviation(entries.get((name, name), ZERO)) for name in (first, second)]
    size = sizes[0]
    if first != second:
        size = entries.get((first, second), ZERO) / (sizes[0] * sizes[1])
        size = script.shocks.correlations.get((first, second), size)
    value = calibration.value(size)
    candidates = [value or math.nan, _fallback(request), 1.0 if first == second else 0.0]
    return next(filter(math.isfinite, candidates))


def _as_loss(spec: ModelSpec) -> tuple[ModelSpec, list[str]]:
    """Files give welfare as often as a loss; the first-order conditions are the same."""
    squares = [w for (a, b), w in spec.objective.items() if a == b != CONSTANT]
    values = evaluate(squares, spec.defaults)
    if not values or max(values) > 0 or min(values) == 0:
        return spec, []
    loss = {pair: -weight for pair, weight in spec.objective.items()}
    note = "The objective is negative, so it is read as welfare: the loss is minus the objective."
    return replace(spec, objective=loss, objective_text=f"-({spec.objective_text})"), [note]


def _with_requests(spec: ModelSpec, script: Script, wanted: list[Request]) -> ModelSpec:
    use_calibration = any(
        "use_calibration" in statement.rest.text
        for statement in script.kept["estimated_params_init"]
    )
    weights = loss_weights(spec)
    estimated = []
    for request in wanted:
        name, pair = request.entry.name, request.entry.pair
        if name not in spec.defaults:
            raise request.entry.place.error(f"{name} has no value. Give it an initial value here.")
        natural = NON_NEGATIVE if name in weights else UNBOUNDED
        if pair:
            natural = NON_NEGATIVE if pair[0] == pair[1] else INSIDE_UNIT_CIRCLE
        estimated.append(settle(request, spec.defaults[name], natural, use_calibration))
    return replace(spec, estimated=tuple(estimated))
