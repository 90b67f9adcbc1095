"""Save series from FRED's public CSV address. Nothing else in the package uses the network."""

from __future__ import annotations

import http.client
import os
import re
import time
from collections.abc import Sequence
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import numpy as np

from ramsey_est import __version__
from ramsey_est.data.column import Column
from ramsey_est.data.options import DataOptions
from ramsey_est.data.reading.formats import read_sheets
from ramsey_est.data.reading.sheet import MAX_BYTES
from ramsey_est.data.reading.sources import SourceReader
from ramsey_est.data.reading.table import read_columns
from ramsey_est.errors import DataError, OptionError
from ramsey_est.storage.atomic import PathLike, write_atomically, writing
from ramsey_est.text import listing

ADDRESS = "https://fred.stlouisfed.org/graph/fredgraph.csv"
ADDRESS_VARIABLE = "RAMSEY_EST_FRED_URL"
US_SERIES = ("GDPDEF", "GDPC1", "GDPPOT", "FEDFUNDS", "PCEPILFE", "CPIAUCSL")
PAUSES = (1.0, 4.0)  # seconds before each further try
_LONGEST_PAUSE, _MOST_SERIES = 60.0, 100


class _Passing(Exception):
    """A fault that another try may not meet. `pause` is what the server asked for."""

    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


def download(
    folder: PathLike, series: Sequence[str] = (), address: str | None = None, timeout: float = 30.0
) -> list[Path]:
    """Save the usual US series, and any further `series`, as ID.csv.

    Nothing is written until all have come and been read, so GDP and potential share a vintage.
    `address` defaults to the variable RAMSEY_EST_FRED_URL, and then to FRED's.
    """
    asked = [series] if isinstance(series, str) else series
    names = list(dict.fromkeys([*US_SERIES, *(name.strip().upper() for name in asked)]))
    address = address or os.environ.get(ADDRESS_VARIABLE) or ADDRESS
    folder = Path(folder).expanduser()
    _check(names, address, timeout, folder)
    paths = [folder / f"{name}.csv" for name in names]
    ends = [_end_of_saved(path) for path in paths]
    contents = []
    for name, path, end in zip(names, paths, ends, strict=True):
        content, days = _series(address, name, timeout)
        if end is not None and days[-1] < end:
            raise DataError(
                f"The {name} that came ends on {days[-1]}, and {path} on {end}. Nothing was "
                "saved. Try again later, or download to another folder."
            )
        contents.append(content)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, contents, strict=True):
        write_atomically(path, content)
    return paths


def _check(names: Sequence[str], address: str, timeout: float, folder: Path) -> None:
    if wrong := [name for name in names if not re.fullmatch(r"[A-Z0-9_]{1,60}", name)]:
        raise OptionError(f"{listing(map(repr, wrong))} is no FRED id. Give one such as UNRATE.")
    if len(names) > _MOST_SERIES:
        raise OptionError(f"At most {_MOST_SERIES} series are fetched at once. Ask for fewer.")
    if not re.fullmatch(r"https?://[!-~]+", address):
        raise OptionError(f"The address must be one such as {ADDRESS}, not {address!r}.")
    if not 0 < timeout <= 3600:
        raise OptionError(f"The time-out must be above 0 and at most 3,600 seconds, not {timeout}.")
    if folder.exists() and not folder.is_dir():
        raise OptionError(f"{folder} is a file. Name a folder.")


def _end_of_saved(path: Path) -> np.datetime64 | None:
    """The last date of an earlier download. A file that holds anything else is the user's own."""
    if not path.exists():
        return None
    try:
        columns = SourceReader(DataOptions()).read(path)
        if _is_just(path.stem, columns):
            return columns[0].observations.days[-1]
    except DataError as error:
        if re.search("is empty|is an HTML", str(error)):  # a download that failed
            return None
    raise DataError(
        f"{path} is not a plain download of {path.stem}, so it is not replaced. Move it, or "
        "download to another folder."
    )


def _is_just(name: str, columns: Sequence[Column]) -> bool:
    return [column.name.upper() for column in columns] == [name]


def _series(address: str, name: str, timeout: float) -> tuple[bytes, np.ndarray]:
    """The file, and the dates that have a value."""
    url = f"{address}{'&' if '?' in address else '?'}id={name}"
    pauses = list(PAUSES)
    while True:
        try:
            content = _fetch(url, name, timeout)
            return content, _dates_in(content, name)
        except _Passing as fault:
            if not pauses or fault.pause > _LONGEST_PAUSE:
                raise DataError(
                    f"{name} could not be downloaded: {fault}. Nothing was saved. Check the "
                    "connection and the id, try again later, or save the file with a browser."
                ) from None
            time.sleep(max(pauses.pop(0), fault.pause))


def _fetch(url: str, name: str, timeout: float) -> bytes:
    deadline, content = time.monotonic() + timeout, bytearray()
    try:
        request = Request(url, headers={"User-Agent": f"ramsey-est/{__version__}"})
        with urlopen(request, timeout=timeout) as answer:
            while part := answer.read1(2**16):
                content += part
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
                if len(content) > MAX_BYTES:
                    raise _Passing(f"it is past the limit of {MAX_BYTES // 10**6} MB", np.inf)
            if answer.length:
                raise _Passing("the answer was cut short")
    except HTTPError as error:
        cause, asked = (
            f"{urlsplit(url).hostname} answered {error.code}",
            error.headers["Retry-After"],
        )
        error.close()
        if error.code in (408, 429) or error.code >= 500:
            raise _Passing(cause, float(asked) if (asked or "").isdecimal() else 0.0) from None
        unknown = f", as it does if there is no series {name}" * (error.code in (400, 404))
        raise _Passing(cause + unknown, np.inf) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise _Passing(str(getattr(error, "reason", error))[:200]) from None
    return bytes(content)


def _dates_in(content: bytes, name: str) -> np.ndarray:
    try:
        sheets = read_sheets(content, name, f"{name}.csv", None)
        columns = [each for sheet in sheets for each in read_columns(sheet, (), DataOptions())]
        if _is_just(name, columns) and name.encode() in content[:2000].upper():
            return columns[0].observations.days
    except DataError:
        pass
    raise _Passing("an error page or something else came in place of the series")
