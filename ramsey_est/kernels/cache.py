"""Compiles the kernels at first use, and keeps the result between runs if it can."""

import hashlib
import json
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ramsey_est.errors import RamseyError, RamseyWarning
from ramsey_est.kernels import linking

NOTICE = "Compiling the numerical kernels. This takes about a minute, and happens only once."
_SEAL = "sha256.json"


def cached_jit(function: Callable[..., None]) -> Callable[..., None]:
    """`numba.njit` for one signature, cached outside the install, which may be read-only."""
    compiled: list[Callable[..., None]] = []

    def call(*arguments: Any) -> None:
        if not compiled:
            compiled.append(_compiled(function, tuple(map(numba.typeof, arguments))))
        compiled[0](*arguments)

    return call


def _compiled(function: Callable[..., None], signature: Sequence[Any]) -> Any:
    if getattr(numba.config, "DISABLE_JIT", False):
        raise RamseyError(
            "NUMBA_DISABLE_JIT is set, and the likelihood's kernels exist only as compiled code. "
            "Unset it for this run. Solving and simulating work without them."
        )
    folder = _cache_folder()
    if folder is not None:
        _remove_damaged(folder)
    try:
        dispatcher = _dispatcher(function, signature, folder)
    except Exception as error:  # a private interface can change in any way
        if not linking.use_public_interface():
            raise
        print(
            f"numba {numba.__version__} does not allow the quick way to compile "
            f"({type(error).__name__}), so it will take a few minutes.",
            file=sys.stderr,
        )
        dispatcher = _dispatcher(function, signature, folder)
    if folder is not None and dispatcher.stats.cache_misses:
        _seal(folder)
    return dispatcher


def _dispatcher(
    function: Callable[..., None], signature: Sequence[Any], folder: Path | None
) -> Any:
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(folder or previous)
    try:
        dispatcher = numba.njit(cache=folder is not None, **linking.OPTIONS)(function)
    except RuntimeError:  # numba could not make its own subfolder
        folder, dispatcher = None, numba.njit(**linking.OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous
    try:
        with event.install_listener("numba:compile", _Notice(dispatcher)):
            dispatcher.compile(signature)
    except OSError as error:
        if folder is None:
            raise
        if not dispatcher.signatures:  # it failed in reading, before it had compiled
            return _dispatcher(function, signature, None)
        warnings.warn(
            f"The compiled kernels cannot be kept in {folder} ({error.strerror}), so the next run "
            "will compile again. Free some space, or set NUMBA_CACHE_DIR to another folder.",
            RamseyWarning,
            stacklevel=2,
        )
    return dispatcher


class _Notice(event.Listener):
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


def _digests(folder: Path) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for path in folder.rglob("*.nb[ic]"):
        name = path.relative_to(folder).as_posix()
        found[name] = None
        with suppress(OSError):
            found[name] = hashlib.sha256(path.read_bytes()).hexdigest()
    return found


def _seal(folder: Path) -> None:
    with suppress(OSError):
        (folder / _SEAL).write_text(json.dumps(_digests(folder)), encoding="ascii")


def _remove_damaged(folder: Path) -> None:
    """numba runs whatever it finds, and damaged machine code ends the process without a word."""
    try:
        sealed = dict(json.loads((folder / _SEAL).read_bytes()))
    except (OSError, ValueError, TypeError):
        sealed = {}
    for name, digest in _digests(folder).items():
        if digest is None or digest != sealed.get(name):
            with suppress(OSError):
                (folder / name).unlink()


def _cache_folder() -> Path | None:
    # numba watches only the entry point's own file, so the name covers all the others.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    content = b"".join([numba.__version__.encode(), *(path.read_bytes() for path in sources)])
    digest = hashlib.sha256(content).hexdigest()[:16]
    for home in _homes():
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is run, so a folder that someone else made will not do.
            if hasattr(os, "getuid") and home.stat().st_uid != os.getuid():
                continue
            (home / digest).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=home / digest).close()
        except OSError:
            continue
        return home / digest
    return None


def _homes() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "ramsey-est"
    home = Path(os.path.expanduser("~"))
    if home.is_absolute():
        yield home / ".cache" / "ramsey-est"
    user = os.getuid() if hasattr(os, "getuid") else ""
    yield Path(tempfile.gettempdir()) / f"ramsey-est-{user}"
