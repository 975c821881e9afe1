"""Small, made-up files of tracking data and stations."""

import json
import math

CRD = """\
H1 CRD  2 2024  3  2  1
H2 DEMO       7001  5 13  3 ILRS
H3 testsat     2400101 1234 12345 0 1 1
H4  1 2024  3  1 23 58  0 2024  3  2  0  2  0  0 0 1 0 1 0 2 0
C0 0 1064.000 std la1
20 86300.000  950.50 280.25  40.0 0
11 86310.250000000000 0.040000000000 std 2 120.0 94 57.0 0.1 -0.5 -1.0 15.6 0 na
20    50.000  951.50 281.25  42.0 0
11    60.500000000000 0.042000000000 std 0 120.0 39 65.0 0.0 -0.3 -1.0  6.5 0 na
H8
H9
"""

CPF = (
    "H1 CPF  2  DEM 2024  3  1  2  061 1 testsat\n"
    "H2  2400101 1234    12345 2024  3  1  0  0  0 2024  3  1  0 10  0    60 1 1  0 0 0 1\nH9\n"
    + "".join(
        f"10 0 60370 {t:12.5f}  0 {12e6 * math.cos(t / 2000):14.3f} {12e6 * math.sin(t / 2000):14.3f} 0.000\n"
        for t in range(0, 660, 60)
    )
    + "99\n"
)

IOD = """\
12345 24 001A   4321 G 20240301192205771 17 25 1216076+260652 37 S
12345 24 001A   4321 F 202403011923055   27 15 0630300-003036 58
12345 24 001A   4321 G 20240301192405000 17 6  2705000+451234 26 S
"""

SINEX = """\
%=SNX 2.01 DEM 24:001:00000 DEM 10:001:00000 24:001:00000 C 00012 2 X V
+SOLUTION/EPOCHS
*Code PT SOLN T Data_start__ Data_end____ Mean_epoch__
 7001  A    1 C 10:001:00000 19:365:00000 15:001:00000
 7001  A    2 C 20:032:43200 23:001:00000 21:001:00000
-SOLUTION/EPOCHS
+SITE/ECCENTRICITY
 7001  A    1 L 10:001:00000 00:000:00000 UNE   3.1000  -0.2000   0.3000        70010501
-SITE/ECCENTRICITY
+SOLUTION/ESTIMATE
     1 STAX   7001  A    1 15:001:00000 m    2 0.400000000000000E+07 0.5E-03
     2 STAY   7001  A    1 15:001:00000 m    2 -.100000000000000E+07 0.5E-03
     3 STAZ   7001  A    1 15:001:00000 m    2 0.485000000000000E+07 0.5E-03
     4 VELX   7001  A    1 15:001:00000 m/y  2 -.100000000000000E-01 0.5E-04
     5 VELY   7001  A    1 15:001:00000 m/y  2 0.200000000000000E-01 0.5E-04
     6 VELZ   7001  A    1 15:001:00000 m/y  2 0.300000000000000E-01 0.5E-04
     7 STAX   7001  A    2 15:001:00000 m    2 0.400000100000000E+07 0.5E-03
     8 STAY   7001  A    2 15:001:00000 m    2 -.100000000000000E+07 0.5E-03
     9 STAZ   7001  A    2 15:001:00000 m    2 0.485000000000000E+07 0.5E-03
-SOLUTION/ESTIMATE
%ENDSNX
"""

_METADATA = {
    "TIME_SYSTEM": "UTC",
    "PARTICIPANT_1": "7001",
    "PARTICIPANT_2": "12345",
    "MODE": "SEQUENTIAL",
    "PATH": "1,2,1",
    "INTEGRATION_INTERVAL": "10.0",
    "INTEGRATION_REF": "END",
    "RANGE_UNITS": "km",
    "ANGLE_TYPE": "AZEL",
    "CORRECTION_RANGE": "0.25",
    "CORRECTIONS_APPLIED": "NO",
}
_DATA = {"RANGE": 2000.5, "DOPPLER_INTEGRATED": -1.5, "ANGLE_1": 100.25, "ANGLE_2": 30.5, "PRESSURE": 990.0}
_WHEN = "2024-061T12:00:00.000"

TDM = (
    "CCSDS_TDM_VERS = 2.0\nCREATION_DATE = 2024-03-02T00:00:00\nORIGINATOR = TEST\nMETA_START\n"
    + "".join(f"{keyword} = {value}\n" for keyword, value in _METADATA.items())
    + "META_STOP\nDATA_START\n"
    + "".join(f"{keyword} = {_WHEN} {value}\n" for keyword, value in _DATA.items())
    + "DATA_STOP\n"
)
TDM_XML = (
    '<?xml version="1.0"?>\n<tdm id="CCSDS_TDM_VERS" version="2.0">\n<header><ORIGINATOR>TEST</ORIGINATOR></header>\n'
    + "<body><segment><metadata>\n"
    + "".join(f"<{keyword}>{value}</{keyword}>\n" for keyword, value in _METADATA.items())
    + "</metadata><data>\n"
    + "".join(f"<observation><EPOCH>{_WHEN}</EPOCH><{k}>{v}</{k}></observation>\n" for k, v in _DATA.items())
    + "</data></segment></body></tdm>\n"
)

OBSERVATIONS_CSV = """\
epoch,station,range_km,sigma_m,azimuth_deg,elevation_deg,sigma_deg
2024-03-01T12:00:00,7001,2000.5125,12.5,100.2525,30.5125,0.0125
2024-03-01T12:01:00,7001,1800.2525,12.5,,,
2024-03-01T12:02:00,7002,,,120.7525,-0.5125,0.0125
"""

STATIONS_CSV = """\
name,latitude_deg,longitude_deg,height_m
7001,50.0025,5.1465,387.5
7002,-35.4015,148.9815,690.25
"""

AER = """\
2024-03-01T12:00:00.500   RANGE   7001   2000.5125
2024-03-01T12:01:00.500   AZ_EL   7001   100.2525   30.5125
"""

JSON = json.dumps(
    {
        "observations": [{"type": "range", "epoch": "2024-03-01T12:00:00", "station": "7001", "range_km": 2000.5}],
        "stations": [{"name": "7001", "latitude_deg": 50.0025, "longitude_deg": -5.1465}],
    },
    indent=1,
)

FILES = {
    "ranges.npt": CRD,
    "prediction.cpf": CPF,
    "optical.iod": IOD,
    "stations.snx": SINEX,
    "tracking.tdm": TDM,
    "tracking.xml": TDM_XML,
    "observations.csv": OBSERVATIONS_CSV,
    "stations.csv": STATIONS_CSV,
    "tracking.aer": AER,
    "tracking.json": JSON,
}
