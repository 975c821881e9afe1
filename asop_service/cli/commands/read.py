"""asop read."""

from pathlib import Path
from typing import Annotated

import typer

from asop_service.cli import options

app = typer.Typer()


@app.command("read")
def read_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of any known format; - reads standard input.")],
    epoch: Annotated[
        str | None, typer.Option(help="The UTC date at which to take a gravity field that varies.")
    ] = None,
    format: Annotated[str | None, typer.Option(help="json, or table (the default in a terminal).")] = None,
    out: options.Out = None,
) -> None:
    """Show what a file holds."""
    from asop_service.cli.output import chosen_format, in_terminal, show, show_table, spare_inputs
    from asop_service.cli.progress_bar import progress_bar
    from asop_service.cli.requests import read_file
    from asop_service.cli.tables import contents_table
    from asop_service.operations.read import read

    spare_inputs(out, file)
    chosen = chosen_format(format, out, {"json": (".json",), "table": (".txt",)})
    with progress_bar("Reading"):
        result = read(read_file(file), epoch=epoch)
    if chosen == "table" or (chosen is None and in_terminal(out)):
        show_table(result, contents_table, out, every_row=chosen is not None)
    else:
        show(result, out)
