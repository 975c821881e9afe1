"""Impulsive manoeuvres."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from asop_service.errors import AsopError
from asop_service.kernels.types import Array, Vector
from asop_service.orbits.state_covariance import local_axes


@dataclass(frozen=True, slots=True)
class Maneuver:
    """An instant change of velocity, in the working axes or in the RTN or TNW axes just before it."""

    elapsed_s: float
    delta_v_km_s: Vector
    axes: Literal["rtn", "tnw", "working"] = "rtn"

    def applied(self, position_km: Array, velocity_km_s: Array) -> Array:
        """The velocity after the burn."""
        if self.axes == "working":
            return velocity_km_s + self.delta_v_km_s
        return velocity_km_s + self.delta_v_km_s @ self._local_axes(position_km, velocity_km_s)

    def undone(self, position_km: Array, velocity_km_s: Array) -> Array:
        """The velocity before the burn, from that after it."""
        if self.axes == "working":
            return velocity_km_s - self.delta_v_km_s
        if self.axes == "tnw":
            return self._undone_in_tnw(position_km, velocity_km_s)
        radial, transverse, normal = self._local_axes(position_km, velocity_km_s)
        up, ahead, aside = self.delta_v_km_s
        sine = aside / (velocity_km_s @ transverse)  # of the angle by which the burn turned the plane
        cosine = np.sqrt(max(1 - sine * sine, 0.0))
        speed = velocity_km_s @ transverse * cosine - ahead
        if abs(sine) > 1 or speed <= 0:
            raise self._not_undoable()
        return (velocity_km_s @ radial - up) * radial + speed * (cosine * transverse - sine * normal)

    def _undone_in_tnw(self, position_km: Array, velocity_km_s: Array) -> Array:
        """The axes depend on the velocity sought, so it is found by iteration."""
        before = velocity_km_s
        for _ in range(200):
            miss = self.applied(position_km, before) - velocity_km_s
            before = before - miss
            if np.abs(miss).max() < 1e-14:
                return before
        raise self._not_undoable()

    def _not_undoable(self) -> AsopError:
        detail = f"No orbit becomes this one by the burn at {self.elapsed_s:g} s, so it cannot be undone going back."
        return AsopError("impossible_maneuver", detail, "/maneuvers")

    def _local_axes(self, position_km: Array, velocity_km_s: Array) -> Array:
        if not np.cross(position_km, velocity_km_s).any():
            raise AsopError(
                "impossible_maneuver",
                f"At {self.elapsed_s:g} s the motion is straight up or down, so it has no transverse or normal "
                "direction. Give the burn in an inertial frame.",
                "/maneuvers",
            )
        return local_axes(self.axes.upper(), position_km, velocity_km_s).T
