"""Whether a message meets an action's condition. The same test serves this node and its peers."""

import math
from statistics import NormalDist

from edge.messages.base import Message
from edge.messages.onsite import Alarm, Estimate
from edge.warning.policy.settings import ActionSettings

DEFAULT_PROBABILITY = 0.5

# For each measure: its name, its unit and the field that holds the spread of its prediction.
_MEASURES = {
    "pgv_cm_s": ("PGV", " cm/s", "sigma_log_pgv"),
    "pga_cm_s2": ("PGA", " cm/s²", "sigma_log_pga"),
    "housner_cm": ("IH", " cm", "sigma_log_housner"),
    "intensity": ("intensity", "", "sigma_intensity"),
}


def reason_to_trip(action: ActionSettings, message: Message) -> str | None:
    if isinstance(message, Alarm):
        wanted = message.basis != "drill" and (message.basis != "regional" or action.regional is not False)
        return f"alarm ({message.basis})" if action.when == "alarm" and wanted else None
    if not isinstance(message, Estimate) or message.suspect is not None:
        return None
    if action.level is not None:
        return f"alert level {message.level}" if message.level >= action.level else None
    for measure, threshold in action.thresholds.items():
        label, unit, _ = _MEASURES[measure]
        # Shaking that has been measured is certain, so it meets a predicted threshold too.
        if message.measured is not None and (measured := getattr(message.measured, measure)) >= threshold:
            return f"measured {label} {measured:.3g}{unit}"
        if action.when == "predicted":
            probability = _probability(message, measure, threshold)
            if probability >= (action.probability or DEFAULT_PROBABILITY):
                return f"{label} of {threshold:g}{unit} or more predicted, probability {probability:.2f}"
    return None


def _probability(estimate: Estimate, measure: str, threshold: float) -> float:
    """Intensity is normal, the others log-normal. With no stated spread, the median is worth even odds."""
    median: float | None = getattr(estimate, measure)
    sigma: float | None = getattr(estimate, _MEASURES[measure][2])
    if median is None or median <= 0:
        return 0.0
    margin = median - threshold if measure == "intensity" else math.log10(median / threshold)
    if not sigma:
        return 0.5 if margin >= 0 else 0.0
    return NormalDist().cdf(margin / sigma)
