"""Feeds arrays to a detector, and sorts what it says."""

from functools import cache
from itertools import pairwise

import numpy as np

from edge import Block, Detector, load_profile
from edge.records.find import read_record
from edge.records.options import ReadOptions
from edge.study.simulate.sensors import sensor_model
from tests.support.corpus import SCALE_M_S2_PER_COUNT, labels, record_path


def listen(accel_m_s2, rate_hz=100, profile="default", cuts=(), finish=True, **options):
    """Times count from the first sample: see `at`."""
    profile = load_profile(profile) if isinstance(profile, str) else profile
    detector, whole = Detector(rate_hz=rate_hz, profile=profile, **options), Block(accel_m_s2, 0, rate_hz)
    parts = (whole.part(start, stop) for start, stop in pairwise([0, *sorted(cuts), len(whole)]))
    return [message for part in parts for message in detector.feed(part)] + (
        detector.finish() if finish else []
    )


def said(messages, kind):
    return [message for message in messages if message.type == kind]


def at(message):
    return message.time.timestamp()


def sensed(motion_m_s2, rate_hz=100, seed=0):
    return sensor_model("adxl355").record(motion_m_s2, rate_hz, seed=seed)


def quiet(seconds, rate_hz=100):
    return sensed(np.zeros((round(seconds * rate_hz), 3)), rate_hz)


@cache
def real(name, before_s=8, after_s=15):
    """A corpus record around its onset, which falls at `before_s`: its motion, its rate and its label."""
    label = labels()[name]
    record = read_record(record_path(name), ReadOptions(scale_m_s2=SCALE_M_S2_PER_COUNT))
    onset = round(float(label["onset_s"]) * record.rate_hz)
    accel = record.array()[onset - round(before_s * record.rate_hz) : onset + round(after_s * record.rate_hz)]
    accel = accel - accel[: round(2 * record.rate_hz)].mean(axis=0)
    accel.flags.writeable = False
    return accel, record.rate_hz, label
