"""Rows of states as elements and as a ground track, in the units of results."""

import math
from collections.abc import Iterable

import numpy as np

from asop_service.earth.geodesy import to_geodetic
from asop_service.errors import AsopError, Notice
from asop_service.forces.gravity_field import GravityField
from asop_service.kernels.types import Array
from asop_service.orbits.keplerian import Keplerian
from asop_service.orbits.poincare import j2_strength
from asop_service.orbits.poincare_rows import poincare_from_states
from asop_service.schema.base import ResultWarning
from asop_service.schema.columns import GeodeticColumns, KeplerianColumns, PoincareSimilarColumns


def wrapped(angle: Array, turn: float = 360.0) -> Array:
    """From 0 to just short of a turn. Round-off below zero comes out as 0."""
    angle = angle - turn * np.floor(angle / turn)
    return np.where(angle > turn * (1 - 1e-15), 0.0, angle)


def keplerian_columns(elements: Keplerian) -> KeplerianColumns:
    """The elements in kilometres and degrees."""
    signed = np.degrees(elements[3:])
    raan, perigee, *anomalies = wrapped(signed)
    true, mean = np.where(elements.eccentricity < 1, anomalies, signed[2:])
    return KeplerianColumns(
        semi_major_axis_km=elements.semi_major_axis_km,
        eccentricity=elements.eccentricity,
        inclination_deg=np.minimum(np.degrees(elements.inclination_rad), 180.0),
        raan_deg=raan,
        argument_of_perigee_deg=perigee,
        mean_anomaly_deg=mean,
        true_anomaly_deg=true,
    )


def poincare_columns(
    field: GravityField, position_km: Array, velocity_km_s: Array, elapsed_s: Array, pointer: str
) -> PoincareSimilarColumns:
    """ASOP's elements in this field. `pointer` names the request field that asked for them."""
    epsilon = j2_strength(field.j2, field.mu, field.radius)
    elements, retrograde = poincare_from_states(field.mu, epsilon, position_km, velocity_km_s, elapsed_s)
    if not np.isfinite(elements).all():
        detail = "Poincaré-Similar elements exist only for closed orbits that are not nearly radial. Use `keplerian`."
        raise AsopError("open_orbit", detail, pointer)
    elements[0] = wrapped(elements[0], math.tau)
    return PoincareSimilarColumns(
        **dict(zip(PoincareSimilarColumns.model_fields, [*elements, retrograde], strict=True))
    )


def geodetic_columns(itrf_km: Array) -> GeodeticColumns:
    """The ground track and height."""
    latitude, longitude, height = to_geodetic(itrf_km)
    return GeodeticColumns(latitude_deg=np.degrees(latitude), longitude_deg=np.degrees(longitude), height_km=height)


def warnings_from(notices: Iterable[Notice]) -> list[ResultWarning]:
    """The warnings of a result, each once."""
    return [ResultWarning(code=notice.code, detail=notice.detail) for notice in dict.fromkeys(notices)]
