"""The parts on whether the estimate survives other choices, and forecasts that it has not seen."""

from __future__ import annotations

from collections.abc import Iterator

from ramsey_est.report.blocks import Absent, Block, Items, Picture, Table, Text
from ramsey_est.report.run import Run


def sensitivity(run: Run) -> Iterator[Block]:
    if (found := run.sensitivity) is None:
        yield Absent(
            "This run holds one choice of data, sample, regime and model. To vary each in turn:",
            run.follow_up(
                "sensitivity",
                "",
                "sensitivity",
                "ramsey_est.sensitivity(problem.data, model=problem.model)",
            ),
        )
        return
    yield from map(Text, found.findings)
    yield Picture(
        "specifications",
        "The estimates under other choices",
        found.plot,
        found.method,
        found.table(),
    )
    headings = {
        "loglike": "Log-likelihood",
        "long_run_inflation": "Long-run response",
        "p-value": "p-value",
    }
    headings |= {name: name for name in found.shown}
    yield Table("sensitivity", "The fit of each variant", found.in_brief(), found.method, headings)
    yield Items(found.warnings, "Caveats")


def out_of_sample(run: Run) -> Iterator[Block]:
    if (found := run.out_of_sample) is None:
        return
    yield Text("Out of sample", "heading")
    yield Items([*found.findings, *found.warnings])
    headings = {"var": "VAR", "p_var": "p, VAR", "p_random_walk": "p, random walk"}
    pvalues = ["p_var", "p_random_walk"]
    yield Table(
        "out_of_sample",
        "Forecast errors out of sample",
        found.table(),
        found.method,
        headings,
        decimals=dict.fromkeys(pvalues, 3),
        pvalues=pvalues,
    )
