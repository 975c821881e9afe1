"""asop reentry."""

from typing import Annotated

import typer

from asop_service.cli import options

app = typer.Typer()


@app.command("reentry")
def reentry_command(
    context: typer.Context,
    file: options.File,
    seconds: options.Seconds = None,
    days: options.Days = None,
    revolutions: options.Revolutions = None,
    until: options.Until = None,
    height_km: Annotated[float | None, typer.Option(help="The height that counts as reentry (80 by default).")] = None,
    method: options.MethodFlag = None,
    tolerance_m: options.Tolerance = None,
    forces: options.ForcesFlag = None,
    mass_kg: options.Mass = None,
    drag_area_m2: options.DragArea = None,
    drag_coefficient: options.DragCoefficient = None,
    ballistic_coefficient_m2_kg: options.Ballistic = None,
    radiation_area_m2: options.RadiationArea = None,
    radiation_coefficient: options.RadiationCoefficient = None,
    out: options.Out = None,
) -> None:
    """Find whether and when a satellite comes down. Flags take precedence over the file."""
    from asop_service.cli.output import show
    from asop_service.cli.requests import given, load_request, stop_from, with_dynamics
    from asop_service.operations.reentry import reentry

    request = with_dynamics(load_request(file), context.params)
    show(reentry(request | given(horizon=stop_from(context.params), height_km=height_km)), out)
