"""The state from which another method follows an element set's orbit.

SGP4's own state at the epoch will not do. Its periodic terms are cut short and its Earth is simpler, so the mean
motion that another force model makes of that state is off by kilometres a day. Instead both are run, without
drag, for a day either side of the epoch, or for a revolution if that is longer. Their mean difference in
equinoctial elements corrects the state, and the drift in mean longitude corrects the semi-major axis.
"""

import dataclasses
import math

import numpy as np

from asop_service.earth.constants import DAY_S, MU_KM3_S2
from asop_service.earth.frames import to_working
from asop_service.errors import AsopError
from asop_service.forces.model import ForceModel
from asop_service.forces.settings import ForceSettings
from asop_service.kernels.types import Array
from asop_service.orbits.anomalies import true_from_mean
from asop_service.orbits.equinoctial import keplerian_from_equinoctial
from asop_service.orbits.keplerian import keplerian_from_states, state_from_keplerian
from asop_service.propagation.element_set import ElementSet
from asop_service.propagation.sgp4 import prograde_mirror, satellite_record, teme_states
from asop_service.propagation.solve import solve

_DEGREE = 16  # higher terms change the start by less than SGP4 can show
_SAMPLES = 199
_SETTLED = 3e-5  # a change in the semi-major axis, as a ratio, after which the next is negligible
_LARGEST_CORRECTION = 0.1  # of any element, with the semi-major axis as a ratio


def _elements(mu: float, position: Array, velocity: Array) -> Array:
    """Rows of log a, f, g, h, k and the mean longitude, which are regular short of i = 180°."""
    conics = keplerian_from_states(mu, position, velocity)
    perigee = conics.raan_rad + conics.argument_of_perigee_rad
    shape = conics.eccentricity * np.exp(1j * perigee)
    plane = np.tan(conics.inclination_rad / 2) * np.exp(1j * conics.raan_rad)
    size = np.log(np.abs(conics.semi_major_axis_km))
    return np.array([size, shape.real, shape.imag, plane.real, plane.imag, perigee + conics.mean_anomaly_rad])


def _state(mu: float, elements: Array) -> tuple[Array, Array]:
    log_axis, f, g, h, k, longitude = elements.tolist()
    e, tilt, node, perigee, anomaly = keplerian_from_equinoctial(f, g, h, k, longitude, False)
    return state_from_keplerian(
        mu, math.exp(log_axis) * (1 - e * e), e, tilt, node, perigee, true_from_mean(anomaly, e)
    )


def _without_drag(model: ForceModel) -> ForceModel:
    given = model.settings
    degree, order = min(given.gravity.degree, _DEGREE), min(given.gravity.order, _DEGREE)
    gravity = dataclasses.replace(given.gravity, degree=degree, order=order)
    settings = ForceSettings(gravity, sun=given.sun, moon=given.moon, earth_orientation=given.earth_orientation)
    return ForceModel(settings, model.epoch)


def _correction(wanted: Array, ours: Array, times: Array) -> Array:
    gaps = wanted - ours
    gaps[5] = np.unwrap(gaps[5])
    gaps[5] -= math.tau * np.rint(gaps[5, len(times) // 2] / math.tau)
    weights = np.cos(np.pi * times / (2 * times[-1]))  # a taper keeps periodic terms out of the mean and the drift
    correction = gaps @ weights / weights.sum()
    drift_rad_s = (gaps[5] * weights) @ times / (weights @ times**2)
    correction[0] = -2 / 3 * drift_rad_s / math.sqrt(MU_KM3_S2 / math.exp(3 * wanted[0].mean()))
    return correction


def matched_state(elements: ElementSet, model: ForceModel) -> tuple[Array, Array] | None:
    """The position and velocity at the epoch, in the working axes. None if it would follow SGP4 no better."""
    half_s = DAY_S * min(max(1.0, 1 / elements.mean_motion_rev_day), 10.0)
    times, middle, mu = np.linspace(-half_s, half_s, _SAMPLES), _SAMPLES // 2, model.field.mu
    record = satellite_record(dataclasses.replace(elements, bstar=0.0, bterm_m2_kg=0.0))
    codes, position, velocity = teme_states(record, times)
    if codes.any():
        return None
    position, velocity = to_working("TEME", model.epoch, times, position, velocity, model.settings.earth_orientation)
    mirror = prograde_mirror(elements)
    wanted, smooth = _elements(mu, position * mirror, velocity * mirror), _without_drag(model)
    guess, state = wanted[:, middle], (position[middle], velocity[middle])
    misses_km = []
    for _ in range(4):
        try:
            trajectory = solve(
                smooth, *state, -half_s, half_s, method="numerical", tolerance_m=100, reentry_height_km=-100
            )
        except AsopError:
            return None
        if trajectory.reentered:
            return None
        ours = trajectory.states(times)
        misses_km.append(float(np.linalg.norm(ours.position_km - position)))
        correction = _correction(wanted, _elements(mu, ours.position_km * mirror, ours.velocity_km_s * mirror), times)
        guess = guess + correction
        if not (np.abs(correction).max() < _LARGEST_CORRECTION and math.hypot(*guess[1:3]) < 1):
            return None
        new_position, new_velocity = _state(mu, guess)
        state = new_position * mirror, new_velocity * mirror
        if abs(correction[0]) < _SETTLED:
            break
    return state if misses_km[-1] <= misses_km[0] else None
