"""Everything a kernel needs to know about the forces, as one value of one fixed type."""

from typing import NamedTuple

from asop_service.forces.gravity_field import GravityField
from asop_service.kernels.types import Array, Vector


class Table(NamedTuple):
    """Slow quantities at even steps in time. `values` has no rows when nothing needs them."""

    start: float  # s from the epoch
    step: float  # s
    values: Array


class Forces(NamedTuple):
    """Units are km and s unless stated. A force whose strength is 0 is off and costs nothing."""

    field: GravityField
    sun_mu: float
    moon_mu: float
    radiation: float  # Cr·A/m, m²/kg
    ballistic: float  # Cd·A/m at the epoch, m²/kg
    ballistic_rate: float  # m²/kg/s
    love_number: float  # k2 of the solid tides
    empirical: Vector  # radial, transverse and normal
    empirical_rate: Vector
    air_spin: float  # rad/s
    # The exponential atmosphere: kg/m³ at a distance from the centre. A scale height of 0 selects Jacchia's.
    base_density: float
    base_radius: float
    scale_height: float
    layers: Array  # Jacchia's, see forces.jacchia
    greenwich: float  # the Earth's angle is this, plus SPIN_RAD_S·t, plus what `sky` holds
    sky: Table  # see forces.surroundings
    weather: Table
    correction: Table
