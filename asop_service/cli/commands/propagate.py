"""asop propagate."""

from pathlib import Path
from typing import Annotated

import typer

from asop_service.cli import options

app = typer.Typer()


@app.command("propagate")
def propagate_command(
    context: typer.Context,
    file: options.File,
    seconds: options.Seconds = None,
    days: options.Days = None,
    revolutions: options.Revolutions = None,
    until: options.Until = None,
    step_seconds: Annotated[float | None, typer.Option(help="Seconds between rows.", rich_help_panel="Rows")] = None,
    step_days: Annotated[float | None, typer.Option(help="Days between rows.", rich_help_panel="Rows")] = None,
    step_revolutions: Annotated[
        float | None, typer.Option(help="Revolutions between rows.", rich_help_panel="Rows")
    ] = None,
    include: Annotated[
        list[str] | None,
        typer.Option(help="Extra columns, such as keplerian or geodetic; repeatable.", rich_help_panel="Rows"),
    ] = None,
    frame: options.FrameFlag = None,
    method: options.MethodFlag = None,
    tolerance_m: options.Tolerance = None,
    forces: options.ForcesFlag = None,
    gravity: options.GravityFile = None,
    degree: options.Degree = None,
    mass_kg: options.Mass = None,
    drag_area_m2: options.DragArea = None,
    drag_coefficient: options.DragCoefficient = None,
    ballistic_coefficient_m2_kg: options.Ballistic = None,
    radiation_area_m2: options.RadiationArea = None,
    radiation_coefficient: options.RadiationCoefficient = None,
    select: options.Select = None,
    out: options.Out = None,
    format: Annotated[
        str | None,
        typer.Option(
            help="json, csv, oem, oem-xml, opm, npy or table. By default as --out ends, or a table in a terminal."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the ground track and height: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Predict an orbit. Flags take precedence over the file."""
    from asop_service.cli.prediction import run_prediction
    from asop_service.cli.requests import given, load_request, stop_from, with_dynamics

    request = with_dynamics(load_request(file, select), context.params)
    if stop := stop_from(context.params):
        request.pop("at", None)
    step = given(seconds=step_seconds, days=step_days, revolutions=step_revolutions)
    columns = [name.strip() for names in include or () for name in names.split(",")]
    request |= given(stop=stop, step=step or None, include=columns or None, frame=frame)
    run_prediction(request, format, out, plot)
