"""Keeps machine code between runs, outside the install, under a name for all that it depends on."""

import errno
import hashlib
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path

import llvmlite

from ramsey_est.errors import RamseyError, RamseyWarning
from ramsey_est.kernels import target

_CHECKSUM_BYTES = 32


def _key() -> str:
    versions = (sys.implementation.cache_tag, metadata.version("numba"), llvmlite.__version__)
    processor = (target.TRIPLE, target.CPU_NAME, target.CPU_FEATURES)
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    settings = repr((versions, processor, target.PUBLIC_NUMBA)).encode()
    return hashlib.sha256(b"".join([settings, *sources])).hexdigest()[:16]


_KEY = _key()


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns. Of several processes that want it, one makes it and the others wait."""
    folder = _cache_folder()
    if folder is None:
        return make()
    path = folder / f"{name}.bin"
    if code := _read(path):
        return code
    with _locked(folder / f"{name}.lock"):
        if code := _read(path):
            return code
        if _key() != _KEY:  # new parts would not fit those that are loaded
            raise RamseyError("ramsey-est or numba was updated during this run. Start it again.")
        code = make()
        try:
            path.write_bytes(hashlib.sha256(code).digest() + code)
        except OSError as error:
            warnings.warn(
                f"The compiled kernels cannot be kept in {folder} ({error.strerror}), so the next "
                "run will compile again. Free some space, or set NUMBA_CACHE_DIR to another "
                "folder.",
                RamseyWarning,
                stacklevel=1,
            )
    return code


def has_folder() -> bool:
    return _cache_folder() is not None


def _read(path: Path) -> bytes | None:
    """None if the file is damaged or half written: such code would end the process in silence."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if hashlib.sha256(code).digest() == checksum else None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock ends with its process. Where there are no locks, work is only done twice."""
    with ExitStack() as stack:
        with suppress(OSError):
            _wait_for(stack.enter_context(path.open("ab")).fileno())
        yield


def _wait_for(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        while True:
            try:
                msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
                return
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # it gives up every ten seconds
                    raise
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _cache_folder() -> Path | None:
    for home in _homes():
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is run, so a folder that someone else made will not do.
            if hasattr(os, "getuid") and home.stat().st_uid != os.getuid():
                continue
            (home / _KEY).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=home / _KEY).close()
        except OSError:
            continue
        return home / _KEY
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
