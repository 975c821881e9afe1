"""ASOP's reentry check."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from asop_service.earth.constants import DAY_S
from asop_service.errors import AsopError, Notice
from asop_service.operations.columns import warnings_from
from asop_service.operations.flight import Flight, plan_flight
from asop_service.orbits.keplerian import period_s
from asop_service.propagation.revolutions import revolutions_at, times_of_revolutions
from asop_service.propagation.trajectory import Trajectory
from asop_service.schema.reentry import ReentryRequest, ReentryResult
from asop_service.schema.times import Stop

_DEFAULT_HORIZON_DAYS = 30.0


def _look_past(flight: Flight, trajectory: Trajectory, horizon_s: float, height_km: float) -> Trajectory:
    """The trajectory run on for a little over a revolution, if the satellite could come down in that time."""
    position, velocity, _ = trajectory.states(np.array([horizon_s]))
    period = period_s(flight.model.field.mu, position[0], velocity[0])
    return flight.solve(0.0, horizon_s + 1.05 * period, height_km) if period < 100 * DAY_S else trajectory


def _last_revolution_s(trajectory: Trajectory) -> float:
    """When the revolution that ends in reentry begins; never, if the satellite stays up."""
    if not trajectory.reentered:
        return math.inf
    total = revolutions_at(trajectory, trajectory.end_s)
    return float(times_of_revolutions(trajectory, np.array([max(total - 1, 0.0)]), trajectory.end_s, total)[0])


def reentry(request: ReentryRequest | Mapping[str, Any]) -> ReentryResult:
    """Find whether and when a satellite comes down, or comes within one revolution of doing so, inside a horizon."""
    request = ReentryRequest.parse(request)
    flight, horizon = plan_flight(request.orbit, request), request.horizon or Stop(days=_DEFAULT_HORIZON_DAYS)
    ahead = flight.seconds_to(horizon.epoch, "/horizon/epoch") if horizon.epoch else 0.0
    if (horizon.seconds or horizon.days or horizon.revolutions or ahead) < 0:
        raise AsopError("invalid_value", "The horizon lies before the orbit's epoch.", "/horizon")
    trajectory, end_s, reenters = flight.solve_to(horizon, "/horizon", request.height_km)
    notices = flight.notices_over(trajectory, 0.0, end_s, False)
    if flight.model.air is None:
        detail = "No drag acts, so the orbit cannot decay. Give `spacecraft`, and an `atmosphere` if you name `forces`."
        notices.append(Notice("no_drag", detail))
    last_s = _last_revolution_s(trajectory if reenters else _look_past(flight, trajectory, end_s, request.height_km))
    return ReentryResult(
        reenters=reenters,
        within_one_revolution=last_s <= end_s,
        time_scale=flight.start.time_scale,
        epoch=flight.epoch_at(end_s) if reenters else None,
        lifetime_days=end_s / DAY_S if reenters else None,
        last_revolution_epoch=flight.epoch_at(last_s) if last_s <= end_s else None,
        final=flight.orbit_at(trajectory, end_s, flight.start.frame),
        model=flight.echo(),
        warnings=warnings_from(notices),
    )
