"""`ramsey-est download`: save today's US series from FRED."""

from typing import Annotated

import typer


def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to save the files.")],
    series: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A further FRED series, such as UNRATE.")
    ] = None,
    address: Annotated[
        str | None, typer.Option(metavar="URL", help="Ask here for ?id=ID, in place of FRED.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="For each try.")] = 30.0,
) -> None:
    """Save FRED's GDPDEF, GDPC1, GDPPOT, FEDFUNDS, PCEPILFE and CPIAUCSL. It needs no key."""
    from ramsey_est.api.download import download

    ids = [name for given in series or () for name in given.split(",")]
    print(*download(folder, ids, address, timeout), sep="\n")
