"""JPL Horizons' tables of vectors or of osculating elements: as text or CSV, bare or inside the API's JSON."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO, MU_KM3_S2
from asop_service.earth.time import Instant
from asop_service.formats.ephemerides.rows import NO_VELOCITY, StateRows, with_sound_velocities
from asop_service.formats.records import Contents, Reader, Tally
from asop_service.formats.text.conventions import FROM_ECLIPTIC, require_earth
from asop_service.formats.text.epochs import counted_epoch, read_epoch, scale_of
from asop_service.formats.text.fields import Entry, Fields
from asop_service.formats.text.source import Source, fault, quoted
from asop_service.kernels.types import Array
from asop_service.orbits.keplerian import state_from_keplerian
from asop_service.schema.documents import read_json

_Lines: TypeAlias = Iterator[tuple[int, str]]

_AU_KM = 149_597_870.7
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_S), "AU-D": (_AU_KM, DAY_S)}  # in km and s
_CLOCKS = {"TDB": "TDB", "CT": "TDB", "TT": "TT", "UT": "UTC"}
_ROUNDING_S = 1e-4  # of the calendar date, and about that of the Julian one

_HEADER = (
    "TARGET BODY NAME",
    "CENTER BODY NAME",
    "CENTER-SITE NAME",
    "OUTPUT UNITS",
    "OUTPUT TYPE",
    "REFERENCE FRAME",
    "COORDINATE SYSTM",
    "KEPLERIAN GM",
    "SYSTEM GM",
)
# The request, the bodies' shapes and the making of the trajectory
_HARMLESS = re.compile(
    r"(?:START|STOP) TIME|STEP-SIZE|CALENDAR MODE|OUTPUT FORMAT|EOP \w+|(?:SMALL )?PERTURBERS|TARGET PRIMARY"
    r"|(?:CENTER|TARGET) (?:GEODETIC|CYLINDRIC|RADII|POLE/EQU)"
)
_VECTOR, _ELEMENTS = ("X", "Y", "Z", "VX", "VY", "VZ"), ("QR", "EC", "IN", "OM", "W", "TA")
_IMPLIED = ("LT", "RG", "RR", "TP", "N", "MA", "A", "AD", "PR", "DELTA-T", "DEL_T")  # by the time and the columns used

_SETTING = re.compile(r"([A-Za-z][A-Za-z /-]{2,24}?)\s*:(.*)")
_CLOCK_NAME = re.compile(r"\bJD(TDB|CT|TT|UT)\b|\bDATE \((TDB|CT|TT|UT) ?\)", re.IGNORECASE)
_ROW_START = re.compile(
    r"(?:(?P<day>2\d{6})[.,](?P<part>\d{1,15}))?[\s=,]*"
    r"(?:A\.D\.\s+(?P<date>\d{4}-\w{3}-\d\d\s\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?:\(?(?P<clock>TDB|CT|TT|UT)\b\s?\)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_LABELLED = re.compile(r"([A-Za-z][\w-]{0,15})\s?=\s*(\S+)")


def _lines(source: Source) -> _Lines:
    if source.head.startswith("{"):
        answer = read_json(source.text.encode(errors="replace"))
        if not isinstance(answer, dict) or not isinstance(answer.get("result"), str):
            raise fault(None, "the JSON has no `result` with Horizons' text.")
        source = Source(answer["result"])
    return ((number, " ".join(line.split())) for number, line in source.lines())


def _header(lines: _Lines, source: Source) -> tuple[Fields, str]:
    """The settings, and the columns' headings. What comes before the target's name is prose about it."""
    fields, headings = Fields(source, _HEADER), list[str]()
    for number, line in itertools.dropwhile(lambda each: not each[1].upper().startswith("TARGET BODY"), lines):
        if line.upper().startswith("$$SOE"):
            return fields, "\n".join(headings).upper()
        if headings or _CLOCK_NAME.search(line[:100]):
            headings += [line] * (not line.startswith("*") and len(headings) < 20)
        elif setting := _SETTING.fullmatch(line):
            if not _HARMLESS.fullmatch(keyword := " ".join(setting[1].upper().split())):
                fields.add(Entry(keyword, setting[2].partition("{")[0].strip(), number))
        elif line.strip("*") and "DATE_" not in line.upper():
            source.unused("line", line)
    raise fault(None, "Horizons' header, from `Target body name` to $$SOE, is missing. Ask for the whole output.")


def _check_kind(header: Fields, headings: str) -> None:
    """Only geometric states about the Earth's centre are an orbit."""
    center = header.entry("CENTER BODY NAME")
    require_earth(center.value.partition("(")[0].strip(), center.line)
    if (site := header.text("CENTER-SITE NAME", "BODY CENTER")).upper() not in ("BODY CENTER", "GEOCENTRIC"):
        detail = (
            f"the states are relative to the site {quoted(site)}, not the Earth's centre. Ask with CENTER='500@399'."
        )
        raise fault(header.entry("CENTER-SITE NAME").line, detail, "unsupported_frame")
    if not headings or "OUTPUT UNITS" not in header:
        raise fault(None, "this Horizons table is not of states. Ask with EPHEM_TYPE='VECTORS' or 'ELEMENTS'.")
    if not (kind := header.text("OUTPUT TYPE", "GEOMETRIC")).upper().startswith("GEOMETRIC"):
        detail = f"the output type is {quoted(kind)}, which is not where the object is. Ask with VEC_CORR='NONE'."
        raise fault(header.entry("OUTPUT TYPE").line, detail)


