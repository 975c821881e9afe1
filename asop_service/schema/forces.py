"""The spacecraft and the forces on it."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from asop_service.earth.constants import MU_KM3_S2, RADIUS_KM, SPIN_RAD_S
from asop_service.earth.frames import EarthOrientation
from asop_service.earth.ocean_tide_table import MAX_OCEAN_DEGREE
from asop_service.earth.time import parse_epoch
from asop_service.errors import AsopError
from asop_service.forces.drag_segments import MOST_SEGMENTS
from asop_service.forces.gravity_field import MAX_DEGREE
from asop_service.schema.base import NOT_TEXT, Epoch, Model, flag, number, vector, whole
from asop_service.schema.shapes import CubeSatSize, Side, with_areas

_Acceleration: TypeAlias = Annotated[float, Field(strict=True, ge=-1, le=1)]
_Ballistic: TypeAlias = Annotated[float, Field(strict=True, ge=0, le=1e3)]
_Density: TypeAlias = Annotated[float, Field(strict=True, ge=-1e8, le=1e8)]
_Block: TypeAlias = Annotated[
    list[Annotated[float, Field(strict=True, ge=-360, le=720)]], Field(min_length=4, max_length=4)
]

_MOST_BLOCKS = 128


class Spacecraft(Model):
    """What drag and sunlight act on. For drag, give a mass and an area, or a ballistic coefficient."""

    mass_kg: float | None = number("In kg.", None, ge=1e-9, le=1e12)
    drag_area_m2: float | None = number("The mean area that faces the air, in m².", None, ge=0, le=1e9)
    drag_coefficient: float = number("Cd, used with the drag area.", 2.2, ge=0, le=100)
    ballistic_coefficient_m2_kg: float | None = number("Cd·A/m, in m²/kg.", None, ge=0, le=1e3)
    box_m: list[Side] | None = vector(
        "The sides of a tumbling box, in metres. Its mean area serves for each area that is not given.", None
    )
    cubesat: CubeSatSize | None = Field(
        None, description="Instead of `box_m`: the box of that size, with its greatest mass unless `mass_kg` is given."
    )
    ballistic_rate_m2_kg_s: float | None = number(
        "How Cd·A/m changes from the orbit's epoch, in m²/kg per second.", None, ge=-1, le=1
    )
    radiation_area_m2: float | None = number("The mean area that faces the Sun, in m².", None, ge=0, le=1e9)
    radiation_coefficient: float = number("Cr, used with the radiation area; 1 absorbs all light.", 1.3, ge=0, le=100)
    empirical_acceleration_m_s2: list[_Acceleration] | None = vector(
        "A steady radial, transverse and normal acceleration, in m/s². It acts whatever `forces` says.", None
    )
    empirical_acceleration_rate_m_s3: list[_Acceleration] | None = vector(
        "How that acceleration changes from the orbit's epoch, in m/s³.", None
    )
    once_per_revolution_m_s2: list[_Acceleration] | None = Field(
        None,
        description="Accelerations that go as the cosine and the sine of the argument of latitude, in m/s²: the radial "
        "pair, the transverse and the normal. They act whatever `forces` says.",
        min_length=6,
        max_length=6,
    )
    ecom_m_s2: list[_Acceleration] | None = Field(
        None,
        description="Sunlight on a navigation satellite, in m/s² at 1 au: ECOM's D0, Y0, B0, B1 cosine and B1 sine, "
        "and ECOM2's D2 cosine and sine. D points to the Sun. They act whatever `forces` says.",
        min_length=7,
        max_length=7,
    )
    drag_segment_ends: list[Epoch] | None = Field(
        None,
        description="For drag in pieces: the UTC epochs at which Cd·A/m changes, in rising order. After the last, the "
        "spacecraft's own holds.",
        min_length=1,
        max_length=MOST_SEGMENTS,
    )
    drag_segments_m2_kg: list[_Ballistic] | None = Field(
        None, description="Cd·A/m up to each of those epochs, in m²/kg.", min_length=1, max_length=MOST_SEGMENTS
    )

    @model_validator(mode="before")
    @classmethod
    def _has_areas_for_its_shape(cls, value: Any) -> Any:
        return with_areas(value)

    @model_validator(mode="after")
    def _has_whole_segments(self) -> Self:
        if self.drag_segment_ends is None and self.drag_segments_m2_kg is None:
            return self
        ends, values = self.drag_segment_ends or [], self.drag_segments_m2_kg or []
        if len(ends) != len(values):
            detail = f"`drag_segment_ends` has {len(ends)} epochs and `drag_segments_m2_kg` {len(values)} values."
            raise AsopError("invalid_value", f"{detail} Give a value for each epoch.", "/drag_segments_m2_kg")
        if ends and not self.describes_drag:
            detail = "Drag segments need the spacecraft's own drag beside them, which holds after the last."
            raise AsopError("missing_field", detail, "/ballistic_coefficient_m2_kg")
        instants = [parse_epoch(end, "UTC", f"/drag_segment_ends/{index}") for index, end in enumerate(ends)]
        for index in range(1, len(instants)):
            if instants[index].seconds_since(instants[index - 1]) < 1:
                detail = "Each segment must end at least a second after the one before it."
                raise AsopError("invalid_value", detail, f"/drag_segment_ends/{index}")
        return self

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.drag_area_m2 is not None and self.ballistic_coefficient_m2_kg is not None:
            self.require_one_of("drag_area_m2", "ballistic_coefficient_m2_kg")
        if self.mass_kg is None and (self.drag_area_m2 or self.radiation_area_m2):
            raise AsopError("missing_field", "An area needs `mass_kg` beside it.", "/mass_kg")
        for coefficient, area in ("drag_coefficient", "drag_area_m2"), ("radiation_coefficient", "radiation_area_m2"):
            if getattr(self, area) is None and getattr(self, coefficient) != _DEFAULTS[coefficient]:
                raise AsopError("missing_field", f"`{coefficient}` has no effect without `{area}`.", f"/{area}")
        if max(self.drag_factor_m2_kg, self.radiation_factor_m2_kg) > 1e3:
            raise AsopError("invalid_value", "The area is over 1000 m² a kg. Check the units of both.", "/mass_kg")
        return self

    @property
    def describes_drag(self) -> bool:
        """Whether a drag area or a ballistic coefficient is given, even one of 0."""
        return self.drag_area_m2 is not None or self.ballistic_coefficient_m2_kg is not None

    @property
    def drag_factor_m2_kg(self) -> float:
        """Cd·A/m, however it was given."""
        if self.drag_area_m2 and self.mass_kg:
            return self.drag_coefficient * self.drag_area_m2 / self.mass_kg
        return self.ballistic_coefficient_m2_kg or 0.0

    @property
    def radiation_factor_m2_kg(self) -> float:
        """Cr·A/m."""
        return self.radiation_coefficient * (self.radiation_area_m2 or 0.0) / (self.mass_kg or 1.0)


_DEFAULTS = {name: field.default for name, field in Spacecraft.model_fields.items()}


class GravityCoefficient(Model):
    """One term of a gravity field."""

    degree: Annotated[int, whole("n.", ge=2, le=MAX_DEGREE), NOT_TEXT]
    order: Annotated[int, whole("m, at most n.", ge=0, le=MAX_DEGREE), NOT_TEXT]
    c: float = number("The cosine coefficient. Unnormalised, that of order 0 is −Jn.", ge=-0.1, le=0.1)
    s: float = number("The sine coefficient.", 0.0, ge=-0.1, le=0.1)

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if self.order > self.degree:
            raise AsopError("invalid_value", "The order cannot exceed the degree.", "/order")
        if self.order == 0 and self.s:
            raise AsopError("invalid_value", "A term of order 0 has no sine coefficient.", "/s")
        return self


class Gravity(Model):
    """The Earth's field: EGM2008, unless other constants and coefficients are given."""

    degree: Annotated[int, whole("The highest degree used; 0 is two-body motion.", ge=0, le=MAX_DEGREE), NOT_TEXT]
    order: Annotated[int, Field(ge=0, le=MAX_DEGREE), NOT_TEXT] | None = whole(
        "The highest order used; 0 keeps the zonal terms alone. By default, the degree.", None
    )
    model: Literal["egm2008", "itu_grace16"] | None = Field(
        None, description="The bundled field: `egm2008`, the default, or `itu_grace16`, from GRACE in 2009 to 2013."
    )
    tesserals: Literal["full", "mean_energy"] = Field(
        "full",
        description="`mean_energy` is ASOP's cheaper mode for the analytical method: the tesseral terms set the "
        "mean energy, and their periodic terms (hundreds of metres) are left out.",
    )
    mu_km3_s2: float = number("The gravitational parameter, in km³/s².", MU_KM3_S2, ge=3e5, le=5e5)
    radius_km: float = number("The reference radius, in km.", RADIUS_KM, ge=6000, le=7000)
    coefficients: list[GravityCoefficient] | None = Field(
        None, description="Replaces all of EGM2008's terms, up to `degree` and `order`.", max_length=7500
    )
    normalized: bool = flag("Whether `coefficients` are fully normalised.", True)
    tide_system: Literal["tide_free", "zero_tide"] = Field(
        "tide_free",
        description="`zero_tide` if the C20 of `coefficients` holds the permanent tide, which `solid_tides` then "
        "leaves out.",
    )

    @model_validator(mode="after")
    def _is_a_field(self) -> Self:
        if (self.order or 0) > self.degree:
            raise AsopError("invalid_value", "The order cannot exceed the degree.", "/order")
        if self.model and self.coefficients is not None:
            self.require_one_of("model", "coefficients")
        if not self.normalized and self.coefficients is None:
            raise AsopError("missing_field", "`normalized` has no effect without `coefficients`.", "/coefficients")
        if self.tide_system != "tide_free" and self.coefficients is None:
            raise AsopError("missing_field", "EGM2008 is tide-free; `zero_tide` needs `coefficients`.", "/coefficients")
        seen = set()
        for index, term in enumerate(self.coefficients or ()):
            if (term.degree, term.order) in seen:
                detail = f"The term of degree {term.degree} and order {term.order} is given twice."
                raise AsopError("invalid_value", detail, f"/coefficients/{index}")
            seen.add((term.degree, term.order))
        return self


