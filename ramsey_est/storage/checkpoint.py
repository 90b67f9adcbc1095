"""The one way to keep unfinished work: a file, replaced whole, until results take its place."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ramsey_est.errors import StorageError
from ramsey_est.storage.atomic import PathLike, locked, write_atomically, writing
from ramsey_est.storage.codec import from_json, pack, to_json, unpack
from ramsey_est.storage.folder import (
    CHAIN,
    CHECKPOINTS,
    check_free,
    folder_path,
    reading,
    remove_checkpoints,
)
from ramsey_est.storage.problems import difference

_WORK_A_WRITE = 10.0  # work this many times as long as the last checkpoint took to write

Content = tuple[dict[str, Any], dict[str, Any]]
"""Facts that JSON can hold, and named arrays."""


class Checkpoint:
    """A checkpoint at `path`. With None it keeps nothing, so that callers need no second path.

    Facts alone are a JSON file. With arrays they are an entry in NumPy's zip format.
    """

    def __init__(self, path: PathLike | None) -> None:
        self.path = None if path is None else Path(path).expanduser()
        self._due = 0.0
        self._kind: str | None = None
        self._overwrite, self._owned = False, True

    @classmethod
    def in_folder(
        cls, directory: PathLike | None, kind: str, overwrite: bool, resume: bool
    ) -> Checkpoint:
        """The checkpoint of a results folder. While it is there, no other run may move in."""
        found = cls(None if directory is None else folder_path(directory) / CHECKPOINTS[kind])
        found._kind, found._overwrite, found._owned = kind, overwrite, resume
        return found

    def read(self) -> Content | None:
        """What was kept, unless there is nothing to resume."""
        if self.path is None or not self._owned or not self.path.exists():
            return None
        with reading(self.path):
            content = self.path.read_bytes()
            if not content.startswith(b"PK"):
                return from_json(content), {}
            arrays = unpack(content)
            return from_json(arrays.pop("facts").tobytes()), arrays

    def write(self, content: Callable[[], Content], now: bool = False) -> None:
        """Keep `content()`, unless that would spend too much of the run's time on writing."""
        if self.path is None or ((began := time.monotonic()) < self._due and not now):
            return
        facts, arrays = content()
        encoded = to_json(facts)
        if arrays or self._kind == CHAIN:
            encoded = pack(facts=np.frombuffer(encoded, np.uint8), **arrays)
        folder = self.path.parent
        with writing(self.path):
            folder.mkdir(parents=True, exist_ok=True)
            with locked(folder):
                if self._kind:  # another run may have begun meanwhile
                    check_free(folder, self._overwrite, self._kind if self._owned else None)
                write_atomically(self.path, encoded)
                if self._overwrite:
                    remove_checkpoints(folder, but=self._kind)
        self._overwrite, self._owned = False, True
        self._due = began + (1 + _WORK_A_WRITE) * (time.monotonic() - began)


def check_same_run(path: Path, run: Mapping[str, str], stored: Mapping[str, str]) -> None:
    if part := difference(run, stored):
        raise StorageError(
            f"{path} is from a run that differs in its {part}. Repeat that run's command, or start "
            "afresh with --overwrite (in Python, another checkpoint)."
        )
