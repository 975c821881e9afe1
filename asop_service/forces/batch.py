"""The forces on a block of points. Each loop over the lanes holds one force, and vectorises."""

from asop_service.earth.constants import SPIN_RAD_S
from asop_service.forces.block import LANES
from asop_service.forces.drag import drag, exponential_density
from asop_service.forces.earth_axes import Pair, from_earth, spin_axis, to_earth
from asop_service.forces.empirical import empirical, has_empirical
from asop_service.forces.gravity import field_pull
from asop_service.forces.inputs import Forces, Table
from asop_service.forces.jacchia import conditions, density_from, layer_logs
from asop_service.forces.radiation import radiation_pressure
from asop_service.forces.surroundings import (
    ANGLE,
    MOON,
    POLE,
    SKY_TERMS,
    SKY_USED,
    SUN,
    WOBBLE,
    blend,
    locate,
    read_sky,
    read_spline,
    spline_weights,
)
from asop_service.forces.third_body import solid_tides, third_body
from asop_service.forces.vectors import add_to_lane, lane, set_lane
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import WIDTH, load, splat, store, total

# Rows of block.scratch, clear of gravity's
SINE, COSINE, DENSITY, HEIGHT, TEMPERATURE, SEASON, SHIFT, HELIUM, LOGS = range(16, 25)
PIECE, FRACTION = 1, 2  # while sampling


@formula
def _pair(rows: Array, i: int) -> Pair:
    return rows[0, i], rows[1, i]


@formula
def _locate_lanes(table: Table, pieces: int, block: Record) -> None:
    for i in range(LANES):
        block.scratch[PIECE, i], block.scratch[FRACTION, i] = locate((block.t[i] - table.start) / table.step, pieces)


@formula
def _shared_piece(rows: Array, first: int) -> int:
    """The piece that holds all of WIDTH lanes, or −1. One piece's coefficients can serve them all at once."""
    apart = load(rows, PIECE * LANES + first) - rows[PIECE, first]
    return int(rows[PIECE, first]) if total(apart * apart) == 0 else -1


@formula
def _clear(first: Array, rows: int) -> None:
    for at in range(0, rows * LANES, WIDTH):
        store(first, at, splat(0.0))


@kernel
def _sample_spline(table: Table, block: Record, out: Array) -> None:
    if len(table.values) < 4:
        _clear(out, 4)
        return
    _locate_lanes(table, len(table.values) - 3, block)
    for first in range(0, LANES, WIDTH):
        row = _shared_piece(block.scratch, first)
        if row < 0:
            for i in range(first, first + WIDTH):
                out[0, i], out[1, i], out[2, i], out[3, i] = read_spline(table, block.t[i])
            continue
        weights = spline_weights(load(block.scratch, FRACTION * LANES + first))
        for channel in range(4):
            store(out, channel * LANES + first, blend(table.values, row, channel, weights))


@kernel
def sample_weather(forces: Forces, block: Record) -> None:
    """Fill block.weather from block.t."""
    _sample_spline(forces.weather, block, block.weather[:4])
    _sample_spline(forces.correction, block, block.weather[4:])


@formula
def _sky_lanes(sky: Table, block: Record, first: int) -> None:
    rows = block.scratch
    piece = _shared_piece(rows, first)
    if piece >= 0:
        u = 2.0 * load(rows, FRACTION * LANES + first) - 1.0
        for channel in range(SKY_USED):
            value = splat(sky.values[piece, 0, channel])
            for term in range(1, SKY_TERMS):
                value = value * u + sky.values[piece, term, channel]
            store(block.sun, channel * LANES + first, value)  # and the fields after it
        return
    for i in range(first, first + WIDTH):
        read_sky(sky, block.t[i], rows, 0)
        for k in range(3):
            block.sun[k, i], block.moon[k, i] = rows[0, SUN + k], rows[0, MOON + k]
        for k in range(2):
            block.pole[k, i], block.wobble[k, i] = rows[0, POLE + k], rows[0, WOBBLE + k]
        block.angle[i] = rows[0, ANGLE]


@kernel
def sample_sky(forces: Forces, block: Record) -> None:
    """Fill sun, moon, pole, angle and wobble from block.t. What no force needs may be left at zero."""
    if len(forces.sky.values):
        _locate_lanes(forces.sky, len(forces.sky.values), block)
        for first in range(0, LANES, WIDTH):
            _sky_lanes(forces.sky, block, first)
    else:
        _clear(block.sun, SKY_USED)
    for i in range(LANES):
        block.angle[i] += forces.greenwich + SPIN_RAD_S * block.t[i]


