"""Predict a batch into a folder of Parquet files, in bounded memory, resuming an earlier run."""

import functools
import itertools
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa

from asop_service.errors import Notice
from asop_service.operations.batches.array_records import records_for, shared_times
from asop_service.operations.batches.batch import Numbered, estimated_rows, process_executor, shared_settings
from asop_service.operations.batches.folder import CatalogueFolder, opened
from asop_service.operations.batches.job import job_of, resumed
from asop_service.operations.batches.table_rows import Record
from asop_service.parallel.sharing import Executor, in_chunks
from asop_service.parallel.threads import ThreadExecutor
from asop_service.schema.batch import BatchRequest

PART_ROWS, PART_S = 500_000, 10.0  # a part is written when it reaches either; a kill loses no more than that

_ROWS_IN_THREADS, _ROWS_SENT = 2_400_000, 200_000  # in the chunks of all the threads; and in one from a process
_ORBIT_ROWS = 50  # about what an orbit's own row weighs

_NOTICE = pa.struct([("code", pa.string()), ("detail", pa.string())])
_ORBITS = pa.schema(
    {"orbit": pa.int32(), "catalog_number": pa.int32()}
    | dict.fromkeys(("name", "object_id", "status", "error_code", "error_detail"), pa.string())
    | {"rows": pa.int64(), "error_estimate_m": pa.float64(), "expected_error_m": pa.float64()}
    | {"warnings": pa.list_(_NOTICE)}
    | dict.fromkeys(("epoch", "time_scale", "frame", "method", "model"), pa.string())
)


def _joined(name: str, orbits: list[dict[str, np.ndarray]]) -> pa.Array:
    """One column of these orbits, null for those that lack it."""
    if all(name in each for each in orbits):
        return pa.array(np.concatenate([each[name] for each in orbits]))
    kind = next(pa.from_numpy_dtype(each[name].dtype) for each in orbits if name in each)
    return pa.concat_arrays(
        [pa.array(each[name]) if name in each else pa.nulls(len(each["elapsed_s"]), kind) for each in orbits]
    )


def _states(records: list[Record], orbits: pa.Table) -> pa.Table | None:
    with_rows = [record.columns for record in records if record.about["rows"]]
    if not with_rows:
        return None
    owner = np.repeat(np.arange(len(records), dtype=np.int32), orbits["rows"].to_numpy())
    owners = orbits["orbit"], orbits["catalog_number"], orbits["frame"].dictionary_encode()
    columns = {name: each.take(owner) for name, each in zip(("orbit", "catalog_number", "frame"), owners, strict=True)}
    names = dict.fromkeys(name for each in sorted(with_rows, key=len, reverse=True) for name in each)
    columns |= {name: _joined(name, with_rows) for name in names}
    return pa.table(columns | {"epoch_utc": columns["epoch_utc"].cast(pa.timestamp("ns", "UTC"))})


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
        self._rows += record.about["rows"] + _ORBIT_ROWS
        if self._rows >= PART_ROWS or time.monotonic() >= self._due:
            self.write()

    def write(self) -> None:
        records, self._records = self._records, []
        if records:
            orbits = pa.Table.from_pylist([record.about for record in records], _ORBITS)
            self._folder.add(orbits, _states(records, orbits))
            self._on_write(records)
        self._rows, self._due = 0, time.monotonic() + PART_S


def _chunks(
    request: BatchRequest, orbits: list[Numbered], executor: Executor | None
) -> Generator[list[Record], None, None]:
    """Threads serve where the loops over many orbits do the work. Chunks from elsewhere are kept small."""
    shared = shared_times(request)
    rows = len(shared[1]) if shared else estimated_rows(request)
    is_here = shared is not None and executor is None
    executor = executor or (ThreadExecutor() if is_here else process_executor())
    most = max(int((_ROWS_IN_THREADS / max(executor.size(), 2) if is_here else _ROWS_SENT) / (rows + _ORBIT_ROWS)), 1)
    return in_chunks(functools.partial(records_for, shared_settings(request)), orbits, executor, most)


def _fill(part: _Part, chunks: Iterator[list[Record]]) -> None:
    try:
        for record in itertools.chain.from_iterable(chunks):
            part.add(record)
    finally:  # an interruption keeps what was done
        part.write()


def write_catalogue(
    request: BatchRequest,
    path: Path,
    report: Callable[[Mapping[str, int]], None],
    warn: Callable[[list[Notice]], None],
    executor: Executor | None = None,
) -> Counter[str]:
    """Returns how many orbits have each status. `report` is told so at the start, and after each part."""
    with opened(path) as folder:
        job, notices = job_of(request), list[Notice]()
        if (started := folder.started_job()) is None:
            folder.claim(job)
        else:
            job, notices = resumed(started, job, path)
        finished = folder.finished()
        if len(finished) < len(request.orbits):
            folder.claim(job)
            warn(notices)
        counts = Counter(finished.values())
        report(counts)

        def on_write(records: list[Record]) -> None:
            counts.update(record.about["status"] for record in records)
            report(counts)

        left = [(index, orbit) for index, orbit in enumerate(request.orbits) if index not in finished]
        with closing(_chunks(request, left, executor)) as chunks:
            _fill(_Part(folder, on_write), chunks)
    return counts