def _to_gcrf(header: Fields) -> Array:
    """Older outputs name the plane on a line of its own."""
    frame, plane = header.entry("REFERENCE FRAME"), header.text("COORDINATE SYSTM")
    named = " ".join(f"{frame.value} {plane}".upper().split())
    if re.fullmatch(r"ECLIPTIC OF J2000.0|ICRF/J2000.0 ECLIPTIC AND MEAN EQUINOX OF REFERENCE EPOCH", named):
        return FROM_ECLIPTIC
    if re.fullmatch(r"ICRF(?:/J2000.0)?(?: EARTH MEAN EQUATOR AND EQUINOX OF REFERENCE EPOCH)?", named):
        return np.eye(3)
    detail = f"the frame {quoted(f'{frame.value} {plane}'.strip())} is not supported. Ask with REF_SYSTEM='ICRF', and"
    raise fault(frame.line, f"{detail} REF_PLANE='FRAME' or 'ECLIPTIC'.", "unsupported_frame")


def _epoch(start: re.Match[str], clock: str, line: int) -> Instant:
    """The calendar date, which is exact for a round time; or the Julian one where that has more digits."""
    if _CLOCKS.get((start["clock"] or "").upper(), clock) != clock:
        raise fault(line, f"the row is in {start['clock']}, and its heading says {clock}.", "time_scale_conflict")
    dated = read_epoch(start["date"], clock, line) if start["date"] else None
    if dated and not start["day"]:
        return dated
    days, seconds = divmod((float(f"0.{start['part']}") + 0.5) * DAY_S, DAY_S)
    counted = counted_epoch(int(start["day"]) - MJD_ZERO - 0.5 + days, seconds, clock, line)
    if dated is None:
        return counted
    apart_s = abs(dated.seconds_since(counted))
    if apart_s <= _ROUNDING_S + DAY_S / 10 ** len(start["part"]):
        return dated
    if apart_s > (60 if start["date"].count(":") == 1 else 1):
        raise fault(line, f"the Julian Date and {quoted(start['date'])} are not the same time.", "invalid_epoch")
    return counted


def _records(lines: _Lines, source: Source) -> Iterator[tuple[int, re.Match[str], str]]:
    """Each row's first line number, its date, and the rest of its text."""
    held: tuple[int, re.Match[str]] | None = None
    rest: list[str] = []
    for number, line in lines:
        start, is_end = _ROW_START.match(line), line.upper().startswith("$$EOE")
        if start and (is_end or start["date"] or (start["day"] and "E" not in line[start.end() :][:1].upper())):
            if held:
                yield *held, " ".join(rest)
            if is_end:
                return
            held, rest = (number, start), [line[start.end() :]]
        elif held:
            rest.append(line)
        else:
            raise fault(number, f"expected a date after $$SOE, and found {quoted(line)}.")
    source.warn("file_cut_short", "The table has no $$EOE and may be cut short. Its last row was not used.")


def _cells(text: str, columns: list[str], is_csv: bool, source: Source, line: int) -> Fields:
    """A row's values, by their labels or else in the order of the headings."""
    cells = Fields(source, (*_VECTOR, *_ELEMENTS), line, _IMPLIED)
    if "=" in text:
        if stray := _LABELLED.sub("", text).strip():
            raise fault(line, f"the row that starts here has {quoted(stray)}, which is no label with a value.")
        pairs = _LABELLED.findall(text)
    else:
        values = (text.replace(",", " ") if is_csv else text).split()
        if len(values) != len(columns):
            raise fault(line, f"the row has {len(values)} values, and the heading names {len(columns)}.")
        pairs = list(zip(columns, values, strict=True))
    for name, value in pairs:
        if name.upper() in (*_VECTOR, *_ELEMENTS, *_IMPLIED):
            cells.add(Entry(name.upper(), value, line))
        else:
            source.unused("column", name.upper())
    return cells


