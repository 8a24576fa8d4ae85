"""`replay` on the whole corpus, judged by the corpus's own scorer."""

import json
import subprocess
import sys

import pytest

from tests.support.command import primawave
from tests.support.corpus import CORPUS, SHARED, needs_corpus


@needs_corpus
@pytest.mark.timeout(500)
def test_the_papers_measures_agree_with_the_labels_and_every_damaging_record_alarms():
    files = sorted([*CORPUS.glob("records/*.mseed"), *CORPUS.glob("noise/*.mseed")])
    replayed = primawave("replay", *files, "--scale", "1e-5", "--profile", "italy", "--json")
    assert replayed.returncode == 0, replayed.stderr
    scorer = [sys.executable, SHARED / "score.py"]
    score = json.loads(
        subprocess.run(scorer, input=replayed.stdout, capture_output=True, text=True, check=True).stdout
    )
    assert score["picked_pct"] >= 90
    for measure in ("pd_cm", "tau_c_s", "iv2_cm2_s"):
        assert score[f"{measure}_median_difference_pct"] < 3
    assert score["alarmed_pct"] == 100
    assert score["noise_alarms"] == score["alarms_before_p"] == 0
