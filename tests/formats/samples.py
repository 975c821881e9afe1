"""Small files of each format. The ephemerides hold one circular orbit whose states are known in closed form."""

import datetime
import math

import numpy as np

# The ISS on 2008-09-20, the usual example of the format.
LINE1 = "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927"
LINE2 = "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537"
TLE = f"ISS (ZARYA)\n{LINE1}\n{LINE2}\n"

OMM_KEYWORDS = {
    "OBJECT_NAME": "ISS (ZARYA)",
    "OBJECT_ID": "1998-067A",
    "EPOCH": "2008-09-20T12:25:40.104192",
    "MEAN_MOTION": 15.72125391,
    "ECCENTRICITY": 0.0006703,
    "INCLINATION": 51.6416,
    "RA_OF_ASC_NODE": 247.4627,
    "ARG_OF_PERICENTER": 130.536,
    "MEAN_ANOMALY": 325.0288,
    "EPHEMERIS_TYPE": 0,
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": 25544,
    "ELEMENT_SET_NO": 292,
    "REV_AT_EPOCH": 56353,
    "BSTAR": -1.1606e-05,
    "MEAN_MOTION_DOT": -2.182e-05,
    "MEAN_MOTION_DDOT": 0,
}
_OMM_PAIRS = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
_OMM_PAIRS |= OMM_KEYWORDS
OMM_KVN = "CCSDS_OMM_VERS = 2.0\nORIGINATOR =\n" + "".join(f"{key} = {value}\n" for key, value in _OMM_PAIRS.items())
OMM_XML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<ndm><omm id="CCSDS_OMM_VERS" version="2.0"><body><segment><data>\n'
    + "".join(f"<{key}>{value}</{key}>\n" for key, value in _OMM_PAIRS.items())
    + "</data></segment></body></omm></ndm>\n"
)
OMM_CSV = ",".join(OMM_KEYWORDS) + "\n" + ",".join(map(str, OMM_KEYWORDS.values())) + "\n"

OPM = """CCSDS_OPM_VERS = 3.0
CREATION_DATE = 2024-03-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = SAMPLE 1
OBJECT_ID = 2024-001A
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
COMMENT On the y axis, going towards z
EPOCH = 2024-061T12:00:00.000
X = 0.0 [km]
Y = 7000.1234 [km]
Z = 0.0 [km]
X_DOT = 0.0 [km/s]
Y_DOT = 0.0 [km/s]
Z_DOT = 7.5461 [km/s]
MASS = 500.0 [kg]
SOLAR_RAD_AREA = 6.0 [m**2]
SOLAR_RAD_COEFF = 1.2
DRAG_AREA = 4.0 [m**2]
DRAG_COEFF = 2.3
COV_REF_FRAME = RTN
"""
_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
RTN_VARIANCES = (1e-4, 9e-4, 4e-4, 1e-10, 9e-10, 4e-10)
OPM += "".join(f"C{_AXES[i]}_{_AXES[j]} = {RTN_VARIANCES[i] * (i == j):.3e}\n" for i in range(6) for j in range(i + 1))
OPM += """MAN_EPOCH_IGNITION = 2024-03-01T12:30:00
MAN_DURATION = 0.0 [s]
MAN_DELTA_MASS = -0.5 [kg]
MAN_REF_FRAME = RTN
MAN_DV_1 = 0.0 [km/s]
MAN_DV_2 = 0.002 [km/s]
MAN_DV_3 = 0.0 [km/s]
"""

START = datetime.datetime(2024, 3, 1, 12)
TIMES = 60.0 * np.arange(12)
_RATE = math.sqrt(398600.4415 / 7000**3)
_PLANE = np.array([[0.6, 0.8, 0.0], [-0.48, 0.36, 0.8]])
_PHASE = _RATE * TIMES + 0.3
POSITIONS = 7000 * np.column_stack([np.cos(_PHASE), np.sin(_PHASE)]) @ _PLANE
VELOCITIES = 7000 * _RATE * np.column_stack([-np.sin(_PHASE), np.cos(_PHASE)]) @ _PLANE
MOMENTS = [START + datetime.timedelta(seconds=time) for time in TIMES]


