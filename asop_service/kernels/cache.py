"""Where compiled kernels are kept: a file each, named by a digest of all that went into it.

Numba's own cache sits beside the source, which may be read-only, and misses an edit to a callee in another file.
This one is only ever a help: what cannot be read is compiled, and what cannot be written is not kept.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import time
import zlib
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = PACKAGE / "kernels" / "shipped"  # in a platform wheel
UNUSED_DAYS = 30

_DAY_S = 86_400
_ENDINGS = ".kernel", ".draft", ".nbi", ".nbc"  # the last two are those of version 1.0.0
_log = logging.getLogger(__name__)
_announcing = False


def cache_folder() -> Path:
    """ASOP_CACHE_DIR if set, else the user's cache folder. It need not exist."""
    if chosen := os.environ.get("ASOP_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return Path(home) / "asop-service"


@functools.cache
def toolchain() -> str:
    """What compiled code depends on, beside its source and the processor."""
    import llvmlite.binding
    import numba

    versions = sys.implementation.cache_tag, f"numba{numba.__version__}", f"llvmlite{llvmlite.__version__}"
    return "-".join([*versions, llvmlite.binding.get_process_triple()])


@functools.cache
def shipped_name() -> str:
    """Kernels that came with the package serve only this toolchain and exactly this source."""
    sources = sorted(hashlib.sha256(path.read_bytes()).digest() for path in PACKAGE.rglob("*.py"))
    return f"{toolchain()}-{hashlib.sha256(b''.join(sources)).hexdigest()[:16]}"


@functools.cache
def shipped_folder(processor: str) -> Path | None:
    """The kernels for this processor that came with the package, if they serve."""
    folder = SHIPPED / processor
    return folder / shipped_name() if folder.is_dir() and (folder / shipped_name()).is_dir() else None


def read_kernel(path: Path) -> Any:
    """What `write_kernel` put there, or None. zlib's checksum keeps a damaged file from being run."""
    try:
        return pickle.loads(zlib.decompress(path.read_bytes()))
    except Exception:  # unpickling fails in any way
        return None


def write_kernel(path: Path, pickled: bytes) -> None:
    """The file appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(8).hex()}.draft")
    try:
        draft.write_bytes(zlib.compress(pickled, 1))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _path(name: str) -> Path:
    return cache_folder() / "kernels" / f"{name}.kernel"


def load(name: str) -> Any:
    """What was kept under this name, or None. A file's date is the day of its last use."""
    found = read_kernel(path := _path(name))
    with contextlib.suppress(OSError):
        if found is not None and time.time() - path.stat().st_mtime > _DAY_S:
            os.utime(path)
    return found


def save(name: str, pickled: bytes) -> None:
    """Keep this if it can be kept, and say so once if not."""
    try:
        write_kernel(_path(name), pickled)
    except OSError as error:
        _say_not_kept(error.strerror)


@functools.cache
def _say_not_kept(reason: str) -> None:
    _log.warning(
        "Compiling the numerical kernels, which cannot be kept in %s (%s), so every start waits for them. "
        "Set ASOP_CACHE_DIR to a folder that can be written.",
        cache_folder(),
        reason,
    )


def prune() -> None:
    """Remove kernels that have been long unused. Other versions of the package may share the folder."""
    oldest, top = time.time() - UNUSED_DAYS * _DAY_S, cache_folder() / "kernels"
    for path in [each for pattern in ("*", "*/*") for each in top.glob(pattern) if each.suffix in _ENDINGS]:
        with contextlib.suppress(OSError):
            if max(path.stat()[7:9]) < oldest:  # read, or written
                path.unlink()
                if path.parent != top:
                    path.parent.rmdir()


def announce_compiling() -> None:
    """From now on, say that kernels have to be compiled even where stderr is no terminal."""
    global _announcing
    _announcing = True


@functools.cache
def before_compiling() -> bool:
    """Once in a process: say what the wait is for, and clear out. Returns whether kernels can be kept."""
    try:
        write_kernel(trial := _path(os.urandom(8).hex()), b"")
        trial.unlink()
        prune()
    except OSError as error:
        _say_not_kept(error.strerror)
        return False
    watched = _announcing or "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    message = "Compiling the numerical kernels, which can take a minute. They are kept in %s."
    _log.log(logging.WARNING if watched else logging.INFO, message, cache_folder())
    return True
