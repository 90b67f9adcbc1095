"""What a file's estimation command says: its data, its mode file and its options."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ramsey_est import matlab
from ramsey_est.analysis.model import Model
from ramsey_est.data import DataOptions, datafile, load_observables
from ramsey_est.data.datafile import ROW_ONE
from ramsey_est.data.options import COLUMN_OPTIONS
from ramsey_est.data.reading.sources import is_undated
from ramsey_est.errors import DataError, OptionError
from ramsey_est.likelihood.calendar import period_numbers
from ramsey_est.likelihood.settings import VAGUE_STARTS, Settings, suits
from ramsey_est.model import ModelSpec, roles, with_values
from ramsey_est.model.dynare.files import file_beside
from ramsey_est.model.spec import Estimation
from ramsey_est.text import listing

_STARTS = {1: "stationary", 2: "wide", 3: "exact-diffuse"}
_UNHONOURED = "In the file's estimation, {} is not honoured: {}."


def names_its_data(spec: ModelSpec) -> bool:
    return bool(spec.estimation and spec.estimation.datafile)


def own_data(spec: ModelSpec, settings: Mapping[str, Any]) -> pd.DataFrame:
    if not names_its_data(spec):
        raise OptionError(f"{spec.name} has no estimation(datafile=...), so it needs data.")
    return data_for(Settings(**settings).applied_to(spec), (), settings.get("columns"))


def data_for(
    spec: ModelSpec,
    sources: Sequence[Any],
    mapping: Mapping[str, str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The observables, from `sources` or else the file's own data, or else the embedded ones.

    The file's own data are read as Dynare does, and so is an undated file in their place, unless
    an option asks for a series to be built.
    """
    estimation, names = spec.estimation, spec.observables
    own = not sources and names_its_data(spec)
    sources = [datafile.find_datafile(estimation)] if own and estimation else list(sources)
    builds = any(options.get(key) is not None for key in (*COLUMN_OPTIONS, "gap", "vintage"))
    is_file = (
        len(sources) == 1
        and isinstance(sources[0], str | os.PathLike)
        and os.path.isfile(sources[0])
    )
    if estimation and is_file and not (builds or options.get("units")):
        with suppress(DataError):
            own = own or os.path.samefile(sources[0], datafile.find_datafile(estimation))
        known = {each.name for each in fields(DataOptions)}
        how = DataOptions(
            **{key: x for key, x in options.items() if key in known and x is not None}
        )
        if own or is_undated(sources[0], how):
            table = datafile.read_table(Path(sources[0]), estimation, how)
            span = options.get("start"), options.get("end")
            return datafile.as_written(
                table, estimation, names, mapping or {}, *span, how.first_period
            )
    observed = {name: role for name, role in roles(spec).items() if name in names}
    return load_observables(sources, names, observed, mapping, **options)


def at_its_mode(model: Model) -> Model:
    """With the mode file's values as those of the model, and as the start of the search."""
    spec, estimation = model.spec, model.spec.estimation
    if estimation is None or not estimation.mode_file:
        return model
    values, ignored = {}, estimation.ignored
    try:
        values = _mode(spec, estimation)
    except DataError as error:
        why = f"the search starts from the file's values. {str(error).rstrip('.')}"
        ignored = (*ignored, _UNHONOURED.format("mode_file", why))
    return Model(
        replace(
            with_values(spec, values), estimation=replace(estimation, mode_file="", ignored=ignored)
        )
    )


def _mode(spec: ModelSpec, estimation: Estimation) -> dict[str, float]:
    name = estimation.mode_file.removesuffix(".mat") + ".mat"
    if (path := file_beside(Path(estimation.folder), name)) is None:
        raise DataError(f"{name} is not beside the model.")
    stored = matlab.read_mat(matlab.read_bytes(path), path.name)
    point, names = stored.get("xparam1"), stored.get("parameter_names")
    if not isinstance(names, tuple):  # an old file has only the order
        names = tuple(theirs for theirs, _ in estimation.order)
    if (
        not isinstance(point, np.ndarray)
        or point.size != len(names)
        or not np.isfinite(point).all()
    ):
        raise DataError(f"{path.name} has no xparam1 with one number for each parameter.")
    keys = (
        ",".join(sorted(each.removeprefix("corr ").replace(",", " ").split())) for each in names
    )
    given = dict(zip(keys, point.ravel().tolist(), strict=True))
    values = {ours: given[theirs] for theirs, ours in estimation.order if theirs in given}
    if not values:
        raise DataError(f"{path.name} names none of the estimated parameters.")
    if outside := [
        e.name for e in spec.estimated if not e.lower <= values.get(e.name, e.lower) <= e.upper
    ]:
        raise DataError(f"{path.name} puts {listing(outside)} out of bounds.")
    return values


def with_the_files_options(spec: ModelSpec, data: Any, given: Mapping[str, Any]) -> Settings:
    """The `given` settings, with the file's estimation command for those that are left out."""
    estimation, settings = spec.estimation, Settings(**given)
    if estimation is None:
        return settings
    options: dict[str, Any] = {"presample": estimation.presample}
    stated = settings.centres or (settings.inflation_target, settings.neutral_rate) != (None, None)
    if ROW_ONE in getattr(data, "attrs", ()) and len(data):
        options["first_obs"] = max(int(period_numbers(data.index)[0]) - data.attrs[ROW_ONE] + 1, 1)
        options |= {"demean": estimation.prefilter or bool(stated)}
    if estimation.prefilter:
        options["own_means"] = ROW_ONE not in getattr(data, "attrs", ())
    if (start := _STARTS[estimation.lik_init]) in VAGUE_STARTS and "initialization" not in given:
        estimated = settings.applied_to(spec)
        if settings.start_for(estimated) != "conditional":
            options["initialization"] = start if suits(start, estimated) else "diffuse"
    return Settings(**options | dict(given))


def unhonoured(
    spec: ModelSpec, data: pd.DataFrame, start: str, explained: NDArray[np.bool_]
) -> Iterator[str]:
    """Whatever makes the likelihood another than Dynare's on this file."""
    yield from spec.warnings
    if (estimation := spec.estimation) is None:
        return
    yield from estimation.ignored
    wanted = _STARTS[estimation.lik_init]
    if wanted in VAGUE_STARTS and start != wanted:
        yield _UNHONOURED.format(f"lik_init={estimation.lik_init}", f"the start is {start}")
    elif start == "wide" and spec.nonlinear and spec.policy.commits:
        yield (
            "With lik_init=2 the likelihood depends on the choice of states, which under "
            "nonlinear Ramsey policy is not Dynare's."
        )
    if ROW_ONE in data.attrs:
        return
    other = "these data are not its datafile"
    if estimation.first_obs > 1:
        yield _UNHONOURED.format(f"first_obs={estimation.first_obs}", f"{other}. Use --start")
    if estimation.nobs:
        yield _UNHONOURED.format(f"nobs={estimation.nobs}", f"{other}. Use --end")
    if estimation.take_logs:
        yield _UNHONOURED.format("loglinear's taking of logs", f"{other}, and must be logs already")
    if not estimation.prefilter and not explained.all():
        centred = listing(data.columns[~explained])
        yield _UNHONOURED.format("prefilter=0", f"{centred} lose their means. Use --no-demean")
