"""From what was measured to what is expected, by a profile."""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from edge.messages.onsite import Shaking
from edge.seismology.pwave import PWave
from edge.seismology.relations import alert_level, exceedance, reported_intensity
from edge.warning.evidence import Evidence, Seen
from edge.warning.listener import Listener, inputs, not_below
from edge.warning.profile import Profile, Regression

_CM_PER_M = 100.0
_LOG_CEILING = np.log10([400.0, 1200.0, 4000.0])  # PGV, IH and PGA: about the most ever recorded
# Displacement must stand this far above the sensor's own, in rms, for its period to be the ground's.
_RELIABLE_SNR = 3.0
_LONGEST_TAU_C_S = 10.0  # beyond this the drift filter, not the earthquake, sets the period


class Prediction(TypedDict, total=False):
    """The predicted fields of an estimate."""

    pgv_cm_s: float
    pga_cm_s2: float
    housner_cm: float
    intensity: float
    sigma_log_pgv: float
    sigma_log_pga: float
    sigma_log_housner: float
    sigma_intensity: float
    p_damage: float
    extrapolated: bool


class SourceHints(NamedTuple):
    level: int = 0
    magnitude: float | None = None
    tau_c_reliable: bool = False


class Predictor:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._listener = profile.listener and Listener(profile.listener)

    def predict(self, p_wave: PWave | None, seen: Seen, evidence: Evidence) -> Prediction:
        """Empty where the profile's regression has no P window to go by."""
        profile = self._profile
        if self._listener:
            prediction = self._by_listener(self._listener, seen, evidence)
        elif profile.regression and p_wave:
            prediction = self._by_regression(profile.regression, p_wave)
        else:
            return Prediction()
        pgv_cm_s, sigma = prediction["pgv_cm_s"], prediction["sigma_log_pgv"]
        reached = self._listener and evidence.damage_index is not None
        prediction["p_damage"] = 1.0 if reached else exceedance(pgv_cm_s, sigma, profile.damage_pgv_cm_s)
        return prediction

    def _by_listener(self, listener: Listener, seen: Seen, evidence: Evidence) -> Prediction:
        values = inputs(seen)
        log_medians, sigmas = listener.outputs(values)
        log_medians = np.minimum(log_medians + self._profile.site.log_gain, _LOG_CEILING)
        measured = (evidence.pgv_cm_s, evidence.housner_cm, evidence.pga_cm_s2)
        pgv, housner, pga = map(not_below, log_medians.tolist(), sigmas.tolist(), measured)
        intensity, sigma_intensity = self._intensity(*housner)
        return Prediction(
            pgv_cm_s=pgv.median,
            sigma_log_pgv=pgv.sigma_log,
            housner_cm=housner.median,
            sigma_log_housner=housner.sigma_log,
            pga_cm_s2=pga.median,
            sigma_log_pga=pga.sigma_log,
            intensity=intensity,
            sigma_intensity=sigma_intensity,
            extrapolated=listener.is_beyond_fit(values),
        )

    def _by_regression(self, regression: Regression, p_wave: PWave) -> Prediction:
        measure: float = getattr(p_wave, regression.measure)
        log_gain = self._profile.site.log_gain
        housner_cm = regression.log_housner_cm.power(measure) * 10**log_gain
        intensity, sigma_intensity = self._intensity(housner_cm, regression.log_housner_cm.sigma)
        if regression.intensity:
            site_term = self._profile.intensity.from_housner_m.slope * log_gain
            intensity = reported_intensity(regression.intensity.linear(measure) + site_term)
            sigma_intensity = regression.intensity.sigma
        return Prediction(
            pgv_cm_s=regression.log_pgv_cm_s.power(measure) * 10**log_gain,
            sigma_log_pgv=regression.log_pgv_cm_s.sigma,
            housner_cm=housner_cm,
            sigma_log_housner=regression.log_housner_cm.sigma,
            intensity=intensity,
            sigma_intensity=sigma_intensity,
            extrapolated=not regression.valid[0] <= measure <= regression.valid[1],
        )

    def _intensity(self, housner_cm: float, sigma_log_housner: float) -> tuple[float, float]:
        scale = self._profile.intensity.from_housner_m
        return reported_intensity(scale.linear(housner_cm / _CM_PER_M)), scale.slope * sigma_log_housner

    def source_hints(self, p_wave: PWave, noise_cm: float) -> SourceHints:
        """The alert level and the magnitude. `noise_cm` is the rms displacement before the onset."""
        rule, law, tau_c_s = self._profile.level, self._profile.magnitude, p_wave.tau_c_s
        clear = p_wave.rms_displacement_cm >= _RELIABLE_SNR * noise_cm
        reliable = clear and tau_c_s is not None and tau_c_s <= _LONGEST_TAU_C_S
        large_pd = p_wave.pd_cm >= rule.pd_cm and (p_wave.pd_cm >= 4 * noise_cm or not rule.ignore_noise)
        if tau_c_s is None or (rule.ignore_noise and not reliable):
            return SourceHints(alert_level(large_pd, long_tau_c=False))
        magnitude = (math.log10(tau_c_s) - law.intercept) / law.slope
        return SourceHints(alert_level(large_pd, tau_c_s >= rule.tau_c_s), magnitude, reliable)

    def measured(self, evidence: Evidence) -> Shaking:
        scale = self._profile.intensity
        return Shaking(
            pga_cm_s2=evidence.pga_cm_s2,
            pgv_cm_s=evidence.pgv_cm_s,
            housner_cm=evidence.housner_cm,
            intensity=self._intensity(evidence.housner_cm, 0.0)[0],
            intensity_from_pgv=reported_intensity(scale.from_pgv_cm_s.linear(evidence.pgv_cm_s)),
            intensity_from_pga=reported_intensity(scale.from_pga_cm_s2.linear(evidence.pga_cm_s2)),
        )
