"""The part on the floor: the shadow rate, the spells that were expected, and the cost."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from ramsey_est import plots
from ramsey_est.analysis.display import long_names
from ramsey_est.estimation.plotting import periods_of
from ramsey_est.model.changes.dated import floor_in_words
from ramsey_est.report.blocks import Block, Picture, Table, Text
from ramsey_est.report.history import shown_observables
from ramsey_est.report.run import Run
from ramsey_est.report.symbols import symbol_of


def spells(run: Run) -> Iterator[Block]:
    problem, table = run.problem, run.result.history.floor.table()
    bound, periods = table[problem.likelihood.censored], periods_of(problem)
    text = f"The floor, {floor_in_words(problem.spec)}, was met in {len(bound)} {periods}."
    if len(bound):
        text += (
            f" The shadow rate was lowest in {bound['shadow_rate'].idxmin()}, at "
            f"{bound['shadow_rate'].min():.2f}. The longest spell was expected in "
            f"{bound['expected_spell'].idxmax()}: {bound['expected_spell'].max()} {periods}."
        )
    yield Text(text)
    yield Picture(
        "floor",
        "The shadow rate and the expected spell",
        run.result.plot_floor,
        "The shadow rate is what would have been set had the floor been lifted for that period "
        "alone, given the whole sample. The spell counts the period itself, and is what the public "
        "expected from the data up to then, with no allowance for further shocks. Both are the "
        f"model's reading at {run.point_in_words}, and no market's or survey's.",
        table,
    )


def cost(run: Run) -> Iterator[Block]:
    problem, floor, (shown, cut) = run.problem, run.result.history.floor, shown_observables(run)
    without, losses = floor.without(), floor.cost()
    yield Text("What the floor cost", "heading")
    if math.isfinite(losses["cost"]):
        whose = (
            "with the model file's weights" if problem.spec.regime == "rule" else "the bank's own"
        )
        yield Text(
            f"The mean loss ({whose}, less any policy shock) was {losses['loss']:.4g}, and would "
            f"have been {losses['loss_without_floor']:.4g} with no floor: a cost of "
            f"{losses['cost']:.3g} a period."
            + " A floor costs on average, not on every run of shocks."
            * int(losses["cost"] < 0)
        )
    note = "The regime and the smoothed shocks are the same, and the estimates are taken as known."
    yield Picture(
        "no_floor",
        "The same shocks with no floor",
        lambda figure: plots.plot_paths(
            problem.data[shown], {"with no floor": without}, long_names(problem.spec), figure
        ),
        note + cut,
        without,
    )
    if (at_floor := problem.likelihood.censored).any():
        means = {"actual": problem.data[at_floor].mean(), "with no floor": without[at_floor].mean()}
        table = pd.DataFrame(means).rename_axis("variable")
        yield Table(
            "floor_cost",
            "Means over the periods at the floor",
            table.assign(difference=table["actual"] - table["with no floor"]),
            note,
            symbols={name: symbol_of(name, problem.spec) for name in problem.data},
        )
