"""The bundled tables of tidal waves, and sums of waves at any dates."""

import functools
import math
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asop_service.earth.constants import DAY_S, ROTATION_RAD_S
from asop_service.earth.tidal_arguments import doodson_arguments_rad
from asop_service.kernels.types import Array

Phasors: TypeAlias = NDArray[np.complex128]

TABLES_FILE = Path(__file__).parent / "data" / "tides.txt"

_DEGREES_AN_HOUR = np.array(
    [14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.0000020]
)  # of τ, s, h, p, N′, pₛ
_NODE_DAYS = 1 / 16


class Waves(NamedTuple):
    """A row for each wave. The first multiplier is its species: 0 is long-period, 1 diurnal and 2 semidiurnal."""

    multipliers: NDArray[np.int64]  # of Doodson's six arguments
    amplitudes: Array


@functools.cache
def bundled_waves(name: str) -> Waves:
    """One section of data/tides.txt, whose heading says what the amplitudes are."""
    section = TABLES_FILE.read_text().partition(f"[{name}]")[2].partition("\n[")[0]
    rows = np.loadtxt(section.splitlines()[1:], ndmin=2)
    return Waves(rows[:, :6].astype(np.int64), rows[:, 6:])


def multipliers_of(doodson_numbers: Array) -> NDArray[np.int64]:
    """From numbers such as 255.555, in which each digit but the first is a multiplier plus 5."""
    digits = np.rint(1000 * doodson_numbers).astype(np.int64)[:, None] // 10 ** np.arange(5, -1, -1) % 10
    return digits - np.array([0, 5, 5, 5, 5, 5])


def frequencies(multipliers: NDArray[np.int64]) -> Array:
    """In degrees an hour."""
    return multipliers @ _DEGREES_AN_HOUR


def potential_m(multipliers: NDArray[np.int64]) -> Array:
    """Each wave's amplitude in the tide-generating potential, with its sign; 0 if it has none of degree 2."""
    potential = bundled_waves("potential")
    return (multipliers[:, None] == potential.multipliers).all(axis=2) @ potential.amplitudes[:, 0]


def sum_of_waves(multipliers: NDArray[np.int64], amplitudes: Phasors | Array, tai_mjd: Array) -> Phasors:
    """Σ A exp(iθ) over the waves, as a row for each date and a column for each column of A.

    Apart from the Earth's turn a species changes slowly, so that part is interpolated, to a part in 5,000.
    """
    steps = tai_mjd / _NODE_DAYS
    nodes = np.union1d(np.floor(steps), np.ceil(steps))
    below, beyond = np.searchsorted(nodes, np.floor(steps)), (steps % 1)[:, None]
    above = np.searchsorted(nodes, np.ceil(steps))
    arguments = doodson_arguments_rad(nodes * _NODE_DAYS)
    arguments[:, 0] -= ROTATION_RAD_S * DAY_S * _NODE_DAYS * nodes
    arguments %= math.tau
    total = np.zeros((len(tai_mjd), amplitudes.shape[1]), complex)
    for species in np.unique(multipliers[:, 0]):
        own = multipliers[:, 0] == species
        slow = np.exp(1j * (arguments @ multipliers[own].T)) @ amplitudes[own]
        turn = np.exp(1j * species * ROTATION_RAD_S * DAY_S * tai_mjd)[:, None]
        total += turn * (slow[below] + beyond * (slow[above] - slow[below]))
    return total
