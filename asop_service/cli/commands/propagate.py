"""asop propagate."""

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
    mass_kg: options.Mass = None,
    drag_area_m2: options.DragArea = None,
    drag_coefficient: options.DragCoefficient = None,
    ballistic_coefficient_m2_kg: options.Ballistic = None,
    radiation_area_m2: options.RadiationArea = None,
    radiation_coefficient: options.RadiationCoefficient = None,
    out: options.Out = None,
) -> None:
    """Predict an orbit. Flags take precedence over the file."""
    from asop_service.cli.output import show
    from asop_service.cli.requests import given, load_request, stop_from, with_dynamics
    from asop_service.operations.propagate import propagate

    request = with_dynamics(load_request(file), context.params)
    if stop := stop_from(context.params):
        request.pop("at", None)
    step = given(seconds=step_seconds, days=step_days, revolutions=step_revolutions)
    columns = [name.strip() for names in include or () for name in names.split(",")]
    show(propagate(request | given(stop=stop, step=step or None, include=columns or None, frame=frame)), out)