def state_lines(separator, rows=range(12)):
    numbers = np.hstack([POSITIONS, VELOCITIES])
    return "".join(separator.join([MOMENTS[i].isoformat(), *(f"{x:.9f}" for x in numbers[i])]) + "\n" for i in rows)


def oem_segment(rows, center="EARTH"):
    return (
        f"META_START\nOBJECT_NAME = SAMPLE 1\nOBJECT_ID = 2024-001A\nCENTER_NAME = {center}\nREF_FRAME = GCRF\n"
        f"TIME_SYSTEM = UTC\nSTART_TIME = {MOMENTS[rows[0]].isoformat()}\n"
        f"STOP_TIME = {MOMENTS[rows[-1]].isoformat()}\nMETA_STOP\n{state_lines(' ', rows)}"
    )


OEM_HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2024-03-01T00:00:00\nORIGINATOR = TEST\n"
OEM_COVARIANCE = "COVARIANCE_START\nEPOCH = 2024-03-01T12:00:00\n"
OEM_COVARIANCE += "".join("0.0 " * i + f"{RTN_VARIANCES[i]:.1e}\n" for i in range(6)) + "COVARIANCE_STOP\n"
OEM = OEM_HEADER + oem_segment(range(6)) + OEM_COVARIANCE + oem_segment(range(6, 12))
STK = "stk.v.11.0\n# WrittenBy STK\nBEGIN Ephemeris\nScenarioEpoch 1 Mar 2024 12:00:00.000\nCoordinateSystem J2000\n"
STK += "EphemerisTimePosVel\n" + "".join(
    " ".join(f"{x:.14e}" for x in row) + "\n" for row in np.column_stack([TIMES, 1e3 * POSITIONS, 1e3 * VELOCITIES])
)
STK += "END Ephemeris\n"
CSV = "# frame: GCRF\nepoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n" + state_lines(",")


def sp3(velocity_factor=1e4, time_system="GPS", satellites=("L01",)):
    text = f"#c{'V' if velocity_factor else 'P'}2024  3  1 12  0  0.00000000      12 ORBIT IGS20 FIT TEST\n"
    text += f"## 2303 475200.00000000    60.00000000 60370 0.5000000000000\n+    1   {''.join(satellites)}\n"
    text += f"%c L  cc {time_system} ccc cccc\n%c cc cc ccc ccc cccc\n/* a sample\n"
    for moment, position, velocity in zip(MOMENTS, POSITIONS, VELOCITIES, strict=True):
        text += f"*  2024  3  1 12 {moment.minute:2d}  0.00000000\n"
        for name in satellites:
            text += f"P{name}{''.join(f'{x:14.6f}' for x in position)} 999999.999999\n"
            if velocity_factor:
                text += f"V{name}{''.join(f'{x * velocity_factor:14.6f}' for x in velocity)} 999999.999999\n"
    return text + "EOF\n"


ICGEM = """A field for tests, whose radius is given below.
begin_of_head ======
product_type            gravity_field
modelname               SAMPLE
earth_gravity_constant  0.3986004415E+15
radius                  0.63781363E+07
max_degree              3
errors                  formal
norm                    fully_normalized
tide_system             tide_free
key  L  M  C  S  sigma C  sigma S
end_of_head ========
gfc  0  0  1.0e+00      0.0          0.0      0.0
gfc  2  0 -4.84165e-04  0.0          1.0e-12  0.0
gfc  2  2  2.43938e-06 -1.40027e-06  1.0e-12  1.0e-12
gfc  3  0  9.57161e-07  0.0          1.0e-12  0.0
"""

# The sample run of the 1979 report.
DECK = """ $INPUT
 EL(1) = 6699.3532, EL(2) = .001, EL(3) = 30.0
 EL(4) = 18.0  EL(5) = 20.0  EL(6) = 22.0
 IEL = 1, STOP = 100.0, ISTOP = 2, PRINT = 3.0, IPRINT = 1
 IDRAG = 1, CD = 2.2, AREA = 185.3, XMASS = 90700.0
 ILONG = 2, NMAX = 8, MMAX = 8, IPSPRT = 1, IUNITS = 1
 $END
X
"""
