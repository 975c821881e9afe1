"""The request to restate an orbit, and its result."""

from pydantic import Field

from asop_service.earth.frames import Frame
from asop_service.schema.base import Model, ResultWarning
from asop_service.schema.forces import Gravity
from asop_service.schema.orbits import ElementOrbit, ElementType, Orbit


class ConvertRequest(Model):
    """An orbit to give in other elements or another frame."""

    orbit: Orbit = Field(description="It needs an epoch only if the frame changes.")
    to: ElementType = Field(description="The type of orbit wanted.")
    frame: Frame | None = Field(
        None, description="The frame wanted. By default the orbit's own, or GCRF for the elements of an ITRF state."
    )
    gravity: Gravity | None = Field(
        None, description="The field whose μ, radius and J2 define the elements. By default, EGM2008."
    )


class ConvertResult(Model):
    """The same orbit, restated."""

    orbit: ElementOrbit = Field(description="Valid as a request's `orbit`.", discriminator="type")
    warnings: list[ResultWarning] = Field(description="What was assumed or looks wrong.")
