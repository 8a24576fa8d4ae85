"""A site correction: one factor by which a site shakes more, or less, than a profile predicts."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence

from edge.errors import InputError
from edge.study.evaluation.outcome import Outcome

FEWEST_SITE_EVENTS = 3
_WEAKEST_PGV_CM_S = 0.05
_AFTER_S = 3
# One earthquake's residual scatters about 0.3, and real sites about 0.2. The ratio of the variances is how
# many earthquakes' worth of "no correction" to start from.
_PRIOR_EVENTS = 2.25
_IMPLAUSIBLE = 1.0


def site_residuals(outcomes: Sequence[Outcome]) -> dict[str, float]:
    """For each earthquake, the mean of log(observed PGV / the PGV predicted at 3 s)."""
    by_event: dict[str, list[float]] = defaultdict(list)
    for outcome in outcomes:
        truth, predicted = outcome.truth, outcome.predictions.get(_AFTER_S)
        if truth.earthquake and predicted and truth.pgv_cm_s >= _WEAKEST_PGV_CM_S:
            by_event[truth.event].append(math.log10(truth.pgv_cm_s / predicted.pgv_cm_s))
    if len(by_event) < FEWEST_SITE_EVENTS:
        raise InputError(
            f"a site correction needs {FEWEST_SITE_EVENTS} earthquakes with a picked P wave and a PGV of at "
            f"least {_WEAKEST_PGV_CM_S} cm/s, and these records have {len(by_event)}; "
            "add records or check their units"
        )
    residuals = {event: statistics.fmean(values) for event, values in by_event.items()}
    if abs(typical := statistics.median(residuals.values())) > _IMPLAUSIBLE:
        raise InputError(
            f"the shaking is typically {10**typical:.2g} times the prediction, which no site explains; "
            "check the records' units and which axis is vertical"
        )
    return residuals


def site_log_gain(residuals: Sequence[float]) -> float:
    """Their mean, drawn toward zero when they are few."""
    return sum(residuals) / (len(residuals) + _PRIOR_EVENTS)
