"""The request to restate an orbit, and its result."""

from typing import Self

from pydantic import Field, model_validator

from asop_service.earth.frames import Frame
from asop_service.errors import AsopError
from asop_service.schema.base import Model, ResultWarning
from asop_service.schema.forces import Forces, Gravity, Spacecraft
from asop_service.schema.orbits import ElementOrbit, ElementType, Orbit


class ConvertRequest(Model):
    """An orbit to give in other elements or another frame."""

    orbit: Orbit = Field(description="It needs an epoch only for another frame, or for mean elements.")
    to: ElementType = Field(description="The type of orbit wanted.")
    frame: Frame | None = Field(
        None, description="The frame wanted. By default the orbit's own, or GCRF for the elements of an ITRF state."
    )
    gravity: Gravity | None = Field(
        None, description="The field whose μ, radius and J2 define the elements. By default, EGM2008."
    )
    forces: Forces | None = Field(
        None, description="For mean elements: the forces that define them. Absent: `gravity`, or the recommended set."
    )
    spacecraft: Spacecraft | None = Field(None, description="For mean elements under drag or radiation pressure.")

    @property
    def involves_mean_elements(self) -> bool:
        """Whether the conversion depends on the forces."""
        return "mean_keplerian" in (self.orbit.type, self.to)

    @model_validator(mode="after")
    def _uses_every_field(self) -> Self:
        if self.gravity is not None and self.forces is not None:
            self.require_one_of("gravity", "forces")
        for name in "forces", "spacecraft":
            if getattr(self, name) is not None and not self.involves_mean_elements:
                detail = f"`{name}` bears only on a conversion from or to `mean_keplerian`. Leave it out."
                raise AsopError("conflicting_fields", detail, f"/{name}")
        return self


class ConvertResult(Model):
    """The same orbit, restated."""

    orbit: ElementOrbit = Field(description="Valid as a request's `orbit`.", discriminator="type")
    warnings: list[ResultWarning] = Field(description="What was assumed or looks wrong.")
