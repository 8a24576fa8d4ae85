"""A whole site: the real node as a process, between an emulated sensor and an emulated relay board."""

import json
import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge.node.config import load_config
from edge.node.control.client import NodeUnreachableError, ask, follow
from edge.node.control.protocol import GetStatus
from edge.study.simulate.earthquake import Scenario, simulate_earthquake
from firmware_io.block import STANDARD_GRAVITY_M_S2
from firmware_io.emulators.lcus import LcusBoard
from firmware_io.emulators.serial_lines import SerialLinesEmulator
from tests.support.broker import PATIENCE_S, wait_until
from tests.support.command import PRIMAWAVE, primawave

SIREN, VALVE, HEALTHY = 1, 2, 3
"""The relay board's channels. The valve's coil is energised while the valve is open."""
NOISE_M_S2 = 0.0013
PACKET_S = 0.02

CONFIG = """
[node]
id = "school-1"
network = "campania"
latitude = 40.85
longitude = 14.27

[sensor]
type = "serial-lines"
port = "sensor"
rate_hz = {rate_hz}
columns = {columns}
unit = "g"

[outputs.siren]
type = "usb-relay"
port = "relays"
channel = 1
in_drills = true
in_tests = true

[outputs.valve]
type = "usb-relay"
port = "relays"
channel = 2
normally_energised = true

[outputs.healthy]
type = "usb-relay"
port = "relays"
channel = 3

[[actions]]
name = "take-cover"
when = "alarm"
outputs = ["siren"]
hold_s = 60

[[actions]]
name = "shut-gas"
when = "alarm"
outputs = ["valve"]
latch = true

[[actions]]
name = "healthy"
when = "healthy"
outputs = ["healthy"]
"""


def short_earthquake(scenario=None, *, seed=0, duration_s=12.0):
    """A damaging earthquake at 100 Hz whose P wave comes after a second, faded out so that it soon ends."""
    scenario = scenario or Scenario(magnitude=6.6, epicentral_km=20.0, depth_km=10.0, site="soft")
    accel_m_s2 = simulate_earthquake(
        scenario, seed=seed, rate_hz=100, quiet_s=1, duration_s=duration_s
    ).accel_m_s2
    seconds_left = np.arange(len(accel_m_s2), 0, -1) / 100
    return accel_m_s2 * np.sin(np.pi / 2 * np.minimum(1, seconds_left / 4))[:, None] ** 2


class Ground:
    """Keeps a sensor printing at its pace: noise and gravity, and on top of them whatever is played."""

    def __init__(self, settings, *, seed=0, speed=1.0):
        self.emulator = SerialLinesEmulator(settings)
        self.speed = speed
        self.spoil = None
        """Changes the bytes on their way, if set."""
        self.level_m_s2 = np.array([0, 0, STANDARD_GRAVITY_M_S2])
        self.count = 0
        self.sent = []
        """Each packet, as (monotonic time, samples)."""
        self.lock = threading.RLock()
        self._rng = np.random.default_rng(seed)
        self._motion = np.zeros((0, 3))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._print, daemon=True)

    def begin(self):
        if self._thread.ident is None:
            # The driver drops the first line, which may be torn.
            self.emulator.terminal.write(b"sensor ready\r\n")
            self._thread.start()

    def play(self, accel_m_s2):
        """Returns the number of the motion's first sample."""
        with self.lock:
            self._motion = accel_m_s2
            return self.count

    def wait_for_sample(self, number):
        wait_until(lambda: self.count > number, PATIENCE_S + (number - self.count) / self.emulator.rate_hz)

    def wait_for_calm(self):
        self.wait_for_sample(self.count + len(self._motion))

    def written_s(self, number):
        """When a sample went into the port."""
        sent = list(self.sent)
        return sent[np.searchsorted(np.cumsum([len(samples) for _, samples in sent]), number, "right")][0]

    def longest_pause_s(self):
        return float(np.diff([sent_s for sent_s, _ in list(self.sent)]).max())

    def unplug(self):
        with self.lock:
            self.emulator.terminal.unplug()

    def plug(self):
        with self.lock:
            self.emulator.terminal.plug()

    def close(self):
        self._stop.set()
        if self._thread.ident is not None:
            self._thread.join()
        self.emulator.close()

    def _print(self):
        owed, last_s = 0.0, time.monotonic()
        while not self._stop.wait(PACKET_S):
            now_s = time.monotonic()
            owed += (now_s - last_s) * self.speed * self.emulator.rate_hz
            # More than a port's buffer would be lost, so a backlog goes out in parts.
            last_s, due = now_s, min(int(owed), 40)
            owed -= due
            with self.lock:
                samples = self._rng.normal(self.level_m_s2, NOISE_M_S2, (due, 3))
                motion, self._motion = self._motion[:due], self._motion[due:]
                samples[: len(motion)] += motion
                data = self.emulator.encode(samples)
                self.sent.append((time.monotonic(), samples))
                self.emulator.terminal.write(self.spoil(data) if self.spoil else data)
                self.count += due


