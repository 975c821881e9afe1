"""The folder that a catalogue is written to, in parts that each appear whole or not at all.

A part covers a run of orbits. Its states go in `part-FIRST-LAST.parquet`, and a row for each orbit goes under the same
name in `_orbits`, which is written second and so marks the part as done. Parquet readers skip names that start with _
or a dot, so the folder itself reads as one table of states. They take its columns from one part, so every part has
all of them, with nulls where an orbit has no such column.

Another `unit` of work may stand for the orbit, as a screen's blocks do, with their events for the states.
"""

import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from asop_service.errors import AsopError

JOB = "_job.json"

_LOCK, _DRAFT = ".lock", ".draft"
# It is no use packing these, nor noting their ranges.
_LIKE_NOISE = frozenset({"revolutions", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"})
_ROW_GROUP = 2**17
_PART = re.compile(r"part-(\d+)-(\d+)\.parquet")


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system releases the lock, however the process ends."""
    with (folder / _LOCK).open("a") as file:
        with contextlib.suppress(ImportError):
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise AsopError("folder_in_use", f"Another run is writing to {folder}.") from None
        yield


def _as_read(schema: pa.Schema) -> pa.Schema:
    """A column of repeated text may be given as a dictionary, which is quicker to write. It is read as plain text."""
    return pa.schema([x.with_type(x.type.value_type) if pa.types.is_dictionary(x.type) else x for x in schema])


def _with_columns(table: pa.Table, schema: pa.Schema) -> pa.Table:
    present = set(table.column_names)
    return pa.table({x.name: table[x.name] if x.name in present else pa.nulls(len(table), x.type) for x in schema})


def _write_table(table: pa.Table, file: BinaryIO) -> None:
    schema = _as_read(table.schema)
    telling = [name for name in schema.names if name not in _LIKE_NOISE]
    packing = {name: "none" if name in _LIKE_NOISE or name == "epoch_utc" else "snappy" for name in schema.names}
    pq.write_table(
        table,
        file,
        row_group_size=_ROW_GROUP,
        write_batch_size=_ROW_GROUP // 8,
        write_statistics=telling,
        use_dictionary=[each.name for each in schema if each.type == pa.string()],
        compression=packing if "none" in packing.values() else "snappy",
        store_schema=schema == table.schema,
    )


class CatalogueFolder:
    """Use `opened`."""

    def __init__(self, path: Path, unit: str) -> None:
        self.path, self._unit, self.ledger = path, unit, path / f"_{unit}s"
        self._schema = pa.schema([])
        self._parts: dict[str, pa.Schema] = {}

    def publish(self, name: Path, content: bytes | pa.Table) -> None:
        """Write a file of the folder, whole or not at all."""
        draft = self.path / _DRAFT
        with draft.open("wb") as file:
            if isinstance(content, bytes):
                file.write(content)
            else:
                _write_table(content, file)
            file.flush()
            os.fsync(file.fileno())
            with contextlib.suppress(AttributeError, OSError):  # or gigabytes would pile up in the system's cache
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        draft.replace(name)

    def started_job(self) -> dict[str, Any] | None:
        """The job that was started here, if one was. A damaged description matches no job."""
        try:
            return dict(json.loads((self.path / JOB).read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            return {}

    def claim(self, job: Mapping[str, Any]) -> None:
        """Describe the job that the folder is for."""
        if job != self.started_job():
            self.publish(self.path / JOB, json.dumps(job, indent=2).encode() + b"\n")

    def add(self, orbits: pa.Table, states: pa.Table | None) -> None:
        """Write a part."""
        name = f"part-{orbits[self._unit][0].as_py():07d}-{orbits[self._unit][-1].as_py():07d}.parquet"
        if states is not None:
            self._widen_to(_as_read(states.schema))
            self.publish(self.path / name, _with_columns(states, self._schema))
            self._parts[name] = self._schema
        self.publish(self.ledger / name, orbits)

    def _widen_to(self, *schemas: pa.Schema) -> None:
        """Give every part these columns too."""
        widest_first = sorted([self._schema, *schemas], key=len, reverse=True)
        if (schema := pa.unify_schemas(widest_first)).names != self._schema.names:
            self._schema = schema
            for name in [name for name, own in self._parts.items() if own.names != schema.names]:
                self.publish(self.path / name, _with_columns(pq.read_table(self.path / name), schema))
                self._parts[name] = schema

    def finished(self) -> dict[int, str]:
        """The status of each orbit that is done. A part that is incomplete or damaged is removed, to be done again."""
        statuses: dict[int, str] = {}
        self.ledger.mkdir(exist_ok=True)
        for name in {file.name for folder in (self.path, self.ledger) for file in folder.iterdir()}:
            if _PART.fullmatch(name):
                statuses |= self._statuses(name)
        self._parts = {file.name: pq.read_schema(file) for file in self.path.iterdir() if _PART.fullmatch(file.name)}
        self._widen_to(*self._parts.values())
        return statuses

    def _statuses(self, name: str) -> dict[int, str]:
        with contextlib.suppress(FileNotFoundError, pa.ArrowInvalid), pq.ParquetFile(self.ledger / name) as file:
            orbits = file.read([self._unit, "status", "rows"]).to_pydict()
            if not sum(orbits["rows"]) or sum(orbits["rows"]) == pq.read_metadata(self.path / name).num_rows:
                return dict(zip(orbits[self._unit], orbits["status"], strict=True))
        (self.ledger / name).unlink(missing_ok=True)
        (self.path / name).unlink(missing_ok=True)
        return {}


@contextlib.contextmanager
def opened(path: Path, unit: str = "orbit") -> Iterator[CatalogueFolder]:
    """The folder, held for this run alone. It must be new or empty, or hold an earlier run."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        if not (path / JOB).exists() and any(not file.name.startswith(".") for file in path.iterdir()):
            raise AsopError("folder_in_use", f"{path} holds other files. Choose a new or empty folder.")
        with _locked(path):
            yield CatalogueFolder(path, unit)
    except OSError as error:
        raise AsopError(
            "unwritable_file", f"{path} cannot be written as a folder: {error.strerror or error}."
        ) from None
