"""A sensor driver wired to its emulator, under clocks that the test moves."""

import select
import socket
from itertools import pairwise

import numpy as np

from firmware_io.block import STANDARD_GRAVITY_M_S2
from firmware_io.sensors import make_sensor
from firmware_io.sensors.base import Clocks

G = STANDARD_GRAVITY_M_S2
EPOCH_S = 1_800_000_000.0


class Host:
    def __init__(self):
        self.now_s = 1000.0
        self.utc_offset_s = EPOCH_S - self.now_s
        self.clocks = Clocks(lambda: self.now_s, lambda: round(self.utc_s * 1e9))

    @property
    def utc_s(self):
        return self.now_s + self.utc_offset_s


def at_rest(count, seed=0, noise_m_s2=0.01):
    return np.random.default_rng(seed).normal([0, 0, G], noise_m_s2, (count, 3))


def samples_of(blocks):
    return np.concatenate([block.accel_m_s2 for block in blocks] or [np.empty((0, 3))])


def times_s(blocks):
    """Of every sample, from EPOCH_S."""
    ns = [block.utc_ns(index) - round(EPOCH_S * 1e9) for block in blocks for index in range(len(block))]
    return np.array(ns) / 1e9


def gaps_of(blocks):
    return [block.missing_before for block in blocks if block.missing_before]


def flatten(runs):
    return np.array([value for _, values in runs for value in values]).reshape(-1, 3)


def feed_in_pieces(parser, data, cuts):
    edges = sorted({0, len(data), *(cut % (len(data) + 1) for cut in cuts)})
    return [run for start, stop in pairwise(edges) for run in parser.feed(data[start:stop])]


def free_udp_address():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


class Bench:
    """Closes both ends on leaving a `with`."""

    def __init__(self, settings, emulator, make=make_sensor):
        self.host = Host()
        self.emulator = emulator
        self.sensor = make(settings, self.host.clocks)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.sensor.close()
        self.emulator.close()

    def play(self, accel_m_s2, chunk=5, speed=1.0):
        """`speed` is the sensor's rate over its nominal one."""
        blocks = []
        for start in range(0, len(accel_m_s2), chunk):
            part = accel_m_s2[start : start + chunk]
            self.host.now_s += len(part) / (self.emulator.rate_hz * speed)
            self.emulator.send(part)
            blocks += self.sensor.read()
        return blocks

    def rest(self, seconds):
        return self.play(at_rest(round(seconds * self.emulator.rate_hz)), chunk=2)

    def start(self, seconds=3.0):
        self.sensor.open()
        return self.rest(seconds)

    def wait(self, timeout_s=0.0):
        """What the driver has, once there is something to read."""
        blocks = []
        while select.select([self.sensor.fileno()], [], [], timeout_s)[0]:
            blocks += self.sensor.read()
            timeout_s = 0.0
        return blocks
