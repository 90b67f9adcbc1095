"""Cuts a model file into Dynare statements, blocks, assignments and MATLAB lines."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass

from ramsey_est.model.dynare.document import Document, Span
from ramsey_est.model.dynare.limits import MAX_STATEMENTS
from ramsey_est.model.names import NAME


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words("var varexo varexo_det parameters predetermined_variables")
# `steady`, `check` and `resid` are not among these: files often give their shocks after them.
COMPUTING = _words(
    """stoch_simul estimation ramsey_policy discretionary_policy osr simul extended_path
    perfect_foresight_solver identification dynare_sensitivity sensitivity calib_smoother
    method_of_moments forecast occbin_solver"""
)
_COMMANDS = (DECLARATIONS | COMPUTING) | _words(
    """varobs planner_objective planner_discount ramsey_model osr_params model_local_variable
    steady check resid model_info model_diagnostics perfect_foresight_setup trend_var
    log_trend_var change_type external_function load_params_and_steady_state sigma_e
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition rplot
    conditional_forecast evaluate_planner_objective model_remove var_remove model_options"""
)
_BLOCKS = _words(
    """model steady_state_model shocks mshocks initval endval histval estimated_params
    estimated_params_init estimated_params_bounds estimated_params_remove optim_weights
    osr_params_bounds observation_trends deterministic_trends ramsey_constraints verbatim
    occbin_constraints homotopy_setup conditional_forecast_paths moment_calibration
    irf_calibration shock_groups matched_moments epilogue filter_initial_state model_replace
    heteroskedastic_shocks svar_identification generate_irfs init2shocks"""
)
_OPENING = re.compile(rf"[\s;]*({NAME})?(\s*=(?!=))?")
_BLOCK_END = re.compile(r"(?<!\w)end\s*;", re.IGNORECASE)
# Inside square brackets a ; or a new line only ends a row.
_TO_A_SEMICOLON = re.compile(r"(?:[^;\n\[]|\[[^\[\]=]*+\]|\[)*+;")
_MATLAB_LINE = re.compile(r"(?:[^\n]*\.\.\.[ \t]*\n)*[^\n]*")


@dataclass(frozen=True)
class Statement:
    """`keyword` is a Dynare word in lower case, "=" for an assignment, or "" for MATLAB."""

    keyword: str
    head: Span  # the first word
    rest: Span  # from there to the semicolon; of an assignment, the right side
    body: tuple[Span, ...] = ()


def statements(
    document: Document, parameters: Container[str], matlab_only: bool = False
) -> Iterator[Statement]:
    """Each statement in turn. As in Dynare, a line that opens with no known word is MATLAB.

    `parameters` is consulted as the statements are consumed, so it may grow meanwhile.
    """
    whole = Span(document, 0, len(document.mask))
    position = count = 0
    while (opening := _OPENING.match(document.mask, position)) and (
        opening[1] or opening.end() < whole.end
    ):
        start = opening.start(1) if opening[1] else opening.end()
        word = opening[1] or ""
        head, keyword = whole.cut(start, start + len(word)), "" if matlab_only else word.lower()
        if opening[2] and word in parameters:
            position = _semicolon(head)
            statement = Statement("=", head, whole.cut(opening.end(), position))
        elif ((keyword in _COMMANDS or keyword in _BLOCKS) and not opening[2]) or word == "Sigma_e":
            position = _semicolon(head)
            rest = whole.cut(head.end, position)
            body: tuple[Span, ...] = ()
            if keyword in _BLOCKS:
                body, position = _block(head, position + 1)
            statement = Statement(keyword, head, rest, body)
        else:
            position = _matlab_end(document.mask, start)
            if word and opening[2]:
                statement = Statement("=", head, whole.cut(min(opening.end(), position), position))
            else:
                statement = Statement("", head, whole.cut(head.end, position))
        count += 1 + len(statement.body)
        if count > MAX_STATEMENTS:
            raise head.error(f"The file passes the limit of {MAX_STATEMENTS:,} statements.")
        yield statement


def _semicolon(head: Span) -> int:
    position = head.document.mask.find(";", head.end)
    if position < 0:
        raise head.error("This statement never ends. Close it with a ;.")
    return position


def _matlab_end(mask: str, start: int) -> int:
    """The end of the line's first statement, so that `a = 1; beta = a;` sets the parameter."""
    semicolon = _TO_A_SEMICOLON.match(mask, start)
    if semicolon:
        return semicolon.end() - 1
    line = _MATLAB_LINE.match(mask, start)
    assert line is not None
    return line.end()


def _block(head: Span, start: int) -> tuple[tuple[Span, ...], int]:
    document = head.document
    end = _BLOCK_END.search(document.mask, start)
    if end is None and head.text.lower() != "verbatim":
        raise head.error(f"This {head.text} block never ends. Close it with end;.")
    stop, after = end.span() if end else (len(document.mask),) * 2
    whole = Span(document, 0, len(document.mask))
    pieces = re.compile(r"[^;\s][^;]*").finditer(document.mask, start, stop)
    if document.mask.count(";", start, stop) > MAX_STATEMENTS:
        raise head.error(f"The file passes the limit of {MAX_STATEMENTS:,} statements.")
    return tuple(whole.cut(*piece.span()) for piece in pieces), after


def names_of(span: Span) -> Iterator[tuple[Span, str, str]]:
    """Each name of a list such as `a $\\alpha$ (long_name='x'), b`, with its two labels."""
    rest, count = span, 0
    while rest := rest.take(r"[\s,]*")[1]:
        span.check_length(count := count + 1)
        name, rest = rest.take(NAME)
        if not name:
            raise rest.error(
                "A name should stand here, in ASCII letters, digits and _. "
                "Is a ; missing before it?"
            )
        if name.text in DECLARATIONS or name.text == "model":
            raise name.error(f"A ; is missing before {name.text}.")
        tex, rest = rest.take(r"\$[^$]*\$")
        attributes, rest = rest.take_brackets()
        long_name = attributes.options().get("long_name")
        yield name, tex.unquoted(), long_name.unquoted() if long_name else ""


def sides(line: Span) -> tuple[Span, Span]:
    name, rest = line.take(NAME)
    equals, right = rest.take("=")
    if not (name and equals):
        raise line.error("Each line here has the form name = formula;. MATLAB is not run.")
    return name, right
