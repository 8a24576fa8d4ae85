"""Runs `primawave` as a real process."""

import subprocess
import sys

PRIMAWAVE = [sys.executable, "-m", "edge"]


def primawave(*args, **options):
    return subprocess.run(
        [*PRIMAWAVE, *map(str, args)], capture_output=True, text=True, check=False, **options
    )


def assert_refused(result, *words):
    """Bad input: exit status 2 and one line that holds each of `words`."""
    assert result.returncode == 2, result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    for word in words:
        assert word in result.stderr
