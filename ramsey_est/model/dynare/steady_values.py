"""The steady_state_model block."""

from __future__ import annotations

import re
from collections import ChainMap

from ramsey_est.model.dynare.algebra import Scope, scalar
from ramsey_est.model.dynare.script import Script
from ramsey_est.model.dynare.statements import names_of, sides
from ramsey_est.model.names import NAME
from ramsey_est.model.symbolic.dates import steady
from ramsey_est.model.symbolic.expression import ZERO, Expr
from ramsey_est.model.symbolic.functions import FUNCTIONS


def run_steady_state_model(script: Script) -> dict[str, Expr]:
    """Add the block's assignments to the file's, and return the variables' steady values.

    A variable that it uses unset, as an instrument is under Ramsey policy, stays a symbol. So does
    one that it leaves to a MATLAB function. Those are solved for.
    """
    assignments = script.assignments
    shocks = {name: script.guesses.get(name, ZERO) for name in script.shock_names}
    unset = {name: steady(name) for name in script.variables}
    scope = Scope(ChainMap(assignments.current, shocks, unset), tables=script.tables)
    for line in script.body("steady_state_model"):
        several, rest = line.take_brackets("[")
        name, right = sides(line) if not several else (several, rest)
        calls = set(re.findall(rf"({NAME})\s*\(", right.mask)) - script.tables.keys()
        if several or any(call.lower() not in FUNCTIONS for call in calls):
            fault = right.error("This calls a MATLAB function, which is not run. Write it out.")
            for each, _, _ in names_of(name):
                assignments.assign(each, steady(each.text) if each.text in unset else fault)
        else:
            assignments.assign(name, scalar(right, scope))
    return {
        name: assignments.current[name] for name in script.variables if name in assignments.current
    }
