"""Reads a model from a built-in name, a file or a text."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.assemble import assemble
from ramsey_est.model.dynare.document import Document, lines_of
from ramsey_est.model.dynare.files import clean_text, file_beside, read_text
from ramsey_est.model.names import NAME, suggestion
from ramsey_est.model.spec import ModelSpec
from ramsey_est.text import listing

_BUILTIN_FOLDER = Path(__file__).parents[1] / "builtin"
_BUILTINS = ("hybrid", "phillips", "nk", "taylor", "rudebusch_svensson", "drift")
_BOUNDS_ONLY_THE_SEARCH = re.compile(r"^\s*(//|%)\s*ramsey-est:\s*bounds\s*=\s*search\b", re.M)


def builtin_names() -> tuple[str, ...]:
    """The built-in models, the default one first."""
    return _BUILTINS


def read_model(name_or_path: str | os.PathLike[str]) -> ModelSpec:
    """Read a built-in model, or a Dynare file, whose `.mod` may be left off."""
    given = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and given in _BUILTINS:
        return _parse(read_text(_BUILTIN_FOLDER / f"{given}.mod"), given, given, None)
    for candidate in map(os.path.expanduser, (given, f"{given}.mod")):
        if os.path.isfile(candidate):
            return _read_file(Path(candidate))
    problem = "is not an ordinary file" if os.path.exists(given) else "is not a file"
    raise ModelError(
        f"{given!r} {problem}, nor a built-in model.{suggestion(given, _BUILTINS)} "
        f"Give the path of a .mod file, or one of {', '.join(_BUILTINS)}."
    )


def _read_file(path: Path) -> ModelSpec:
    text, companion = read_text(path), file_beside(path.parent, f"{path.stem}_steadystate.m")
    if companion is None:
        return _parse(text, path.stem, path.name, path.parent)
    advice = "and MATLAB is not run. Move what it sets to steady_state_model."
    try:
        spec = _parse(text, path.stem, path.name, path.parent)
    except ModelError as error:
        raise type(error)(f"{error}\n{companion.name} may see to that, {advice}") from None
    code = re.sub(r"[%#][^\n]*", "", read_text(companion))
    # Such a file first copies the parameters into MATLAB's variables, which sets none of them.
    found = re.findall(rf"(?<![\w.])({NAME})\s*+=(?!=)\s*+([^;\n]*)", code)
    changed = {
        name for name, right in found if not re.match(r"NaN|M_\.params|params\(|get_param", right)
    }
    changed |= set(re.findall(rf"set_param_value\(\s*'({NAME})", code))
    if own := sorted(changed & {*spec.defaults, *spec.derived}):
        raise ModelError(f"{companion.name} sets the parameter {listing(own)}, {advice}")
    if re.search(r"params\s*\(\s*(?:\d+|strmatch[^=\n]*)\s*\)\s*=(?!=)", code):
        raise ModelError(f"{companion.name} sets parameters, {advice}")
    note = f"{companion.name} is not run. The steady state is found from the equations."
    return replace(spec, notes=(*spec.notes, note))


def parse_model(
    text: str, name: str = "model", folder: str | os.PathLike[str] | None = None
) -> ModelSpec:
    """Read a model from its text. `folder` holds the files that it names."""
    return _parse(text, name, name, None if folder is None else Path(folder))


def _parse(text: str, name: str, file: str, folder: Path | None) -> ModelSpec:
    lines = lines_of(clean_text(text, file), file)
    if "@" in text:
        from ramsey_est.model.dynare.macros import expand

        lines = expand(lines, folder)
    spec = assemble(Document(lines), name, folder)
    if not _BOUNDS_ONLY_THE_SEARCH.search(spec.source):
        return spec
    return replace(spec, estimated=tuple(replace(each, tidy=True) for each in spec.estimated))
