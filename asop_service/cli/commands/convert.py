"""asop convert."""

from typing import Annotated

import typer

from asop_service.cli import options

app = typer.Typer()


@app.command("convert")
def convert_command(
    file: options.File,
    to: Annotated[
        str | None, typer.Option(help="cartesian, keplerian, mean_keplerian, apsides, equinoctial or poincare_similar.")
    ] = None,
    frame: options.FrameFlag = None,
    select: options.Select = None,
    out: options.Out = None,
) -> None:
    """Give an orbit in other elements or another frame."""
    from asop_service.cli.output import show
    from asop_service.cli.requests import given, load_request
    from asop_service.operations.convert import convert

    show(convert(load_request(file, select) | given(to=to, frame=frame)), out)
