"""asop serve."""

from typing import Annotated

import typer

app = typer.Typer()


@app.command("serve")
def serve_command(
    host: Annotated[str, typer.Option(envvar="ASOP_HOST", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(envvar="ASOP_PORT", min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(envvar="ASOP_WORKERS", min=1, help="How many processes to run.")] = 1,
) -> None:
    """Run the HTTP service. Limits, API keys and CORS are set by ASOP_ variables in the environment."""
    from asop_service.api.supervisor import serve

    serve(host, port, workers)
