"""asop propagate."""

from pathlib import Path
from typing import Annotated

import typer

from asop_service.cli import options
from asop_service.errors import AsopError

app = typer.Typer()


@app.command("propagate")
def propagate_command(
    context: typer.Context,
    file: options.File,
    start: options.Start = None,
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
        typer.Option(help="Extra columns, such as geodetic or sigmas; repeatable.", rich_help_panel="Rows"),
    ] = None,
    fit: Annotated[
        bool,
        typer.Option("--fit", help="Fit an orbit to the file's positions first, and predict from the last of them."),
    ] = False,
    burn: options.Burns = None,
    frame: options.FrameFlag = None,
    method: options.MethodFlag = None,
    tolerance_m: options.Tolerance = None,
    forces: options.ForcesFlag = None,
    gravity: options.GravityFile = None,
    degree: options.Degree = None,
    mass_kg: options.Mass = None,
    cubesat: options.CubeSat = None,
    box_m: options.Box = None,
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
            help="json, csv, oem, oem-xml, opm, npy or table. By default as --out ends, or a table in a terminal. "
            "For many orbits: parquet, json or ndjson."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the ground track and height: .png, .svg or .pdf.")
    ] = None,
    tle: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the orbit as an element set: .tle or .omm.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a catalogue on the Dask cluster with this scheduler.")
    ] = None,
) -> None:
    """Predict an orbit, or a whole catalogue into the folder --out. Flags take precedence over the file."""
    from asop_service.cli.batch_flags import asks_for_batch
    from asop_service.cli.burn_flags import burn_from
    from asop_service.cli.output import spare_inputs
    from asop_service.cli.prediction import run_prediction
    from asop_service.cli.requests import given, load_request, stop_from, with_dynamics
    from asop_service.formats.reading import each_file_read_once

    spare_inputs(out, file, gravity)
    spare_inputs(tle, file, gravity)
    flags = context.params
    if fit:
        from asop_service.cli.fit_first import FIT_TAKES, fitted_request

        request = fitted_request(file, flags)
        flags = flags | dict.fromkeys(FIT_TAKES)
    else:
        request = load_request(file, select)
    if stop := stop_from(flags):
        request.pop("at", None)
    step = given(seconds=step_seconds, days=step_days, revolutions=step_revolutions)
    columns = [name.strip() for names in include or () for name in names.split(",")]
    request |= given(start=start, stop=stop, step=step or None, include=columns or None, frame=frame)
    if burn:
        request["maneuvers"] = [burn_from(text, request.get("stop")) for text in burn]
    with each_file_read_once():  # a catalogue is first tried as one orbit
        if not asks_for_batch(request, flags):
            try:
                return run_prediction(with_dynamics(request, flags), format, out, plot, tle)
            except AsopError as error:
                if error.code != "several_orbits" or select is not None:
                    raise
                if out is None and format != "json":
                    raise AsopError(error.code, f"{error.detail} To predict them all, give --out a folder.") from None
        if tle:
            raise AsopError("conflicting_fields", "--tle is for one orbit. Choose it with --select.")
        from asop_service.cli.catalogue import as_batch, run_batch

        request = as_batch(request, flags)
    return run_batch(with_dynamics(request, flags), format, out, scheduler)
