// The examples, as values of the form's fields. All are made up, but for the sample run of the ASOP report (1979).

const under = (pointer, values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [`${pointer}/${name}`, value]));

const elements = (orbit, spacecraft) => ({
  source: "elements",
  ...under("/orbit", {
    epoch: "2025-03-01T00:00:00",
    raan_deg: 40,
    argument_of_perigee_deg: 90,
    mean_anomaly_deg: 0,
    ...orbit,
  }),
  ...under("/spacecraft", spacecraft),
});

const CATALOGUE = `DEMO IMAGER
1 99001U 25900A   25060.50000000  .00000000  00000-0  31000-3 0  9990
2 99001  97.6200 135.2000 0012000  84.0000 276.3000 15.05000000  1001
DEMO RELAY
1 99002U 25900B   25060.50000000  .00000000  00000-0  22000-3 0  9991
2 99002  43.0000 210.5000 0004000 120.0000  15.0000 15.42000000  1003
DEMO NAVIGATOR
1 99003U 25901A   25060.50000000  .00000000  00000-0  00000-0 0  9996
2 99003  55.0000  48.0000 0060000  40.0000 190.0000  2.00563000  1002
`;

const TRANSFER = `CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2025-03-01T00:00:00
ORIGINATOR = ASOP
OBJECT_NAME = DEMO TRANSFER
OBJECT_ID = 2025-902A
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
EPOCH = 2025-03-01T00:00:00
X = 6678.0 [km]
Y = 0.0 [km]
Z = 0.0 [km]
X_DOT = 0.0 [km/s]
Y_DOT = 9.05 [km/s]
Z_DOT = 4.61 [km/s]
MASS = 3200 [kg]
SOLAR_RAD_AREA = 40 [m**2]
SOLAR_RAD_COEFF = 1.3
DRAG_AREA = 25 [m**2]
DRAG_COEFF = 2.2
MAN_EPOCH_IGNITION = 2025-03-02T02:20:00
MAN_DURATION = 0 [s]
MAN_DELTA_MASS = 0 [kg]
MAN_REF_FRAME = RTN
MAN_DV_1 = 0.0 [km/s]
MAN_DV_2 = 0.8 [km/s]
MAN_DV_3 = 0.6 [km/s]
`;

export const EXAMPLES = [
  {
    title: "Small satellite at 53°",
    values: elements(
      { apogee_height_km: 560, perigee_height_km: 510, inclination_deg: 53 },
      { mass_kg: 180, drag_area_m2: 1.6, radiation_area_m2: 3.2 },
    ),
  },
  { title: "Three element sets (TLE)", values: { source: "text", text: CATALOGUE } },
  {
    title: "Molniya orbit, a month",
    values: {
      ...elements(
        { apogee_height_km: 39520, perigee_height_km: 620, inclination_deg: 63.4, argument_of_perigee_deg: 270 },
        { mass_kg: 1600, drag_area_m2: 12, radiation_area_m2: 20 },
      ),
      span: 30,
    },
  },
  { title: "Transfer with a burn (OPM)", values: { source: "text", text: TRANSFER, span: 3 } },
  {
    title: "ASOP’s Shuttle run of 1979",
    values: {
      ...elements(
        {
          type: "keplerian",
          epoch: "1978-01-01T00:00:00",
          frame: "TEME",
          semi_major_axis_km: 6699.3532,
          eccentricity: 0.001,
          inclination_deg: 30,
          raan_deg: 20,
          argument_of_perigee_deg: 18,
          mean_anomaly_deg: 22,
        },
        { mass_kg: 90700, drag_area_m2: 185.3 },
      ),
      span: 100,
      unit: "revolutions",
      forces: "chosen",
      "/forces/atmosphere/model": "jacchia71",
    },
  },
  {
    title: "Lifetime of a CubeSat",
    values: {
      ...elements(
        { apogee_height_km: 520, perigee_height_km: 470, inclination_deg: 97.4 },
        { mass_kg: 4, drag_area_m2: 0.035 },
      ),
      job: "reentry",
    },
  },
  {
    title: "Last day of a rocket stage",
    values: {
      ...elements(
        { apogee_height_km: 215, perigee_height_km: 160, inclination_deg: 51.6 },
        { mass_kg: 2600, drag_area_m2: 16 },
      ),
      job: "reentry",
    },
  },
];
