"""Reads the slow quantities from their tables. A time outside a table, or NaN, is held to its edge.

`sky` holds polynomial pieces, indexed by piece, power (highest first) and channel, in a variable that runs
from −1 to 1. `weather` and `correction` hold the control points of uniform cubic B-splines, four channels each;
row 1 stands at the table's start.
"""

from asop_service.forces.inputs import Table
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Array
from asop_service.kernels.wide import WIDTH, load, splat, store

# Channels of the sky
SUN, MOON, POLE, ANGLE, WOBBLE = 0, 3, 6, 8, 9
SKY_CHANNELS = 16
SKY_TERMS = 8

Four = tuple[float, float, float, float]


@formula
def locate(position: float, pieces: int) -> tuple[int, float]:
    """The piece that holds a position counted in pieces, and the fraction of it."""
    position = position if position > 0.0 else 0.0
    position = position if position < pieces else float(pieces)
    piece = min(int(position), pieces - 1)
    return piece, position - piece


@formula
def read_sky(sky: Table, t: float, out: Array, offset: int) -> None:
    """Write the SKY_CHANNELS values at time t into `out`, from a flat offset."""
    low = high = splat(0.0)
    if len(sky.values):
        piece, fraction = locate((t - sky.start) / sky.step, len(sky.values))
        u = 2 * fraction - 1
        for term in range(SKY_TERMS):
            at = (piece * SKY_TERMS + term) * SKY_CHANNELS
            low, high = low * u + load(sky.values, at), high * u + load(sky.values, at + WIDTH)
    store(out, offset, low)
    store(out, offset + WIDTH, high)


@formula
def _blend(values: Array, row: int, channel: int, weights: Four) -> float:
    return float(
        weights[0] * values[row, channel]
        + weights[1] * values[row + 1, channel]
        + weights[2] * values[row + 2, channel]
        + weights[3] * values[row + 3, channel]
    )


@formula
def read_spline(table: Table, t: float) -> Four:
    """The four channels at time t."""
    values = table.values
    if len(values) < 4:
        return 0.0, 0.0, 0.0, 0.0
    row, u = locate((t - table.start) / table.step, len(values) - 3)
    v = 1 - u
    w = (v * v * v / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u * u * u / 6)
    return _blend(values, row, 0, w), _blend(values, row, 1, w), _blend(values, row, 2, w), _blend(values, row, 3, w)
