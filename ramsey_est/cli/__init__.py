"""The `ramsey-est` command. These modules parse arguments and print; heavy imports come late."""

import os
import sys
import warnings
from importlib import import_module

import typer

from ramsey_est import __version__
from ramsey_est.cli.output import show_warning, tolerate_any_encoding
from ramsey_est.errors import RamseyError

COMMANDS = (
    *("estimate", "test", "sensitivity", "project", "report"),
    *("solve", "simulate", "download", "data", "models"),
)
USER_ERROR, INTERRUPTED = 2, 130


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback(invoke_without_command=True)
    def about(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
        """What does this central bank want, and does it act optimally?"""
        if version:
            print(__version__)
            raise typer.Exit

    for name in COMMANDS:
        app.command(name)(import_module(f"ramsey_est.cli.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small: BLAS threads would only cost start-up time and fight the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tolerate_any_encoding()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: show_warning(str(message))
        try:
            build_app()(arguments, prog_name="ramsey-est")
        except RamseyError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(USER_ERROR)
        except KeyboardInterrupt:  # typer answers it only once a command is running
            sys.exit(INTERRUPTED)
