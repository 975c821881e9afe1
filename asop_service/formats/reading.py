"""Reads a file of any known format."""

import contextlib
import contextvars
import functools
import importlib
import pkgutil
import re
from collections.abc import Iterator

from asop_service import formats
from asop_service.errors import AsopError
from asop_service.formats.records import Contents, Reader
from asop_service.formats.text.decoding import MAX_UNPACKED_BYTES
from asop_service.formats.text.source import Source, quoted
from asop_service.limits import check_limit, limits_in_force

IN_PARTS = "Send the file in parts."

_kept = contextvars.ContextVar[dict[bytes | str, Contents] | None]("files", default=None)


@functools.cache
def readers() -> tuple[Reader, ...]:
    """Every module's `READER`, in the order in which they are asked."""
    modules = (importlib.import_module(m.name) for m in pkgutil.walk_packages(formats.__path__, f"{formats.__name__}."))
    return tuple(sorted((m.READER for m in modules if hasattr(m, "READER")), key=lambda reader: reader.rank))


def _check_limits(reader: Reader, source: Source) -> None:
    """The service's limits. Parsing takes fifty times as long as counting."""
    limits = limits_in_force()
    for name, pattern in reader.tallies if limits.configurable else ():
        if len(source.text) > getattr(limits, name):
            check_limit(name, source.count(pattern), None, IN_PARTS)


@contextlib.contextmanager
def each_file_read_once() -> Iterator[None]:
    """For a block that may ask for the same file again, and changes nothing in its contents."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def read_file(data: bytes | str, max_bytes: int = MAX_UNPACKED_BYTES) -> Contents:
    """What a file holds. Its format is told from its contents, and it may be gzipped."""
    if (kept := _kept.get()) is None:
        return _contents(data, max_bytes)
    if data not in kept:
        kept[data] = _contents(data, max_bytes)
    return kept[data]


def _contents(data: bytes | str, max_bytes: int) -> Contents:
    source = Source(data, max_bytes)
    for reader in readers():
        if reader.recognises(source):
            _check_limits(reader, source)
            contents = reader.read(source)
            contents.notices = source.notices + contents.notices
            return contents
    number, line = next(source.lines())
    is_page = line.lstrip().lower().startswith(("<!doctype html", "<html"))
    if not is_page and line.lstrip().startswith("<") and "<!DOCTYPE" in source.head:
        raise AsopError("xml_entities", "The XML has a DOCTYPE, which can declare entities, and no CCSDS message.")
    if re.search(r"[$&]INPUT\b", source.head, re.IGNORECASE):
        raise AsopError("unknown_format", "The file is an ASOP deck. Run it with `asop run` or POST /v1/asop.")
    found = "It is a web page, perhaps a login or error page" if is_page else f"Line {number} is {quoted(line)}"
    if not is_page and re.fullmatch(r"[^,;\t<{]{0,40}(?:[,;\t][^,;\t]{1,60}){3,}", line[:2000]):
        found += ". If it heads a table of states, name the columns epoch, x_km, y_km, z_km, vx_km_s, vy_km_s, vz_km_s"
    known = "; ".join(reader.title for reader in readers())
    raise AsopError("unknown_format", f"The file's format is not recognised. {found}. These can be read: {known}.")


def read_field(text: str, pointer: str) -> Contents:
    """The file that a request's field holds. A refusal points to that field."""
    try:
        return read_file(text)
    except AsopError as error:
        raise AsopError(error.code, error.detail, pointer) from None


def read_orbits(text: str, pointer: str) -> Contents:
    """The same, for a file that must hold an orbit."""
    contents = read_field(text, pointer)
    if not contents.orbits:
        raise AsopError("no_orbit", f"The file, whose format is `{contents.format}`, holds no orbit.", pointer)
    return contents
