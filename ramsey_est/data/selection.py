"""Which column serves: the one that the user names, or the first in the catalogue's order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ramsey_est.data.catalogue import MODEL_NAMES, identify, squeeze
from ramsey_est.data.choosing import matches, offered
from ramsey_est.data.column import Column, Observations
from ramsey_est.data.options import DataOptions
from ramsey_est.data.units import base_year, stated_unit
from ramsey_est.errors import DataError
from ramsey_est.text import listing


def find_name(wanted: str, names: Sequence[str], reserved: Sequence[str] = ()) -> str | None:
    """The name itself, else the only one that differs from it in case and is not `reserved`."""
    if wanted in names:
        return wanted
    alike = {name for name in names if name.casefold() == wanted.casefold()} - set(reserved)
    if len(alike) > 1:
        raise DataError(
            f"{wanted} could be any of the columns {listing(sorted(alike))}. Name one exactly."
        )
    return alike.pop() if alike else None


@dataclass(frozen=True)
class Shelf:
    """Every column of the sources. `warnings` gathers the caveats of those that are used."""

    columns: Sequence[Column]
    options: DataOptions
    warnings: list[str] = field(default_factory=list)
    is_forecast: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str, reserved: Sequence[str] = ()) -> Column | None:
        """The column of this name, or the chosen vintage of the series of this name."""
        found = find_name(name, self.names, reserved)
        if found is not None:
            return self._merged([column for column in self.columns if column.name == found])
        return self.one_of(vintages) if (vintages := self._vintages(name)) else None

    def offered(self, some: Sequence[Column] | None = None) -> str:
        return offered(self.columns if some is None else some, self.columns)

    def meant_by(self, words: str, flag: str) -> list[Column]:
        """The columns of the one name that the user's words fit."""
        if vintages := self._vintages(words):
            return vintages
        if not (found := matches(words, self.columns)):
            raise DataError(
                f"{flag} names {words}, but the data have no such column. They have: "
                f"{self.offered()}."
            )
        if len({each.name for each in found}) > 1:
            raise DataError(
                f"{flag} names {words}, which could be any of the columns {self.offered(found)}. "
                "Name one exactly."
            )
        return found

    def require(self, name: str, flag: str) -> Column:
        found = self.meant_by(name, flag)
        return self.one_of(found) if self._vintages(name) else self._merged(found)

    def _vintages(self, name: str) -> list[Column]:
        if identify(name).vintage or any(each.casefold() == name.casefold() for each in self.names):
            return []
        series = _series_key(name)
        return [c for c in self.columns if c.identity.vintage and _series_key(c.name) == series]

    def candidates(self, kind: str) -> list[list[Column]]:
        """The series of a kind, best first. Each is the list of its copies and vintages."""
        groups: dict[tuple[object, ...], list[Column]] = {}
        for column in self.columns:
            if column.identity.kind == kind:
                groups.setdefault(_series_key(column.name), []).append(column)
        if not groups and kind in MODEL_NAMES:
            by_name = {squeeze(column.name): column for column in self.columns}
            if all(name in by_name for name in MODEL_NAMES.values()):
                return [[c for c in self.columns if squeeze(c.name) == MODEL_NAMES[kind]]]
        return sorted(groups.values(), key=lambda group: self.standing(group[0]))

    def standing(self, column: Column) -> tuple[int, bool, int, str, bool, bool]:
        """A column's place among those of its kind. Adjusted series and plain ones come first."""
        identity = column.identity
        season = column.is_unadjusted and identity.kind != "policy_rate", identity.unadjusted
        plainness = self.unit(column) or "", identity.rebased, bool(identity.aside)
        return identity.rank, *season, *plainness

    def one_of(self, copies: Sequence[Column]) -> Column:
        """One column from the copies and vintages of a series."""
        vintages = sorted({vintage for c in copies if (vintage := c.identity.vintage)})
        if vintages:
            wanted = self.options.vintage
            known = [vintage for vintage in vintages if wanted is None or vintage <= wanted]
            if not known:
                raise DataError(
                    f"The first vintage of {copies[0].label} is of {vintages[0]}, after {wanted}. "
                    "Choose a later --vintage."
                )
            current = (known[-1],) if wanted else (known[-1], None)
            copies = [column for column in copies if column.identity.vintage in current]
        return self._merged(copies)

    def declared_unit(self, column: Column) -> str | None:
        """The unit that the user gave for this column or, in ALFRED data, for its series."""
        for name, unit in self.options.units.items():
            meant = self.meant_by(name, "--units")
            if any(each.name == column.name and each.origin in column.origin for each in meant):
                return unit
        return None

    def unit(self, column: Column) -> str | None:
        """From the user, else from the name's suffix, else from the words that came with it."""
        return (
            self.declared_unit(column)
            or column.identity.unit
            or stated_unit(column.identity.aside)
            or stated_unit(column.words)
            or ("yoy" if "yoy" in column.identity.stem else None)
        )

    def _merged(self, copies: Sequence[Column]) -> Column:
        """A series that several files hold, if they agree."""
        if len(copies) > 1:
            copies = [column for column in copies if not column.is_annual] or copies
        first = copies[0]
        if len(copies) == 1:
            return first
        choice = f"choose among {self.offered(copies)}"
        origins = " and ".join(dict.fromkeys(column.origin for column in copies))
        years = {base_year(column.words) for column in copies} - {None}
        kinds = {(column.frequency, self.unit(column)) for column in copies}
        if len(years) > 1 or len(kinds) > 1:
            raise DataError(
                f"{first.name} is in {origins}, in different units or at different frequencies. "
                f"Keep one, or {choice}."
            )
        parts = [column.observations for column in copies]
        days = np.concatenate([part.days for part in parts])
        if first.frequency in ("monthly", "quarterly"):
            # One file may date a period by its first day and another by its last.
            months = days.astype("datetime64[M]").astype(int)
            months -= months % 3 if first.frequency == "quarterly" else 0
            days = months.astype("datetime64[M]").astype("datetime64[D]")
        values = np.concatenate([part.values for part in parts])
        remarks = tuple(dict.fromkeys(remark for part in parts for remark in part.remarks))
        try:
            merged = Observations.tidy(
                days, values, f"{first.name}, which is in {origins},", remarks
            )
        except DataError as error:
            raise DataError(f"{str(error)[:-1]}, or {choice}.") from None
        if len(merged.days) == len(days):
            self.warnings.append(
                f"{first.name} is joined from {origins}, which share no date. Check that the "
                "pieces are one series in the same units."
            )
        described = max((column.description for column in copies), key=len)
        return replace(first, origin=origins, read=lambda: merged, description=described)


def _series_key(name: str) -> tuple[object, ...]:
    identity = identify(name)
    return identity.stem, identity.unit, identity.rebased, identity.aside
