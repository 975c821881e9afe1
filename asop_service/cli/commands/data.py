"""asop data."""

from typing import Annotated

import typer

app, _data = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(_data, name="data", help="The tables: space weather, Earth orientation, ocean tides and a JPL ephemeris.")


@_data.command("update")
def update_command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE_OR_URL]...", help="Take these, in place of the publishers' tables."),
    ] = None,
    mirror: Annotated[
        str | None,
        typer.Option(envvar="ASOP_DATA_MIRROR", help="A URL or folder that holds the files by their usual names."),
    ] = None,
) -> None:
    """Fetch newer tables from CelesTrak and the IERS, or take local files. A failure leaves the old ones."""
    from asop_service.cli.progress_bar import progress_bar
    from asop_service.earth.tables import data_folder
    from asop_service.operations.tables import update_tables

    with progress_bar("Fetching"):
        updates = update_tables(sources or (), mirror)
    for update in updates:
        if update.note:
            print(f"{update.title}: {update.note}")
        elif update.replaced:
            print(f"{update.title}: now to {update.last_day} (was {update.last_day_before})")
        else:
            print(f"{update.title}: kept, to {update.last_day_before}; the copy offered ends on {update.last_day}")
    print(f"The tables are in {data_folder()}. Restart a running service to use them at once.")


@_data.command("status")
def status_command() -> None:
    """Show where each table begins, where its observations end, and how far its forecasts go."""
    from asop_service.earth.tables import data_folder
    from asop_service.operations.tables import loaded_models
    from asop_service.operations.tables_in_use import table_spans, tables_digest

    for table in table_spans():
        observed = f"observed from {table.first_day} to {table.last_observed_day}"
        print(f"{table.name}: {observed}, forecast to {table.last_day} ({table.source})")
    for title, state in loaded_models().items():
        print(f"{title}: {state or 'not loaded'}")
    print(f"The digest of their contents is {tables_digest()}.")
    print(f"Newer tables are looked for in {data_folder()}.")
