"""Puts the service together."""

import importlib
import logging
import pkgutil
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from asop_service.api import routes
from asop_service.api.openapi import document
from asop_service.api.problems import install_problem_handlers
from asop_service.operations.warm_up import warm_up
from asop_service.version import __version__

_DESCRIPTION = (
    "Orbit prediction to a metre in milliseconds, after NASA's Analytical Satellite Orbit Predictor. The service "
    "keeps no state. Units are in the field names, and every error is an RFC 9457 problem with a stable `code`."
)


def _get_ready(ready: threading.Event) -> None:
    warm_up()
    ready.set()
    logging.getLogger("uvicorn.error").info("Ready: the kernels are loaded.")


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    threading.Thread(target=_get_ready, args=(app.state.ready,), name="warm-up", daemon=True).start()
    yield


def create_app() -> FastAPI:
    """The ASGI app. It answers as soon as it starts, and /readyz waits for the kernels."""
    app = FastAPI(
        title="asop-service",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "Apache-2.0", "identifier": "Apache-2.0"},
        lifespan=_lifespan,
        docs_url=None,  # FastAPI's own pages load their scripts from a CDN
        redoc_url=None,
    )
    app.state.ready = threading.Event()
    app.openapi = lambda: document(app)  # type: ignore[method-assign]
    install_problem_handlers(app)
    for module in pkgutil.iter_modules(routes.__path__, f"{routes.__name__}."):
        app.include_router(importlib.import_module(module.name).router)
    return app
