"""What tells one run into a folder from another, and whether a run may resume the one that it finds."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from asop_service.errors import AsopError, Notice
from asop_service.operations.batches.batch import shared_settings
from asop_service.operations.tables_in_use import table_spans, tables_digest
from asop_service.schema.base import dump_json
from asop_service.schema.batch import BatchRequest
from asop_service.version import __version__

_DIGEST = "tables' contents"


def installation() -> str:
    """What results depend on beside the request. Forecasts hide where a table's observations end, hence the digest."""
    spans = (f"{table.name} to {table.last_day}" for table in table_spans())
    return ", ".join([f"asop-service {__version__}", *spans, f"{_DIGEST} {tables_digest()}"])


def _settings(request: BatchRequest) -> Any:
    return json.loads(dump_json(shared_settings(request)))


def job_of(request: BatchRequest) -> dict[str, Any]:
    """The contents of `_job.json`."""
    digest = hashlib.sha256()
    for orbit in request.orbits:
        digest.update(dump_json(orbit))
    about = {"installation": installation(), "orbits": len(request.orbits), "orbits_sha256": digest.hexdigest()}
    return about | {"settings": _settings(request)}


def _with_defaults(settings: Any) -> Any:
    """Stored settings with the defaults of any fields that were added since."""
    try:
        return _settings(BatchRequest.parse({**settings, "orbits": []}))
    except (AsopError, TypeError):
        return None


def resumed(
    started: Mapping[str, Any], job: Mapping[str, Any], folder: Path, completed: Callable[[Any], Any] = _with_defaults
) -> tuple[dict[str, Any], list[Notice]]:
    """The job to go on with, in a folder that holds `started`. Refuses to mix two runs.

    `completed` gives stored settings the defaults of any fields that were added since.
    Version 1.0.0 recorded no digest, so nothing can show whether its tables are those in use.
    """
    earlier = started.get("installation")
    unverifiable = isinstance(earlier, str) and _DIGEST not in earlier
    same = {
        "another catalogue": started.get("orbits_sha256") == job["orbits_sha256"],
        "other settings": completed(started.get("settings")) == job["settings"],
        "another version of the program or of its data tables": unverifiable or earlier == job["installation"],
    }
    if differences := [words for words, agrees in same.items() if not agrees]:
        detail = (
            f"{folder} holds a run with {' and '.join(differences)}; _job.json there describes it. Repeat that run to "
            "resume it, or choose another folder."
        )
        raise AsopError("different_run", detail)
    if not unverifiable:
        return dict(started), []
    detail = (
        f"The run was begun by {earlier}, which did not record its tables' contents. The rest is predicted by "
        f"{job['installation']}. Other space weather moves a low orbit by kilometres a day; for one set of tables "
        "throughout, choose a new folder."
    )
    return {**job, "begun_by": earlier}, [Notice("tables_unverified", detail)]
