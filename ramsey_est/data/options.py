"""What a user can say about the data, checked once."""

import codecs
import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ramsey_est.data.trends import TRENDS
from ramsey_est.data.units import UNITS
from ramsey_est.errors import OptionError

COLUMN_OPTIONS = ("prices", "inflation", "gdp", "potential", "output_gap", "policy_rate")


@dataclass(frozen=True)
class DataOptions:
    """The keyword options of `load_data`. Each is also a flag of the command line.

    prices, gdp, potential: the column that holds this level.
    inflation, output_gap, policy_rate: the column that holds this rate.
    gap: `potential`, `hp`, `hp-one-sided`, `hamilton` or `quadratic`.
    units: the unit of a column, as `{"rate": "fraction"}`. It also overrules the guards that
        judge a column by its values.
    country: a label, or several. A table that has one keeps only the series that bear it.
    seasonal_adjust: take the seasonal pattern out of inflation and the gap, where there is one.
    first_period: the quarter of the first row of a file that has no dates.
    vintage: the day, as `2020-01-31`, on which to take ALFRED data. By default, the latest.
    date_order (`dmy`, `mdy`), decimal (`point`, `comma`), day_zero (`1900`, `1960`), encoding:
        these settle a file that can be read in two ways, and leave the other files alone.
    """

    prices: str | None = None
    inflation: str | None = None
    gdp: str | None = None
    potential: str | None = None
    output_gap: str | None = None
    policy_rate: str | None = None
    gap: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    vintage: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    first_period: str | None = None
    country: Sequence[str] = ()
    seasonal_adjust: bool = False
    day_zero: str | None = None

    def __post_init__(self) -> None:
        countries = [self.country] if isinstance(self.country, str) else self.country
        object.__setattr__(self, "country", tuple(countries or ()))
        object.__setattr__(self, "day_zero", self.day_zero and str(self.day_zero))
        _check_choice("--day-zero", self.day_zero, ("1900", "1960"))
        _check_choice("--gap", self.gap, ("potential", *TRENDS))
        _check_choice("--date-order", self.date_order, ("dmy", "mdy"))
        _check_choice("--decimal", self.decimal, ("point", "comma"))
        for unit in self.units.values():
            _check_choice("--units", unit, UNITS)
        if self.prices and self.inflation:
            raise OptionError("--prices and --inflation both give inflation. Keep one.")
        if self.output_gap and (self.gap or self.gdp or self.potential):
            raise OptionError(
                "--output-gap takes a ready-made gap, and --gap, --gdp and --potential build one. "
                "Keep one way."
            )
        if self.potential and self.gap in TRENDS:
            raise OptionError(f"--gap {self.gap} makes no use of --potential. Keep one.")
        if self.vintage is not None and not _is_iso_day(self.vintage):
            raise OptionError(f"--vintage takes a day such as 2020-01-31, not {self.vintage!r}.")
        if self.encoding is not None:
            try:
                codecs.encode("", self.encoding).decode(self.encoding)
            except (LookupError, TypeError, AttributeError, UnicodeError):
                raise OptionError(
                    f"{self.encoding!r} is not a text encoding. Try cp1252, cp1251 or shift_jis."
                ) from None

    def speak_of(self, role: str) -> bool:
        """Whether the user said how to build this role."""
        said = {
            "inflation": (self.prices, self.inflation),
            "output_gap": (self.gdp, self.potential, self.output_gap, self.gap),
            "policy_rate": (self.policy_rate,),
        }
        return any(said[role])


def _check_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise OptionError(f"{flag} takes one of {', '.join(choices)}, not {value!r}.")


def _is_iso_day(text: str) -> bool:
    try:
        datetime.date.fromisoformat(text)
    except (TypeError, ValueError):
        return False
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text))
