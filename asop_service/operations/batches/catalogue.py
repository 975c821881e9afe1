"""Predict a batch into a folder of Parquet files, in bounded memory, resuming an earlier run."""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from asop_service.operations.batches.batch import shared_settings, work_through
from asop_service.operations.batches.folder import CatalogueFolder, opened
from asop_service.operations.batches.table_rows import Record, installation, record_for
from asop_service.parallel.sharing import Crew
from asop_service.schema.base import dump_json
from asop_service.schema.batch import BatchRequest

PART_ROWS, PART_S = 500_000, 10.0  # a part is written when it reaches either; a kill loses no more than that

_NOTICE = pa.struct([("code", pa.string()), ("detail", pa.string())])
_ORBITS = pa.schema(
    {"orbit": pa.int32(), "catalog_number": pa.int32()}
    | dict.fromkeys(("name", "object_id", "status", "error_code", "error_detail"), pa.string())
    | {"rows": pa.int64(), "error_estimate_m": pa.float64(), "warnings": pa.list_(_NOTICE)}
    | dict.fromkeys(("epoch", "time_scale", "frame", "method", "model"), pa.string())
)


def _job(request: BatchRequest) -> dict[str, Any]:
    digest = hashlib.sha256()
    for orbit in request.orbits:
        digest.update(dump_json(orbit))
    settings = json.loads(dump_json(shared_settings(request)))
    about = {"installation": installation(), "orbits": len(request.orbits), "orbits_sha256": digest.hexdigest()}
    return about | {"settings": settings}


def _states(records: list[Record], orbits: pa.Table) -> pa.Table | None:
    with_rows = [record.columns for record in records if record.about["rows"]]
    if not with_rows:
        return None
    owner = np.repeat(np.arange(len(records), dtype=np.int32), orbits["rows"].to_numpy())
    columns = {name: orbits[name].take(owner) for name in ("orbit", "catalog_number", "frame")}
    columns |= {name: np.concatenate([each[name] for each in with_rows]) for name in with_rows[0]}
    return pa.table(columns | {"epoch_utc": pa.array(columns["epoch_utc"], pa.timestamp("ns", "UTC"))})


class _Part:
    """The records that are not yet on disk, which are of consecutive orbits."""

    def __init__(self, folder: CatalogueFolder, on_write: Callable[[list[Record]], None]) -> None:
        self._folder, self._on_write = folder, on_write
        self._records: list[Record] = []
        self._rows, self._due = 0, time.monotonic() + PART_S

    def add(self, record: Record) -> None:
        if self._records and record.about["orbit"] != self._records[-1].about["orbit"] + 1:
            self.write()
        self._records.append(record)
        self._rows += record.about["rows"] + 50  # about what the orbit's own row weighs
        if self._rows >= PART_ROWS or time.monotonic() >= self._due:
            self.write()

    def write(self) -> None:
        records, self._records = self._records, []
        if records:
            orbits = pa.Table.from_pylist([record.about for record in records], _ORBITS)
            self._folder.add(orbits, _states(records, orbits))
            self._on_write(records)
        self._rows, self._due = 0, time.monotonic() + PART_S


def _fill(part: _Part, records: Iterator[Record]) -> None:
    try:
        for record in records:
            part.add(record)
    finally:  # an interruption keeps what was done
        part.write()


def write_catalogue(
    request: BatchRequest, path: Path, report: Callable[[Mapping[str, int]], None], crew: Crew | None = None
) -> Counter[str]:
    """Returns how many orbits have each status. `report` is told so at the start, and after each part."""
    with opened(path, _job(request)) as folder:
        finished = folder.finished()
        counts = Counter(finished.values())
        report(counts)

        def on_write(records: list[Record]) -> None:
            counts.update(record.about["status"] for record in records)
            report(counts)

        left = [index for index in range(len(request.orbits)) if index not in finished]
        with closing(work_through(request, record_for, left, crew)) as records:
            _fill(_Part(folder, on_write), records)
    return counts