@kernel
def sample_surroundings(forces: Forces, block: Record) -> None:
    """Fill sun, moon, pole, angle, wobble and weather from block.t."""
    sample_sky(forces, block)
    sample_weather(forces, block)


@kernel
def add_gravity(forces: Forces, block: Record, degree: int, order: int) -> None:
    """Add to block.a the field's terms up to this degree and order, which must not pass the field's own."""
    if degree < 2:
        return
    rows = block.scratch
    for i in range(LANES):
        sine, cosine = sincos(block.angle[i])
        rows[SINE, i], rows[COSINE, i] = sine, cosine
        set_lane(block.fixed, i, to_earth(lane(block.x, i), _pair(block.pole, i), sine, cosine, _pair(block.wobble, i)))
    field_pull(forces.field, block, degree, order)
    for i in range(LANES):
        pole, wobble = _pair(block.pole, i), _pair(block.wobble, i)
        add_to_lane(block.a, i, from_earth(lane(block.pull, i), pole, rows[SINE, i], rows[COSINE, i], wobble))


@kernel
def air_density(forces: Forces, block: Record) -> None:
    """Set row DENSITY of block.scratch to the density at block.x, in kg/m³."""
    rows, w = block.scratch, block.weather
    if forces.scale_height > 0:
        for i in range(LANES):
            rows[DENSITY, i] = exponential_density(forces, lane(block.x, i))
        return
    for i in range(LANES):
        weather, correction = (w[0, i], w[1, i], w[2, i], w[3, i]), (w[4, i], w[5, i], w[6, i], w[7, i])
        found = conditions(lane(block.x, i), lane(block.sun, i), spin_axis(_pair(block.pole, i)), weather, correction)
        rows[HEIGHT, i], rows[TEMPERATURE, i], rows[SEASON, i], rows[SHIFT, i], rows[HELIUM, i] = found
    for i in range(LANES):
        logs = layer_logs(forces.layers, rows[HEIGHT, i], rows[TEMPERATURE, i], w[3, i], rows[SEASON, i])
        rows[LOGS, i], rows[LOGS + 1, i], rows[LOGS + 2, i] = logs
    for i in range(LANES):
        logs = rows[LOGS, i], rows[LOGS + 1, i], rows[LOGS + 2, i]
        rows[DENSITY, i] = density_from(logs, rows[SHIFT, i], rows[HELIUM, i])


@kernel
def add_other_forces(forces: Forces, block: Record) -> None:
    """Add to block.a every force but the Earth's static field. Radiation is scaled by block.sunlight."""
    x, v, a = block.x, block.v, block.a
    if forces.ballistic != 0:
        air_density(forces, block)
        for i in range(LANES):
            axis = spin_axis(_pair(block.pole, i))
            add_to_lane(a, i, drag(forces, block.t[i], lane(x, i), lane(v, i), axis, block.scratch[DENSITY, i]))
    if forces.sun_mu != 0:
        for i in range(LANES):
            add_to_lane(a, i, third_body(lane(x, i), lane(block.sun, i), forces.sun_mu))
    if forces.moon_mu != 0:
        for i in range(LANES):
            add_to_lane(a, i, third_body(lane(x, i), lane(block.moon, i), forces.moon_mu))
    if forces.love_number != 0:
        for i in range(LANES):
            add_to_lane(a, i, solid_tides(lane(x, i), lane(block.sun, i), lane(block.moon, i), forces.love_number))
    if forces.radiation != 0:
        for i in range(LANES):
            add_to_lane(a, i, radiation_pressure(lane(x, i), lane(block.sun, i), forces.radiation * block.sunlight[i]))
    if has_empirical(forces):
        for i in range(LANES):
            add_to_lane(a, i, empirical(forces, block.t[i], lane(x, i), lane(v, i)))


@kernel
def accelerations(forces: Forces, block: Record, degree: int, order: int) -> None:
    """Set block.a to every acceleration but the point mass's, reading the surroundings from the block."""
    for i in range(LANES):
        set_lane(block.a, i, (0.0, 0.0, 0.0))
    add_gravity(forces, block, degree, order)
    add_other_forces(forces, block)