class _Air(Model):
    model: str
    rotation_rate_rad_s: float = number(
        "How fast the air turns about the pole, in rad/s. By default, with the Earth.", SPIN_RAD_S, ge=-1e-3, le=1e-3
    )


class _WeatherDrivenAir(_Air):
    f107_sfu: float | None = number(
        "A fixed daily 10.7 cm solar flux, in solar flux units. It and `f107_average_sfu` stand in for each other; "
        "with neither, both come from the space weather table.",
        None,
        ge=50,
        le=500,
    )
    f107_average_sfu: float | None = number("A fixed 81-day mean of that flux.", None, ge=50, le=400)
    kp: float | None = number(
        "A fixed geomagnetic index Kp; or give `ap`. With neither, it comes from the table.", None, ge=0, le=9
    )
    ap: float | None = number("A fixed geomagnetic index ap, in units of 2 nT.", None, ge=0, le=400)
    solar_cycle: Literal["low", "mean", "high"] = Field(
        "mean", description="The solar activity assumed past the end of the daily space weather forecast."
    )

    @model_validator(mode="after")
    def _has_one_magnetic_index(self) -> Self:
        if self.kp is not None and self.ap is not None:
            self.require_one_of("kp", "ap")
        return self


class Jacchia71Atmosphere(_WeatherDrivenAir):
    """Jacchia's 1971 model, in the fast layered form that ASOP used."""

    model: Literal["jacchia71"] = Field("jacchia71", description="The density model.")
    kp_memory_s: float | None = number(
        "The air then answers to a fading mean of past Kp with this time constant, in seconds, and not to the Kp of "
        "6.7 hours before. 32400 follows real satellites more closely than Jacchia's own rule.",
        None,
        ge=3600,
        le=172_800,
    )


