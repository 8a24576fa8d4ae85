"""The quick campaign: each fault once. The limits on time are left to the long one, on a quiet machine."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.campaign.faults import FAKETIME, FAULTS
from tests.campaign.trial import TIMINGS, plan, record_history, run_trial
from tests.support.broker import needs_mosquitto

SEEDS = [1, 12, 23, 14, 5, 16, 7, 18, 19]


def test_thirty_seeds_hold_every_fault_at_every_timing():
    assert {plan(seed) for seed in range(30)} == {(fault, timing) for fault in FAULTS for timing in TIMINGS}
    assert {plan(seed)[0] for seed in SEEDS} == set(FAULTS) - {"none"}


@needs_mosquitto
@pytest.mark.skipif(FAKETIME is None, reason="libfaketime is not installed")
def test_no_fault_breaks_a_promise(tmp_path):
    history = record_history(tmp_path)

    def trial(seed):
        (tmp_path / str(seed)).mkdir()
        return run_trial(seed, tmp_path / str(seed), history)

    with ThreadPoolExecutor(len(SEEDS)) as pool:
        results = list(pool.map(trial, SEEDS))
    assert [result for result in results if result.broken] == []
