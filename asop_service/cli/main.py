"""Finds the commands, runs one, and reports its errors."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from asop_service.cli import commands
from asop_service.errors import AsopError
from asop_service.version import __version__


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"asop {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Orbit prediction to a metre in milliseconds."""


def create_cli() -> typer.Typer:
    """The `asop` command, with every subcommand."""
    cli = typer.Typer(callback=_options, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    for module in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
        cli.add_typer(importlib.import_module(module.name).app)
    return cli


def main(arguments: list[str] | None = None) -> None:
    """Run `asop`. It exits with 0 on success, 1 on input that is refused, and 2 on a mistake in the flags."""
    try:
        create_cli()(arguments, prog_name="asop")
    except AsopError as error:
        place = f" (at {error.pointer})" if error.pointer and error.pointer not in error.detail else ""
        print(f"asop: {error.code}: {error.detail.replace('`select`', '--select')}{place}", file=sys.stderr)
        sys.exit(1)