class NrlmsisAtmosphere(_WeatherDrivenAir):
    """The US Naval Research Laboratory's MSIS model."""

    model: Literal["nrlmsis"] = Field("nrlmsis", description="The density model.")


class ExponentialAtmosphere(_Air):
    """Density that falls exponentially with height above a sphere of radius 6378.1363 km."""

    model: Literal["exponential"] = Field("exponential", description="The density model.")
    density_kg_m3: float = number("The density at `height_km`, in kg/m³.", ge=0, le=10)
    height_km: float = number("The reference height, in km.", ge=0, le=1e5)
    scale_height_km: float = number("The rise over which density falls by a factor e, in km.", ge=1, le=1e9)


Atmosphere: TypeAlias = Annotated[
    Jacchia71Atmosphere | NrlmsisAtmosphere | ExponentialAtmosphere, Field(discriminator="model")
]


_OPTIONS = {
    "solid_tide_model": "solid_tides",
    "love_number": "solid_tides",
    "ocean_tide_degree": "ocean_tides",
    "surface_density_kg_m2": "surface_blocks_deg",
}


class Forces(Model):
    """Exactly the forces that act. The Earth's central attraction always does."""

    gravity: Gravity | None = Field(None, description="The Earth's field. Absent: two-body motion.")
    atmosphere: Atmosphere | None = Field(None, description="Drag, which needs `spacecraft`.")
    sun: bool = flag("The Sun's attraction.")
    moon: bool = flag("The Moon's attraction.")
    radiation_pressure: bool = flag("Sunlight, with the Earth's shadow. It needs the spacecraft's radiation area.")
    moon_shadow: bool = flag("The Moon's shadow too, for `radiation_pressure` and the spacecraft's `ecom_m_s2`.")
    solid_tides: bool = flag("The tides that the Sun and Moon raise in the solid Earth.")
    solid_tide_model: Literal["constant_k2", "iers2010"] | None = Field(
        None,
        description="`constant_k2` is degree 2 with one Love number. `iers2010` adds degrees 3 and 4, the lag, the "
        "dependence on frequency and the pole tide; it is the default only with `ocean_tides`.",
    )
    love_number: float | None = number(
        "k2 of the solid tides, 0.30 by default. Under `iers2010` it moves all of degree 2 alike.", None, ge=-10, le=10
    )
    ocean_tides: bool = flag("The ocean's tides and its pole tide, from a table that `asop data update` loads.")
    ocean_tide_degree: Annotated[int, Field(ge=2, le=MAX_OCEAN_DEGREE), NOT_TEXT] | None = whole(
        "Their highest degree and order. By default the gravity field's, from 4 to 20.", None
    )
    earth_radiation: bool = flag("The Earth's reflected light and its heat. It needs the spacecraft's radiation area.")
    planets: bool = flag("The attraction of Venus, Mars, Jupiter and Saturn.")
    relativity: bool = flag("General relativity: the Schwarzschild, Lense-Thirring and de Sitter terms.")
    earth_orientation: EarthOrientation = Field(
        "iers",
        description="`iers` is the real Earth. `uniform` is ASOP's: the TEME axes of the epoch are inertial, and the "
        "Earth turns steadily about their z axis.",
    )
    sun_moon_ephemeris: Literal["series", "jpl"] | None = Field(
        None,
        description="Where the Sun and Moon are: by short `series`, the default, which are good to 20 arcseconds; or "
        "by the `jpl` ephemeris that `asop data update` has loaded.",
    )
    surface_blocks_deg: list[_Block] | None = Field(
        None,
        description="Blocks of surface mass that add to the gravity field, each as its south, north, west and east "
        "edges, in geocentric degrees.",
        min_length=1,
        max_length=_MOST_BLOCKS,
    )
    surface_density_kg_m2: list[_Density] | None = Field(
        None, description="The density of each block, in kg/m²; 0 by default.", min_length=1, max_length=_MOST_BLOCKS
    )

    @model_validator(mode="after")
    def _has_what_each_option_needs(self) -> Self:
        for option, force in _OPTIONS.items():
            if getattr(self, option) is not None and not getattr(self, force):
                raise AsopError("missing_field", f"`{option}` has no effect without `{force}`.", f"/{force}")
        blocks, densities = self.surface_blocks_deg or [], self.surface_density_kg_m2
        if densities and len(densities) != len(blocks):
            detail = f"There are {len(blocks)} blocks and {len(densities)} densities. Give one for each."
            raise AsopError("invalid_value", detail, "/surface_density_kg_m2")
        for index, (south, north, west, east) in enumerate(blocks):
            if not (-90 <= south < north <= 90 and west < east <= west + 360):
                detail = (
                    "A block is [south, north, west, east], with −90 ≤ south < north ≤ 90 and west < east ≤ west + 360."
                )
                raise AsopError("invalid_value", detail, f"/surface_blocks_deg/{index}")
        return self