def _mu_km3_s2(header: Fields) -> float:
    """With which the elements were worked out."""
    keyword = next((each for each in ("KEPLERIAN GM", "SYSTEM GM") if each in header), None)
    if keyword is None:
        header.source.warn("mu_assumed", "The elements come with no GM, so the Earth's was assumed.")
        return MU_KM3_S2
    entry = header.entry(keyword)
    mu = header.source.number(entry.value.split()[0], entry.line, keyword)
    mu *= _AU_KM**3 / DAY_S**2 if "AU" in entry.value.upper() else 1.0
    if not 0.99 < mu / MU_KM3_S2 < 1.02:  # the Moon's elements have its own GM added
        raise fault(entry.line, f"{keyword} is {mu:g} km³/s², which is not the Earth's.", "not_earth_orbit")
    return mu


def _state(cells: Fields, header: Fields, unit_km: float, unit_s: float) -> Array:
    if "EC" not in cells:
        position = [cells.number(name) * unit_km for name in _VECTOR[:3]]
        velocity = [cells.number(name) * unit_km / unit_s for name in _VECTOR[3:]] if "VX" in cells else NO_VELOCITY
        return np.array([position, velocity])
    perigee, e, *degrees = map(cells.number, _ELEMENTS)
    inclination, node, argument, anomaly = map(math.radians, degrees)
    if perigee * unit_km < 1e-3 or e < 0 or 1 + e * math.cos(anomaly) < 1e-12:
        raise fault(cells.line, "EC, QR and TA of the row that starts here are those of no orbit.")
    p_km = perigee * unit_km * (1 + e)
    return np.array(state_from_keplerian(_mu_km3_s2(header), p_km, e, inclination, node, argument, anomaly))


def _read_table(lines: _Lines, source: Source) -> Contents:
    header, headings = _header(lines, source)
    _check_kind(header, headings)
    units, rotation, rows = header.entry("OUTPUT UNITS"), _to_gcrf(header), StateRows()
    if (sizes := _UNITS.get(units.value.upper().partition(",")[0].strip())) is None:
        raise fault(units.line, f"the output units are {quoted(units.value)}; they must be {', '.join(_UNITS)}.")
    clocks = {_CLOCKS[julian or calendar] for julian, calendar in _CLOCK_NAME.findall(headings)}
    if len(clocks) > 1:
        raise fault(None, f"the headings name two time scales, {' and '.join(sorted(clocks))}.", "time_scale_conflict")
    (clock,), columns = clocks, _CLOCK_NAME.sub("", headings).replace("CALENDAR", "").replace(",", " ").split()
    for line, start, text in _records(lines, source):
        state = _state(_cells(text, columns, "," in headings, source, line), header, *sizes)
        rows.add(_epoch(start, clock, line), (state @ rotation.T).ravel().tolist())
    if not rows:
        raise source.nothing_found("states")
    name = re.sub(r"(?: \((?:spacecraft|-?\d+)\))+$", "", header.text("TARGET BODY NAME")[:200], flags=re.IGNORECASE)
    ephemeris = rows.ephemeris(source, scale_of(clock), "GCRF", name)
    return Contents("horizons", [with_sound_velocities(ephemeris, source, "km/s", 1.0)])


def _read(source: Source) -> Contents:
    """Each table of a file that joins several. What follows a table explains it."""
    lines, contents = _lines(source), Contents("horizons")
    contents.orbits += _read_table(lines, source).orbits
    for number, line in lines:
        if line.upper().startswith("TARGET BODY NAME"):
            contents.orbits += _read_table(itertools.chain([(number, line)], lines), source).orbits
    return contents


READER = Reader(
    "JPL Horizons vectors and elements",
    5,  # its prose about an object may quote other formats
    lambda source: bool(re.search(r"(?:^|\\n)[ \t]*\$\$SOE", source.head, re.IGNORECASE | re.MULTILINE)),
    _read,
    (Tally("observations", r"(?:\n|\\n) ?(?:2\d{6}\.\d|A\.D\.)"),),
)
