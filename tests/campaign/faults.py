"""The things that the campaign does to a site. Each is real: no fault is mocked inside the node."""

import errno
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np

from edge.node.storage import layout

FAKETIME = next(iter(sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))), None)
RESTART_S = 1.0
# libfaketime 0.9.10 shifts even the monotonic deadline that time.sleep uses, so the node sleeps another way.
_LAUNCHER = """
import runpy, select, time
time.sleep = lambda seconds: select.select([], [], [], seconds)
runpy.run_module("edge", run_name="__main__")
"""


class Fault:
    """On its own, the control: nothing goes wrong."""

    name = "none"
    blinds = False
    """It takes the sensor from the node, which must say so and may miss an alarm meanwhile."""
    spoils_samples = False
    codes = ()
    """The node must report one of these."""

    def __init__(self, site, broker, rng):
        self.site, self.broker, self.rng = site, broker, rng

    def prepare(self):
        """Before the node first starts."""

    def strike(self):
        pass

    def heal(self):
        pass

    def clean_up(self):
        """After the node has last stopped."""


class Unplug(Fault):
    name, blinds, spoils_samples, codes = "unplug", True, True, ("sensor-lost",)

    def strike(self):
        self.site.ground.unplug()

    def heal(self):
        self.site.ground.plug()


class Mute(Fault):
    """The port stays open and nothing comes."""

    name, blinds, spoils_samples, codes = "mute", True, True, ("sensor-silent",)

    def strike(self):
        self.site.ground.spoil = lambda data: b""

    def heal(self):
        self.site.ground.spoil = None


class Garble(Mute):
    """From 0.2 % to 10 % of the bytes lose a bit, become any other byte, or vanish."""

    name, blinds, codes = "garble", False, ()

    def strike(self):
        share = 10 ** self.rng.uniform(-2.7, -1)
        rng = np.random.default_rng(self.rng.integers(2**32))

        def spoil(data):
            values = np.frombuffer(data, np.uint8).copy()
            harm = np.where(rng.random(len(values)) < share, rng.integers(1, 4, len(values)), 0)
            values[harm == 1] ^= (1 << rng.integers(0, 8, np.sum(harm == 1))).astype(np.uint8)
            values[harm == 2] = rng.integers(0, 256, np.sum(harm == 2))
            return values[harm != 3].tobytes()

        self.site.ground.spoil = spoil


class Kill(Fault):
    """SIGKILL, and then what the systemd unit does."""

    name, spoils_samples = "kill", True

    def strike(self):
        self.site.stop(signal.SIGKILL)
        made_safe = self.site.run("run", "--make-safe")
        assert made_safe.returncode == 0, made_safe.stderr
        time.sleep(RESTART_S)

    def heal(self):
        self.site.start()


class StopBroker(Fault):
    name, codes = "broker-stop", ("mqtt-down",)

    def strike(self):
        self.broker.stop()

    def heal(self):
        self.broker.start()


class FreezeBroker(Fault):
    name, codes = "broker-freeze", ("mqtt-down",)

    def strike(self):
        self.broker.freeze()

    def heal(self):
        self.broker.thaw()


class FillDisk(Fault):
    """A small tmpfs filled to its last byte or, where none can be mounted, a limit on the size of files."""

    name, codes = "disk-full", ("disk-full", "store-failed")

    def prepare(self):
        self._healed = threading.Event()
        self._filler = threading.Thread(target=self._keep_filling, daemon=True)
        self.site.state_dir.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", self.site.state_dir]
        self.mounted = subprocess.run(mount, capture_output=True, check=False).returncode == 0
        with self.site.config_path.open("a") as config:
            config.write("\n[storage]\nmin_free_mb = 5\n")

    def strike(self):
        if not self.mounted:
            self._limit_files(4096)
            return
        self._fill()
        if self.rng.random() < 0.5:
            self._filler.start()

    def heal(self):
        self._stop_filling()
        if self.mounted:
            (self.site.state_dir / "ballast").unlink()
        else:
            self._limit_files(resource.RLIM_INFINITY)

    def clean_up(self):
        self._stop_filling()
        if self.mounted:
            subprocess.run(["umount", "--lazy", self.site.state_dir], check=True)

    def _fill(self):
        with (self.site.state_dir / "ballast").open("ab", buffering=0) as ballast:
            try:
                while True:
                    ballast.write(bytes(1 << 16))
            except OSError as error:
                assert error.errno == errno.ENOSPC

    def _keep_filling(self):
        """Like a runaway log, it takes whatever room the node makes."""
        while not self._healed.wait(0.02):
            self._fill()

    def _stop_filling(self):
        self._healed.set()
        if self._filler.is_alive():
            self._filler.join()

    def _limit_files(self, size):
        resource.prlimit(self.site.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


class CorruptStore(Fault):
    """The database is overwritten in places, loses its header, is cut short or is deleted."""

    name = "store-corrupt"

    def strike(self):
        path = self.site.state_dir / layout.DATABASE
        size, way = path.stat().st_size, self.rng.integers(4)
        if way == 0:
            path.unlink()
        elif way == 1:
            os.truncate(path, self.rng.integers(size))
        else:
            with path.open("r+b") as file:
                for offset in [0] if way == 2 else self.rng.integers(size, size=12):
                    file.seek(offset)
                    file.write(self.rng.bytes(512))


class StepClock(Fault):
    """The node's wall clock jumps, as when NTP first answers. libfaketime keeps that to the one process."""

    name = "clock-step"

    def prepare(self):
        self._set(0)
        self.site.command = [sys.executable, "-c", _LAUNCHER]
        self.site.environment |= {
            "LD_PRELOAD": str(FAKETIME),
            "FAKETIME_TIMESTAMP_FILE": str(self.site.folder / "clock"),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        }

    def strike(self):
        step_s = self.rng.choice([-3 * 86_400, -3600, -90, 90, 3600, 3 * 86_400])
        self._set(step_s)
        assert abs(self.site.status().time.timestamp() - time.time() - step_s) < 60, "the clock did not step"

    def _set(self, offset_s):
        (self.site.folder / "clock.new").write_text(f"{offset_s:+d}\n")
        (self.site.folder / "clock.new").replace(self.site.folder / "clock")


FAULTS = {
    fault.name: fault
    for fault in (
        Fault,
        Unplug,
        Mute,
        Garble,
        Kill,
        StopBroker,
        FreezeBroker,
        FillDisk,
        CorruptStore,
        StepClock,
    )
}
