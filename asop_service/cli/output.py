"""Writes a result to standard output or a file, and its warnings to standard error."""

import os
import sys
from pathlib import Path

from asop_service.errors import AsopError
from asop_service.schema.base import Model


def write_file(path: Path, content: bytes) -> None:
    """Replace a file whole, so that a failure leaves what was there."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device
            path.write_bytes(content)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise AsopError("unwritable_file", f"{path} cannot be written: {error.strerror}.") from None


def show(result: Model, out: Path | None) -> None:
    """Write a result as JSON, indented for a terminal."""
    for warning in getattr(result, "warnings", ()):
        print(f"warning: {warning.code}: {warning.detail}", file=sys.stderr)
    if out is not None:
        write_file(out, result.to_json() + b"\n")
    else:
        sys.stdout.buffer.write(result.to_json(indent=sys.stdout.isatty()) + b"\n")
        sys.stdout.flush()
