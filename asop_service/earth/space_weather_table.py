"""CelesTrak's table of solar flux and geomagnetic activity: https://celestrak.org/SpaceData/.

To renew the bundled copy: `python -m asop_service.earth.space_weather_table SW-All.txt [SW-Last5Years.txt]`.
"""

import datetime
import functools
import math
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asop_service.earth.orientation import MJD_ORDINAL
from asop_service.earth.tables import newest_table
from asop_service.kernels.types import Array

WEATHER_FILE = "SW-All.txt"

_BUNDLED = Path(__file__).parent / "data" / "space_weather.npz"
_SECTIONS = ("OBSERVED", "DAILY_PREDICTED", "MONTHLY_PREDICTED")
_FLUX_COLUMNS, _KP_COLUMN = slice(112, 118), 18
_FLUX_RANGE, _KP_RANGE = (40.0, 5000.0), (0.0, 90.0)


class WeatherTable(NamedTuple):
    """Days are Modified Julian Dates. A row of `values` is a day's F10.7 in sfu and its eight Kp, NaN if missing."""

    first_day: int
    last_observed_day: int
    last_daily_day: int  # monthly forecasts of the flux follow
    values: Array

    @property
    def last_day(self) -> int:
        return self.first_day + len(self.values) - 1


def _cell(text: str, limits: tuple[float, float]) -> float:
    """A blank cell is missing, and so is an impossible one such as −1."""
    value = float(text) if text.strip() else math.nan
    return value if limits[0] <= value <= limits[1] else math.nan


def _row(line: str) -> tuple[int, list[float]]:
    day = datetime.date(int(line[:4]), int(line[4:7]), int(line[7:10]))
    if not 1900 <= day.year <= 2200:
        raise ValueError(f"the year {day.year} is out of range")
    kp = [_cell(line[at : at + 3], _KP_RANGE) / 10 for at in range(_KP_COLUMN, _KP_COLUMN + 24, 3)]
    return day.toordinal() - MJD_ORDINAL, [_cell(line[_FLUX_COLUMNS], _FLUX_RANGE), *kp]


def _sections(lines: list[str]) -> dict[str, dict[int, list[float]]]:
    sections: dict[str, dict[int, list[float]]] = {name: {} for name in _SECTIONS}
    current = None
    for number, line in enumerate(lines, 1):
        words = line.split()
        if words[:1] in (["BEGIN"], ["END"]):
            current = sections.get(words[-1]) if words[0] == "BEGIN" else None
        elif current is not None and words and not words[0].startswith("#"):
            try:
                day, values = _row(line)
            except ValueError as error:
                raise ValueError(f"line {number} is not a row of CelesTrak's space weather format: {error}") from None
            current[day] = values
    if current is not None:
        raise ValueError("it is cut short: its last section has no END line")
    return sections


def read_celestrak(path: Path) -> WeatherTable:
    """Read SW-All.txt or SW-Last5Years.txt. Any other file raises ValueError."""
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    observed, daily, monthly = _sections(text.splitlines()).values()
    if not any(math.isfinite(values[0]) for values in observed.values()):
        raise ValueError("it has no observed solar flux after a BEGIN OBSERVED line")
    rows = monthly | daily | observed
    first = min(rows)
    values = np.full((max(rows) - first + 1, 9), np.nan)
    values[np.array(list(rows)) - first] = list(rows.values())
    return WeatherTable(first, max(observed), max(daily | observed), values)


def continued(older: WeatherTable, newer: WeatherTable) -> WeatherTable:
    """The newer table, after whatever days the older one has before it."""
    if newer.first_day <= older.first_day:
        return newer
    earlier = np.full((newer.first_day - older.first_day, 9), np.nan)
    earlier[: len(older.values)] = older.values[: len(earlier)]
    return newer._replace(first_day=older.first_day, values=np.vstack([earlier, newer.values]))


def _read(path: Path) -> WeatherTable:
    if path != _BUNDLED:
        return continued(_read(_BUNDLED), read_celestrak(path))
    with np.load(path) as stored:
        first, observed, daily = stored["days"].tolist()
        tenths = stored["tenths"].T
    return WeatherTable(first, observed, daily, np.where(tenths < 0, np.nan, tenths / 10))


@functools.cache
def weather_table() -> WeatherTable:
    """The bundled table, or WEATHER_FILE from the user's data folder if its observations reach as far."""
    return newest_table(WEATHER_FILE, _BUNDLED, _read, lambda table: table.last_observed_day)


def _bundle(paths: list[Path]) -> None:
    table = functools.reduce(continued, map(read_celestrak, paths))
    tenths = np.nan_to_num(np.round(10 * table.values.T), nan=-1).astype(np.int16, order="C")
    np.savez_compressed(_BUNDLED, days=np.array(table[:3]), tenths=tenths)


if __name__ == "__main__":
    _bundle([Path(name) for name in sys.argv[1:]])