class Site:
    """`with Site(tmp_path) as site: site.start().wait_for_state("armed")`. `tables` is more configuration."""

    def __init__(self, folder, tables="", *, broker=None, rate_hz=100, columns="xyz", seed=0, speed=1.0):
        self.folder = Path(folder)
        self.config_path = self.folder / "node.toml"
        self.state_dir = self.folder / "state"
        if broker:
            tables += f"\n[mqtt]\nport = {broker.port}\n"
        self.config_path.write_text(CONFIG.format(rate_hz=rate_hz, columns=list(columns)) + tables)
        self.config = load_config(self.config_path)
        self.ground = Ground(self.config.sensor, seed=seed, speed=speed)
        self.relays = LcusBoard(self.folder / "relays")
        self.command = PRIMAWAVE
        self.environment = dict(os.environ)
        self.process = None
        self.log = []
        self.heard = []
        """Every message from the control socket, across restarts."""
        self._readers = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop(signal.SIGKILL)
        self.ground.close()
        self.relays.close()

    def start(self):
        """Returns once the node answers, and so has tried to open its sensor."""
        command = [*self.command, "run", str(self.config_path)]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=self.environment)
        self._read(self.process.stderr, self.log.append)
        wait_until(self._answers)
        heard = len(self.heard)
        self._read(follow(self.state_dir, timeout_s=600), lambda line: self.heard.append(json.loads(line)))
        wait_until(lambda: len(self.heard) > heard)
        self.ground.begin()
        return self

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        process, self.process = self.process, None
        process.send_signal(number)
        process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join(PATIENCE_S)
        process.stderr.close()
        return process.returncode

    def run(self, command, *arguments):
        """Another `primawave` command on this site's configuration."""
        return primawave(command, self.config_path, *arguments)

    def ask(self, request):
        return ask(self.state_dir, request, timeout_s=PATIENCE_S)

    def status(self):
        return self.ask(GetStatus()).status

    def wait_for_status(self, condition):
        def check():
            time.sleep(0.05)
            status = self.status()
            return condition(status) and status

        return wait_until(check)

    def wait_for_state(self, *states):
        return self.wait_for_status(lambda status: status.state in states)

    def wait_for_fault(self, code):
        status = self.wait_for_status(lambda status: code in [fault.code for fault in status.faults])
        return next(fault for fault in status.faults if fault.code == code)

    def messages(self, type, **fields):
        wanted = {"type": type, **fields}.items()
        return [message for message in list(self.heard) if wanted <= message.items()]

    def wait_for(self, type, **fields):
        return wait_until(lambda: self.messages(type, **fields))[0]

    def _answers(self):
        assert self.process.poll() is None, "".join(self.log)
        try:
            return self.status()
        except NodeUnreachableError:
            return None

    def _read(self, lines, keep):
        def read():
            with suppress(NodeUnreachableError):
                for line in lines:
                    keep(line)

        self._readers.append(threading.Thread(target=read, daemon=True))
        self._readers[-1].start()
