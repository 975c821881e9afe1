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
    format: Annotated[
        str | None,
        typer.Option(help="json; or for the state, opm, oem, oem-xml, csv, npy or table. By default as --out ends."),
    ] = None,
) -> None:
    """Give an orbit in other elements or another frame."""
    from asop_service.cli.output import show
    from asop_service.cli.prediction import format_name, write_prediction
    from asop_service.cli.requests import given, load_request
    from asop_service.operations.convert import convert
    from asop_service.operations.prediction.snapshot import snapshot

    name, request = format_name(format, out), load_request(file, select) | given(to=to, frame=frame)
    if name in (None, "json"):
        show(convert(request), out)
    else:
        write_prediction(snapshot({"to": "cartesian"} | request), name, out)
