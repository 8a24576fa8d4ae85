"""The corpus's own scorer shares no code with the product; both must give the same figures."""

import csv
import json
import subprocess
import sys

import pytest

from tests.support.command import primawave
from tests.support.corpus import SCALE_M_S2_PER_COUNT, SHARED, labels, needs_corpus, record_path


@needs_corpus
def test_every_figure_agrees_with_the_corpus_scorer(tmp_path):
    quakes = [
        row for row in labels().values() if row["kind"] == "earthquake" and float(row["duration_s"]) < 100
    ]
    others = [
        row for row in labels().values() if row["kind"] != "earthquake" and float(row["duration_s"]) < 61
    ]
    rows = quakes[::20] + others[::14]
    with (tmp_path / "labels.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    common = [*(record_path(row["record"]) for row in rows), "--scale", SCALE_M_S2_PER_COUNT, "--json"]

    replayed = primawave("replay", *common)
    scorer = [sys.executable, SHARED / "score.py", "--labels", tmp_path / "labels.csv"]
    theirs = json.loads(subprocess.check_output(scorer, input=replayed.stdout, text=True))
    evaluated = primawave("evaluate", *common, "--labels", tmp_path / "labels.csv", "--out", tmp_path)
    ours = json.loads(evaluated.stdout)["methods"]["profile"]["figures"]

    assert None not in theirs.values()
    assert min(theirs[f"{kind}_records"] for kind in ("damaging", "harmless", "noise", "handling")) > 0
    assert ours == pytest.approx(theirs, abs=0.011)
