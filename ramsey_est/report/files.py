"""Puts a report's files in place, and touches no file that an earlier report did not write.

A ledger holds the digest of each file written. One that has changed since is the user's.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ramsey_est.errors import RamseyWarning, StorageError
from ramsey_est.storage.atomic import check_writable, locked, patiently, write_atomically, writing

PAGE, LEDGER = "report.html", "ramsey-report.json"
_SUBFOLDERS = ("figures", "tables")
_OUR_NAMES = re.compile(r"report\.html|(figures|tables)/[a-z0-9_]+\.(pdf|png|tex|csv)")
_ADVICE = "Move it, or write the report elsewhere with ramsey-est report DIR --to OTHER."

Ledger = dict[str, list[str]]


def check_place(folder: Path, advice: str = _ADVICE) -> None:
    """Refuse a folder in which the page could not go, before any work is done."""
    for path in (folder, *(folder / name for name in _SUBFOLDERS)):
        if os.path.lexists(path) and not os.path.isdir(path):
            raise StorageError(f"{path} is not a folder, and the report needs that name. {advice}")
        check_writable(path)
    with writing(folder):
        if not _is_ours(folder, PAGE, _read_ledger(folder, advice)):
            raise StorageError(
                f"{folder / PAGE} was written or edited by someone else, so it is kept. {advice}"
            )


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write `files`, the page last, and remove those of an earlier report that no longer apply."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            check_place(folder)
            old = _read_ledger(folder)
            kept = [name for name in files if not _is_ours(folder, name, old)]
            new = {name: [_digest(files[name])] for name in files if name not in kept}
            # Both versions count as ours meanwhile, so that an interrupted write can be repeated.
            _write_ledger(folder, {n: [*old.get(n, []), *new.get(n, [])] for n in old | new})
            for name in sorted(new, key=lambda name: name == PAGE):
                (folder / name).parent.mkdir(exist_ok=True)
                write_atomically(folder / name, files[name])
            for name in old.keys() - files.keys():
                if _is_ours(folder, name, old):
                    patiently(partial((folder / name).unlink, missing_ok=True))
            _write_ledger(folder, new)
    if kept:
        warnings.warn(
            f"Not replaced, because someone else wrote or edited them: {', '.join(kept)}. They may "
            f"not match the page. Remove them from {folder} and write the report again.",
            RamseyWarning,
            stacklevel=3,
        )


def _is_ours(folder: Path, name: str, ledger: Ledger) -> bool:
    path = folder / name
    if not os.path.lexists(path):
        return True
    return (
        path.is_file()
        and not path.is_symlink()
        and _digest(path.read_bytes()) in ledger.get(name, [])
    )


def _digest(content: bytes) -> str:
    # Version control on Windows may change the line ends.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read_ledger(folder: Path, advice: str = _ADVICE) -> Ledger:
    path = folder / LEDGER
    if not os.path.lexists(path):
        return {}
    try:
        listed = json.loads(path.read_bytes())["sha256"]
        return {name: list(listed[name]) for name in listed if _OUR_NAMES.fullmatch(name)}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise StorageError(f"{path} is not a report's list of its files. {advice}") from None


def _write_ledger(folder: Path, ledger: Ledger) -> None:
    write_atomically(folder / LEDGER, json.dumps({"sha256": ledger}, indent=1) + "\n")
