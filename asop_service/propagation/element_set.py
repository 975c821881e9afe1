"""SGP4's mean elements, whether they came as two lines or as an OMM."""

import re
from dataclasses import dataclass

SGP4_XP = 4  # the ephemeris type of SGP4-XP
BALLISTIC_PER_BSTAR = 12.741621  # Cd·A/m in m²/kg for a B* of 1: two over SGP4's reference density (Vallado 2013)
ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # no I or O
# What CelesTrak and Space-Track add about the object or repeat from the elements.
CATALOGUE_KEYWORDS = frozenset(
    {"SEMIMAJOR_AXIS", "PERIOD", "APOAPSIS", "PERIAPSIS", "OBJECT_TYPE", "RCS_SIZE", "COUNTRY_CODE", "LAUNCH_DATE"}
    | {"SITE", "DECAY_DATE", "DECAYED", "FILE", "GP_ID", "TLE_LINE0", "TLE_LINE1", "TLE_LINE2", "RMS", "DATA_SOURCE"}
)


def catalog_number(text: str) -> int:
    """The number that digits, or Alpha-5's letter and four digits, stand for. Raises ValueError on others."""
    text = text.strip().upper()
    if re.fullmatch(r"[A-Z]\d{4}", text):
        return 10_000 * ALPHA_5.index(text[0]) + int(text[1:])
    return int(text)


@dataclass(frozen=True, slots=True)
class ElementSet:
    """The elements, in TEME at a UTC epoch. The two rates are as published: half and a sixth of the derivatives.

    An SGP4-XP set has Brouwer's mean motion in place of Kozai's, and `bterm_m2_kg` (Cd·A/m) and `agom_m2_kg`
    (Cr·A/m) in place of `bstar` and the second rate.
    """

    epoch: str
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0  # per Earth radius
    mean_motion_dot_rev_day2: float = 0.0
    mean_motion_ddot_rev_day3: float = 0.0
    catalog_number: int | None = None
    name: str = ""
    object_id: str = ""  # the international designator, as in 1998-067A
    classification: str = "U"
    ephemeris_type: int = 0
    element_set_number: int = 999
    revolution_number: int = 0
    bterm_m2_kg: float = 0.0
    agom_m2_kg: float = 0.0
    lines: tuple[str, str] | None = None  # where it came as two lines: those, in their standard columns

    def problem(self) -> str | None:
        """What makes these elements impossible, if anything does."""
        if not 0 < self.mean_motion_rev_day < 100:
            return f"the mean motion is {self.mean_motion_rev_day:g}; an Earth orbit makes up to 17 revolutions a day."
        if not 0 <= self.eccentricity < 1:
            return f"the eccentricity is {self.eccentricity:g}; it must be at least 0 and under 1."
        if not 0 <= self.inclination_deg <= 180:
            return f"the inclination is {self.inclination_deg:g}°; it must be from 0° to 180°."
        if max(abs(self.raan_deg), abs(self.argument_of_perigee_deg), abs(self.mean_anomaly_deg)) > 720:
            return "the node, the argument of perigee or the mean anomaly is more than two turns."
        return None
