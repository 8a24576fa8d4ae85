"""The corpus of real records, which lies beside the checkout and is no part of it."""

import csv
import os
from functools import cache
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("PRIMAWAVE_SHARED") or Path(__file__).resolve().parents[3] / "shared")
CORPUS = SHARED / "corpus"
SCALE_M_S2_PER_COUNT = 1e-5

needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason=f"the corpus is not at {CORPUS}")


@cache
def labels():
    """The corpus's labels by record name."""
    with (CORPUS / "labels.csv").open(newline="", encoding="utf-8") as file:
        return {row["record"]: row for row in csv.DictReader(file)}


def record_path(name):
    return CORPUS / ("records" if labels()[name]["kind"] == "earthquake" else "noise") / f"{name}.mseed"
