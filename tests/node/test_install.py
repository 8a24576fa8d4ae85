"""The units, and the installer under a scratch prefix with a built wheel."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONFIG = '[node]\nid = "a"\n[sensor]\ntype = "shake-udp"\n'
# Stands in for systemctl, and fails one restart when told to.
SYSTEMCTL = """#!/bin/sh
echo "$@" >> "$0.log"
if [ "$1" = restart ] && [ -e "$0.fail" ]; then rm "$0.fail"; exit 1; fi
"""


@pytest.mark.skipif(shutil.which("systemd-analyze") is None, reason="systemd-analyze is not installed")
@pytest.mark.parametrize("unit", ["primawave.service", "primawave-regional.service"])
def test_systemd_accepts_the_unit(unit):
    verified = subprocess.run(
        ["systemd-analyze", "verify", ROOT / "systemd" / unit], capture_output=True, text=True
    )
    assert verified.returncode == 0
    assert unit not in verified.stdout + verified.stderr


def test_install_upgrade_and_rollback_keep_configuration_latches_and_history(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    [wheel] = tmp_path.glob("*.whl")
    prefix, systemctl = tmp_path / "a root", tmp_path / "systemctl"
    systemctl.write_text(SYSTEMCTL)
    systemctl.chmod(0o755)
    # Making an environment with pip in it takes seconds, so this one's pip and libraries are lent.
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\n[ "$2" != venv ] || set -- "$@" --without-pip\nexec "{sys.executable}" "$@"\n'
    )
    python.chmod(0o755)
    environment = os.environ | {"PYTHON": str(python), "SYSTEMCTL": str(systemctl)}
    environment |= {"PYTHONPATH": sysconfig.get_path("purelib"), "PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1"}
    environment |= {"PIP_NO_COMPILE": "0"}
    current, config = prefix / "opt/primawave/current", prefix / "etc/primawave/node.toml"

    def install(*arguments, fails_with=None):
        command = [ROOT / "systemd/install.sh", "--prefix", prefix, "--source", wheel, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=tmp_path)
        assert done.returncode == (2 if fails_with else 0), done.stderr
        assert (fails_with or "") in done.stderr
        return current.resolve()

    (tmp_path / "good.toml").write_text(CONFIG)
    (tmp_path / "bad.toml").write_text(CONFIG + "prot = 1")
    install("rollback", fails_with="no earlier release")
    first = install("--config", "good.toml")
    assert "restart primawave.service" in (tmp_path / "systemctl.log").read_text()
    assert (prefix / "etc/systemd/system/primawave.service").is_file()
    (prefix / "etc/primawave/state/latches").write_text("kept")
    second = install()
    assert second != first
    assert install("--config", "bad.toml", fails_with="nothing was changed") == second
    (tmp_path / "systemctl.fail").touch()
    assert install(fails_with="the old one is back") == second
    assert set((prefix / "opt/primawave/releases").iterdir()) == {first, second}
    assert install("rollback") == first

    command = [prefix / "usr/local/bin/primawave", "demo", "--speed", "8"]
    demo = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=tmp_path)
    assert "Seconds gained" in demo.stdout, demo.stderr

    install("remove")
    assert not (prefix / "opt/primawave").exists()
    assert (config.read_text(), (prefix / "var/lib/primawave/latches").read_text()) == (CONFIG, "kept")
