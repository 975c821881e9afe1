"""Which forces act, as plain values. Requests are resolved into these; the methods see nothing else."""

import functools
import operator
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

from asop_service.earth.constants import MU_KM3_S2, RADIUS_KM, SPIN_RAD_S


@dataclass(frozen=True, slots=True)
class GravitySettings:
    """`coefficients` holds fully normalised (degree, order, C, S) and replaces EGM2008. Degree 0 is two-body."""

    degree: int = 0
    order: int = 0
    tesserals: Literal["full", "mean_energy"] = "full"
    mu_km3_s2: float = MU_KM3_S2
    radius_km: float = RADIUS_KM
    coefficients: tuple[tuple[int, int, float, float], ...] | None = None
    tide_system: Literal["tide_free", "zero_tide"] = "tide_free"
    model: Literal["egm2008", "itu_grace16"] | None = None  # the bundled field, if there are no `coefficients`


@dataclass(frozen=True, slots=True)
class AtmosphereSettings:
    """An index left as None comes from the space weather table, under `solar_cycle` past its forecast."""

    model: Literal["jacchia71", "nrlmsis", "exponential"]
    density_kg_m3: float | None = None
    height_km: float | None = None
    scale_height_km: float | None = None
    f107_sfu: float | None = None
    f107_average_sfu: float | None = None
    kp: float | None = None
    ap: float | None = None
    solar_cycle: Literal["low", "mean", "high"] = "mean"
    rotation_rate_rad_s: float = SPIN_RAD_S
    kp_memory_s: float | None = None


@dataclass(frozen=True)
class ForceSettings:
    """The forces on one spacecraft. A declared force needs no field here: `get` and `changed` take any name."""

    gravity: GravitySettings = GravitySettings()
    atmosphere: AtmosphereSettings | None = None
    sun: bool = False
    moon: bool = False
    radiation_pressure: bool = False
    solid_tides: bool = False
    earth_orientation: Literal["iers", "uniform"] = "iers"
    ballistic_coefficient_m2_kg: float = 0.0  # Cd·A/m
    ballistic_rate_m2_kg_s: float = 0.0  # its change with time from the epoch
    radiation_factor_m2_kg: float = 0.0  # Cr·A/m
    # Constant and linearly growing accelerations along the radial, transverse and normal directions.
    empirical_m_s2: tuple[float, float, float] = (0.0, 0.0, 0.0)
    empirical_rate_m_s3: tuple[float, float, float] = (0.0, 0.0, 0.0)
    others: tuple[tuple[str, Any], ...] = ()  # by name, in order. Lists are held as tuples; nothing is None or False.

    @functools.cached_property
    def _hash(self) -> int:
        """Settings are the key of many caches."""
        return hash((_OWN(self), self.others))

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """Text hashes differently in another process."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    def get(self, name: str) -> Any:
        """A setting by its name; None if it is not set."""
        if name in _FIELDS:
            return getattr(self, name)
        for each, value in self.others:
            if each == name:
                return value
        return None

    @classmethod
    def of(cls, **named: Any) -> Self:
        """From settings by name. None leaves one out."""
        own = {name: value for name, value in named.items() if name in _FIELDS and value is not None}
        others = [
            each for each in named.items() if each[0] not in _FIELDS and each[1] is not None and each[1] is not False
        ]
        return cls(**own, others=tuple(sorted(others)))

    def changed(self, **changes: Any) -> Self:
        """With these settings, by name. None takes one away."""
        return self.of(**(dict(zip(_FIELDS, _OWN(self), strict=True)) | dict(self.others) | changes))


_FIELDS = dict.fromkeys(each.name for each in fields(ForceSettings) if each.name != "others")
_OWN = operator.attrgetter(*_FIELDS)
