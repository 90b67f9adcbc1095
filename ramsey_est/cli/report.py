"""`ramsey-est report`."""

from typing import Annotated

import typer


def command(
    directory: Annotated[str, typer.Argument(metavar="DIR", help="A folder written by --out.")],
    to: Annotated[
        str | None,
        typer.Option(metavar="OTHER", help="Write the report in this folder, not in DIR."),
    ] = None,
) -> None:
    """Write saved results as one HTML page, with figures and tables as files."""
    from ramsey_est.storage import read_manifest

    read_manifest(directory)  # a wrong folder is refused before matplotlib loads
    from ramsey_est.report import write_report

    print(write_report(directory, to, progress=True))
