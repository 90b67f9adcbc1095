"""The part on what the rate should do from the end of the sample."""

from __future__ import annotations

from collections.abc import Iterator

from ramsey_est.api.projection import project
from ramsey_est.report.blocks import Block, Items, Picture, Table, Text
from ramsey_est.report.run import Run


def paths(run: Run) -> Iterator[Block]:
    """The stored projection, or else the one that `project` gives by default."""
    found = run.projection or project(run.result)
    yield from map(Text, found.findings)
    table = found.table()
    yield Picture("projection", "The optimal paths", found.plot, " ".join(found.notes), table)
    table = table.loc[:, : "zero inside" if found.zero_inside else "correction"]
    yield Table(
        "optimal_rate",
        "The optimal rate, and the correction to the baseline",
        table,
        f"Lower and upper are the ends of the correction's {100 * found.level:g}% band."
        * bool(found.zero_inside),
        {name: name for name in table if "," in name},
        decimals=dict.fromkeys(table.select_dtypes("number"), 2),
    )
    note = "The mean discounted loss from the first period on, if no further shock comes."
    yield Table("projected_losses", "The loss of each policy", found.loss_table(), note)
    if own := [text for text in found.warnings if text not in run.result.warnings]:
        yield Items(own, "Caveats")
