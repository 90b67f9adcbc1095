"""The arguments that say which data to use, shared by every command that reads data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ramsey_est.cli.output import show_note
from ramsey_est.errors import OptionError

if TYPE_CHECKING:
    import pandas as pd

    from ramsey_est.model import ModelSpec

EMBEDDED_SPAN = ("1984Q1", "2007Q4")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Data", show_default=False)


@dataclass(frozen=True)
class DataRequest:
    """What the command line said about the data. Each field is one argument."""

    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="DATA",
            help="Files or a folder. None: the model's datafile, or embedded US data.",
        ),
    ] = None
    start: Annotated[str | None, _option("1984Q1", "First quarter.")] = None
    end: Annotated[str | None, _option("2007Q4", "Last quarter.")] = None
    gap: Annotated[
        str | None,
        _option("METHOD", "Gap from: potential, hp, hp-one-sided, hamilton or quadratic."),
    ] = None
    prices: Annotated[str | None, _option("COLUMN", "A price level, to give inflation.")] = None
    inflation: Annotated[str | None, _option("COLUMN", "Inflation, already a rate.")] = None
    gdp: Annotated[str | None, _option("COLUMN", "The level of real GDP.")] = None
    potential: Annotated[str | None, _option("COLUMN", "The level of potential GDP.")] = None
    output_gap: Annotated[str | None, _option("COLUMN", "The output gap, ready made.")] = None
    policy_rate: Annotated[str | None, _option("COLUMN", "The policy rate.")] = None
    units: Annotated[
        list[str] | None,
        _option(
            "COLUMN=UNIT",
            "A column is in: level, log, log100, percent, fraction, quarterly-percent, "
            "quarterly-fraction, yoy, pch, pca, cch, cca, steps or unemployment.",
        ),
    ] = None
    country: Annotated[
        list[str] | None, _option("LABEL", "Of a table with many countries, keep this one.")
    ] = None
    seasonal_adjust: Annotated[
        bool,
        typer.Option(
            "--seasonal-adjust",
            help="Take any seasonal pattern out of inflation and the gap.",
            rich_help_panel="Data",
        ),
    ] = False
    observe: Annotated[
        list[str] | None, _option("NAME=COLUMN", "The column for one of the model's varobs.")
    ] = None
    inflation_target: Annotated[
        float | None, _option("PERCENT", "Centre inflation here, and the gap on zero.")
    ] = None
    neutral_rate: Annotated[
        float | None, _option("PERCENT", "Centre the nominal rate here, and the gap on zero.")
    ] = None
    first_period: Annotated[
        str | None, _option("2010Q2", "The date of an undated file's first row.")
    ] = None
    vintage: Annotated[
        str | None, _option("YYYY-MM-DD", "Use ALFRED data as they stood on this day.")
    ] = None
    date_order: Annotated[str | None, _option("dmy|mdy", "How to read 01/04/1984.")] = None
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None
    day_zero: Annotated[
        str | None, _option("1900|1960", "Day numbers are a spreadsheet's, or Stata's.")
    ] = None
    encoding: Annotated[str | None, _option("NAME", "The text encoding, such as cp1252.")] = None

    def is_embedded(self, spec: "ModelSpec | None" = None) -> bool:
        return not (self.sources or (spec and spec.estimation and spec.estimation.datafile))

    def with_default_span(self, spec: "ModelSpec | None" = None) -> "DataRequest":
        """The embedded data are estimated on 1984Q1 to 2007Q4, unless told otherwise.

        A default end gives way to a start that leaves it too few quarters, and the other way round.
        """
        if not self.is_embedded(spec):
            return self
        from ramsey_est.data import parse_quarter
        from ramsey_est.data.sample import MIN_QUARTERS

        first, last = EMBEDDED_SPAN
        start, end = self.start or first, self.end or last
        if parse_quarter(start) + MIN_QUARTERS - 1 > parse_quarter(end, last=True):
            return self
        return replace(self, start=start, end=end)

    def options(self) -> dict[str, Any]:
        """The keywords of `load_observables`."""
        from ramsey_est.data import DataOptions

        return {field.name: getattr(self, field.name) for field in fields(DataOptions)} | {
            "start": self.start,
            "end": self.end,
            "units": _pairs(self.units, "--units", "CPI=level"),
            "mapping": _pairs(self.observe, "--observe", "pi=CPI_INFLATION"),
        }

    def load(
        self, names: Sequence[str] | None = None, roles: Mapping[str, str] | None = None
    ) -> "pd.DataFrame":
        """Read a model's observed variables, not centred, and print what became what.

        With no `names`: those of `--observe`, else whichever of the three roles the data hold.
        """
        from ramsey_est.data import load_data, load_observables

        options = self.options()
        mapping = options.pop("mapping")
        sources = self.sources or []
        if names or mapping:
            frame = load_observables(sources, names or list(mapping), roles, mapping, **options)
        else:
            frame = load_data(*sources, roles=None, **options)
        for note in frame.attrs["notes"]:
            show_note(note)
        return frame

    def words(self) -> list[str]:
        """The command-line words that give this request again."""
        words = list(self.sources or [])
        for field in fields(self)[1:]:
            given = getattr(self, field.name)
            for value in given if isinstance(given, list) else [given]:
                if value is not None and value is not False:
                    words += ["--" + field.name.replace("_", "-"), str(value)][
                        : 2 - (value is True)
                    ]
        return words


def _pairs(words: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words or []:
        # The column's name may hold one too, as in 2015=100.
        parts = word.rpartition("=") if flag == "--units" else word.partition("=")
        key, _, value = (part.strip() for part in parts)
        if not key or not value:
            raise OptionError(f"{flag} takes a pair such as {example}, not {word!r}.")
        if pairs.setdefault(key, value) != value:
            raise OptionError(f"{flag} gives {key} twice: {pairs[key]} and {value}. Keep one.")
    return pairs
