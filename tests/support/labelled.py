"""Small folders of simulated records, with labels, for the commands that score and fit."""

import csv

import numpy as np
import obspy

from edge.study.simulate.earthquake import Scenario, simulate_earthquake
from edge.study.simulate.sensors import SENSORS

RATE_HZ = 50
SCALE_M_S2 = 1e-5
# The event, its magnitude, and its stations' distances in km.
EVENTS = (("big", 7.0, (3, 25, 35)), ("middling", 6.2, (12, 110)), ("small", 4.5, (15, 30)))


def write_record(path, accel_m_s2, start="2020-01-01T00:00:00"):
    header = {"station": "SIM", "sampling_rate": RATE_HZ, "starttime": obspy.UTCDateTime(start)}
    counts = np.round(accel_m_s2 / SCALE_M_S2).astype(np.int32)
    traces = [obspy.Trace(counts[:, n].copy(), header | {"channel": f"HN{c}"}) for n, c in enumerate("ENZ")]
    obspy.Stream(traces).write(str(path), format="MSEED")


def write_folder(folder):
    """Writes folder/records and folder/labels.csv, and returns each record's simulated earthquake."""
    (folder / "records").mkdir(parents=True)
    sensor, quakes = SENSORS["epson"], {}
    rows = [{"record": "quiet", "kind": "background"}]
    write_record(folder / "records" / "quiet.mseed", sensor.record(np.zeros((20 * RATE_HZ, 3)), RATE_HZ))
    for fold, (event, magnitude, distances_km) in enumerate(EVENTS):
        for km in distances_km:
            name = f"{event}__{km}"
            scenario = Scenario(magnitude=magnitude, epicentral_km=km, stress_drop_mpa=15)
            quakes[name] = simulate_earthquake(scenario, seed=km, rate_hz=RATE_HZ, duration_s=35)
            sensed_m_s2 = sensor.record(quakes[name].accel_m_s2, RATE_HZ, seed=km)
            write_record(folder / "records" / f"{name}.mseed", sensed_m_s2, f"2020-02-0{fold + 1}T00:00:00")
            label = {
                "event": event,
                "fold": fold,
                "onset_s": 10.0,
                "magnitude": magnitude,
                "epicentral_km": km,
            }
            rows.append({"record": name, "kind": "earthquake", **label})
    with (folder / "labels.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[-1]))
        writer.writeheader()
        writer.writerows(rows)
    return quakes
