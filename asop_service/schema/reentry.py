"""The request for a reentry check, and its result."""

from pydantic import Field

from asop_service.earth.time import TimeScale
from asop_service.schema.base import Model, ResultWarning, number
from asop_service.schema.orbits import CartesianOrbit, Orbit
from asop_service.schema.propagate import Dynamics, ModelUsed
from asop_service.schema.times import Stop


class ReentryRequest(Dynamics):
    """An orbit to follow until it comes down."""

    orbit: Orbit = Field(description="The orbit at its epoch.")
    horizon: Stop | None = Field(None, description="How far ahead to look. By default, 30 days.")
    height_km: float = number(
        "The height above the WGS 84 ellipsoid that counts as reentry, in km.", 80.0, ge=0, le=1e3
    )


class ReentryResult(Model):
    """Whether and when the satellite comes down."""

    reenters: bool = Field(description="Whether it reaches `height_km` inside the horizon.")
    within_one_revolution: bool = Field(
        description="ASOP's check: whether it comes within one revolution of reentry inside the horizon."
    )
    time_scale: TimeScale = Field(description="Of the epochs.")
    epoch: str | None = Field(description="When it reenters, in ISO 8601; null unless `reenters`.")
    lifetime_days: float | None = Field(description="Days from the orbit's epoch to reentry; null unless `reenters`.")
    last_revolution_epoch: str | None = Field(
        description="When its last revolution begins; null unless `within_one_revolution`."
    )
    final: CartesianOrbit = Field(description="The state at reentry, or else at the horizon.")
    model: ModelUsed = Field(description="The method and forces used.")
    warnings: list[ResultWarning] = Field(description="What was assumed or fell short.")
