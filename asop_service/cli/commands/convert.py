"""asop convert."""

from typing import Annotated, Any

import typer

from asop_service.cli import options

app = typer.Typer()


def _about_the_orbit(request: dict[str, Any], to: str | None) -> dict[str, Any]:
    """Of a request to propagate, only what defines its orbit's elements."""
    from asop_service.schema.propagate import PropagateSettings

    if "to" in request:
        return request
    unused = PropagateSettings.model_fields.keys() - {"frame"}
    kept = {name: value for name, value in request.items() if name not in unused}
    orbit, forces = request.get("orbit"), request.get("forces")
    if "mean_keplerian" in (to, isinstance(orbit, dict) and orbit.get("type")):
        return kept | {name: request[name] for name in ("forces", "spacecraft") if name in request}
    return kept | ({"gravity": forces["gravity"]} if isinstance(forces, dict) and "gravity" in forces else {})


@app.command("convert")
def convert_command(
    file: options.File,
    to: Annotated[
        str | None,
        typer.Option(
            help="cartesian (the default), keplerian, mean_keplerian, apsides, equinoctial or poincare_similar."
        ),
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
    from asop_service.cli.output import show, spare_inputs
    from asop_service.cli.prediction import format_name, write_prediction
    from asop_service.cli.requests import given, load_request
    from asop_service.operations.convert import convert
    from asop_service.operations.prediction.snapshot import snapshot

    spare_inputs(out, file)
    name = format_name(format, out)
    request = {"to": "cartesian"} | _about_the_orbit(load_request(file, select), to) | given(to=to, frame=frame)
    if name in (None, "json"):
        show(convert(request), out)
    else:
        write_prediction(snapshot(request), name, out)
