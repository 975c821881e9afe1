"""Impulsive manoeuvres."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from asop_service.errors import AsopError
from asop_service.kernels.types import Array, Vector


@dataclass(frozen=True, slots=True)
class Maneuver:
    """An instant change of velocity, in the working axes or the radial, transverse and normal ones just before it."""

    elapsed_s: float
    delta_v_km_s: Vector
    axes: Literal["rtn", "working"] = "rtn"

    def applied(self, position_km: Array, velocity_km_s: Array) -> Array:
        """The velocity after the burn."""
        if self.axes == "working":
            return velocity_km_s + self.delta_v_km_s
        return velocity_km_s + self.delta_v_km_s @ self._rtn(position_km, velocity_km_s)

    def undone(self, position_km: Array, velocity_km_s: Array) -> Array:
        """The velocity before the burn, from that after it."""
        if self.axes == "working":
            return velocity_km_s - self.delta_v_km_s
        radial, transverse, normal = self._rtn(position_km, velocity_km_s)
        up, ahead, aside = self.delta_v_km_s
        sine = aside / (velocity_km_s @ transverse)  # of the angle by which the burn turned the plane
        cosine = np.sqrt(max(1 - sine * sine, 0.0))
        speed = velocity_km_s @ transverse * cosine - ahead
        if abs(sine) > 1 or speed <= 0:
            raise AsopError(
                "impossible_maneuver",
                f"No orbit becomes this one by the burn at {self.elapsed_s:g} s, so it cannot be undone going back.",
                "/maneuvers",
            )
        return (velocity_km_s @ radial - up) * radial + speed * (cosine * transverse - sine * normal)

    def _rtn(self, position_km: Array, velocity_km_s: Array) -> Array:
        momentum = np.cross(position_km, velocity_km_s)
        if not momentum.any():
            raise AsopError(
                "impossible_maneuver",
                f"At {self.elapsed_s:g} s the motion is straight up or down, so it has no transverse or normal "
                "direction. Give the burn in an inertial frame.",
                "/maneuvers",
            )
        radial, normal = position_km / np.linalg.norm(position_km), momentum / np.linalg.norm(momentum)
        return np.array([radial, np.cross(normal, radial), normal])
