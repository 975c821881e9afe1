"""Results as tables for people to read."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from asop_service.earth.time import format_epochs
from asop_service.operations.prediction.export import start_epoch
from asop_service.schema.file_orbits import OmmOrbit, TextOrbit, TleOrbit
from asop_service.schema.forces import Forces
from asop_service.schema.orbits import Orbit
from asop_service.schema.propagate import PropagateResult
from asop_service.schema.results import VECTOR_COLUMNS, flat_columns

if TYPE_CHECKING:  # its models are slow to load, and few commands need them
    from asop_service.schema.read import ReadResult

_SHOWN_AT_EACH_END = 15
_DECIMALS = {"elapsed_s": 3, "revolutions": 4, "retrograde": 0, "_km_s": 6, "_km": 3, "_deg": 4, "_m": 3}
_GAP = "  "


def shown_rows(count: int, every_row: bool) -> list[int]:
    if every_row or count <= 2 * _SHOWN_AT_EACH_END + 1:
        return list(range(count))
    return [*range(_SHOWN_AT_EACH_END), *range(count - _SHOWN_AT_EACH_END, count)]


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def laid_out(columns: dict[str, list[str]], count: int, width: int) -> Iterator[str]:
    """The columns side by side. Those that do not fit go in further tables, each led by the first column."""
    sizes = {name: max(map(len, [name, *cells])) for name, cells in columns.items()}
    first, *others = columns
    groups = [[first]]
    for name in others:
        together = next((vector for vector in VECTOR_COLUMNS.values() if vector[0] == name), [name])
        if len(groups[-1]) > 1 and sum(sizes[each] + len(_GAP) for each in [*groups[-1], *together]) > width:
            groups.append([first])
        groups[-1].append(name)
    for group in groups:
        rows = [group, ["-" * sizes[name] for name in group], *zip(*(columns[name] for name in group), strict=True)]
        lines = [
            _GAP.join(
                (str.ljust if name == first else str.rjust)(cell, sizes[name])
                for name, cell in zip(group, row, strict=True)
            )
            for row in rows
        ]
        if left_out := count - len(columns[first]):
            lines.insert(2 + _SHOWN_AT_EACH_END, f"... {left_out:,} more rows; --format table shows them all")
        yield from ("", *lines)


def described_forces(forces: Forces) -> str:
    gravity = forces.gravity
    named = [f"{gravity.degree}×{gravity.order} gravity" if gravity and gravity.degree else "two-body"]
    named += [f"drag ({forces.atmosphere.model})"] if forces.atmosphere else []
    return ", ".join(named + [name.replace("_", " ") for name, value in forces if value is True])


def prediction_table(result: PropagateResult, width: int, every_row: bool) -> Iterator[str]:
    """What was computed and how, then the rows. A long result shows its two ends unless `every_row` is set."""
    final, model = result.final, result.model
    if names := [str(name) for name in (final.name, final.object_id, final.catalog_number) if name]:
        yield printable("  ".join(names))
    yield f"{result.status.capitalize()} at {final.epoch}. Frame {result.frame}, time scale {result.time_scale}."
    yield f"Method {model.method}" + (f", error estimate {result.error_estimate_m:.2g} m." if model.forces else ".")
    if burns := model.maneuvers:
        total_m_s = sum(math.hypot(*burn.delta_v_m_s) for burn in burns)
        starts = ", ".join(str(burn.epoch)[:19] for burn in burns[:3]) + ", ..." * (len(burns) > 3)
        yield f"Burns: {total_m_s:,.3f} m/s in all, from {starts}."
    if error_m := result.expected_error_m:
        distance = (
            f"{error_m:.2g} m"
            if error_m < 10
            else f"{error_m:.0f} m"
            if error_m < 1000
            else f"{error_m / 1000:,.1f} km"
        )
        yield f"Nine times in ten, the real satellite is within {distance} of the last row."
    yield from [f"Forces: {described_forces(model.forces)}."] if model.forces else []
    rows = shown_rows(len(result.elapsed_s), every_row)
    labels = format_epochs(start_epoch(result), result.elapsed_s[rows] + 5e-4, result.time_scale)
    columns = {"epoch": [label[:23] for label in labels]}  # to the millisecond
    for name, values in flat_columns(result).items():
        decimals = next((count for ending, count in _DECIMALS.items() if name.endswith(ending)), 7)
        if name != "elapsed_s":
            columns[name] = [f"{value:z.{decimals}f}" for value in values[rows].tolist()]
    yield from laid_out(columns, len(result.elapsed_s), width)


def _summary(orbit: Orbit) -> Sequence[object]:
    if isinstance(orbit, TleOrbit):
        return orbit.name, orbit.line1[2:7], orbit.type, orbit.line1[18:32], "TEME"
    if isinstance(orbit, OmmOrbit):
        return orbit.OBJECT_NAME, orbit.NORAD_CAT_ID, orbit.type, orbit.EPOCH, "TEME"
    assert not isinstance(orbit, TextOrbit)
    return orbit.name, orbit.object_id, orbit.type, f"{orbit.epoch} {orbit.time_scale}", orbit.frame


def contents_table(result: "ReadResult", width: int, every_row: bool) -> Iterator[str]:
    """How much of each kind a file holds, then its orbits."""
    counts = {
        "orbits": len(result.orbits),
        "ephemeris rows": sum(len(each.elapsed_s) for each in result.ephemerides or ()),
        "manoeuvres": len(result.maneuvers or ()),
        "observations": 0 if result.ephemerides else len(result.observations),
        "stations": len(result.stations or ()),
        "gravity coefficients": len(result.gravity.coefficients or ()) if result.gravity else 0,
    }
    yield f"Format {result.format}. " + " ".join(f"{name.capitalize()}: {n:,}." for name, n in counts.items() if n)
    rows = [_summary(result.orbits[row]) for row in shown_rows(len(result.orbits), every_row)]
    if rows:
        names = "name", "number", "type", "epoch", "frame"
        columns = {name: [printable(str(row[at] or "")) for row in rows] for at, name in enumerate(names)}
        yield from laid_out(columns, len(result.orbits), width)
