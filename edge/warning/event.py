"""One event, from its onset to its summary or dismissal."""

import math
from datetime import timedelta

import numpy as np

from edge.messages.base import Envelope, Message
from edge.messages.onsite import Alarm, Basis, Dismissed, Estimate, Summary
from edge.seismology.clipping import LEAST_CLIP_CM_S2, is_clipped
from edge.seismology.filters import Array
from edge.seismology.phases import PhaseMeter
from edge.seismology.pwave import SDetector
from edge.seismology.source import source_measures
from edge.seismology.traces import ACCEL, BODY, CELLS_PER_S, SHARP, VELOCITY
from edge.warning.course import Course
from edge.warning.evidence import Evidence, Seen
from edge.warning.gate import Gate
from edge.warning.prediction import Prediction, SourceHints
from edge.warning.pwindow import PWindow
from edge.warning.station import Station

ALARM_LIFE_S = 30.0
_EAGER_S = 4.2  # every cell is weighed, and every other one reported, until the P windows are over
_NEWS = 1.03  # after that, a value that grew this much is reported at once
_LEAD_IN_S = 3.0
_WATCHED = slice(ACCEL, BODY.stop)


class Event:
    """`onset` is a sample index. An event that was not `picked` began with shaking but no clear P wave."""

    def __init__(self, station: Station, onset: int, index: int, *, picked: bool) -> None:
        traces = station.traces
        first_cell = int(onset * CELLS_PER_S / traces.rate_hz + 1e-6)
        self.id = station.stamper.new_event(station.time_of(onset))
        self.onset = onset
        self.picked = picked
        self.clipped = False
        self.evidence = Evidence(traces, station.oscillators, first_cell, station.profile.damage_pgv_cm_s)
        self.course = Course(traces.noise_power, self.evidence)
        self._gate = Gate(traces, station.trust, self.evidence, self.course)
        self._station = station
        self._rate_hz = traces.rate_hz
        self._next_cell = first_cell
        self._reported_cell = -CELLS_PER_S
        self._reported: tuple[float, ...] = ()
        self._taken = onset
        self._accel_cm_s2: list[Array] = []
        self._s_detector = SDetector()
        self._s_index: int | None = None
        self._alarm_index: int | None = None
        before = traces.motion(onset - round(_LEAD_IN_S * traces.rate_hz), onset)
        self._window = PWindow(traces, onset, before) if picked else None
        self._phases = PhaseMeter(traces.rate_hz, before) if picked else None
        seconds = (1, 2, 3) if picked else ()
        marks = (onset + math.ceil(second * traces.rate_hz - 1e-6) for second in seconds)
        self.marks = [mark for mark in marks if mark >= index]
        """The samples at which an estimate is due whether or not a cell ends there."""

    @property
    def alarmed(self) -> bool:
        return self._alarm_index is not None

    def age_s(self, index: int) -> float:
        return (index - self.onset) / self._rate_hz

    def step(self, index: int, stop_cell: int) -> list[Message]:
        """Move on to a sample that ends a cell or is a mark. `stop_cell` counts the complete cells."""
        marked = bool(self.marks) and self.marks[0] == index
        if marked:
            del self.marks[0]
        grew = self._follow(stop_cell)
        eager = self.age_s(index) <= _EAGER_S
        due = marked or stop_cell - self._reported_cell >= (2 if eager else CELLS_PER_S)
        if not (due or eager or grew or self.course.is_in_question):
            return []
        self._weigh(index, stop_cell)
        estimate = self._estimate(index, stop_cell, due=due, eager=eager)
        if estimate is None:
            return []
        basis = self._basis(estimate.p_damage, estimate.suspect)
        return [estimate, self._alarm(index, basis, estimate)] if basis else [estimate]

    def _follow(self, stop_cell: int) -> bool:
        """Take in the new cells; tell whether they hold a peak that the evidence lacks."""
        traces = self._station.traces
        cells = traces.cells(self._next_cell, stop_cell)
        body, sharp = cells.power[:, BODY].sum(axis=1).tolist(), cells.power[:, SHARP].sum(axis=1).tolist()
        for (vertical, first, second), sharp_power, speeds in zip(
            body, sharp, cells.peak[:, VELOCITY].tolist(), strict=True
        ):
            self._next_cell += 1
            self.course.follow(vertical + first + second, sharp_power, max(speeds[1:]))
            if self._window and self._s_index is None and self._s_detector.update(vertical, first + second):
                self._s_index = traces.edge(self._next_cell - SDetector.LAG_CELLS)
                self._window.end_at(self._s_index)
        return bool((cells.peak[:, _WATCHED] > self.evidence.peak[_WATCHED]).any())

    def _weigh(self, index: int, stop_cell: int) -> None:
        self._gate.judge(stop_cell)
        if index >= self._taken:
            motion = self._station.traces.motion(self._taken, index + 1)
            self._taken = index + 1
            if not self.clipped and np.abs(motion.accel_cm_s2).max() >= LEAST_CLIP_CM_S2:
                self.clipped = self._is_clipped(index)
            self._accel_cm_s2.append(motion.accel_cm_s2)
            if self._window and self._phases:
                self._window.extend(motion)
                self._phases.extend(motion)

    def _is_clipped(self, index: int) -> bool:
        traces = self._station.traces
        upright = traces.motion(index - round(1.2 * self._rate_hz), index + 1).accel_cm_s2
        return is_clipped(upright @ traces.to_vertical, traces.offset_cm_s2, self._station.full_scale_cm_s2)

    def _seen(self, index: int) -> Seen:
        evidence = self.evidence
        since_s_s = 0.0 if self._s_index is None else (index - self._s_index) / self._rate_hz
        return Seen(
            elapsed_s=np.array(self.age_s(index)),
            since_s_s=np.array(since_s_s),
            housner_cm=np.array(evidence.housner_cm),
            peak=evidence.peak,
            first_peak=evidence.first_peak,
            energy=evidence.energy,
            recent_power=evidence.recent_power,
            noise_power=self.course.noise_power,
        )

    def _estimate(self, index: int, stop_cell: int, *, due: bool, eager: bool) -> Estimate | None:
        """None where there is neither news nor an estimate due."""
        station, evidence, window = self._station, self.evidence, self._window
        p_wave, seen = window.measure() if window else None, self._seen(index)
        prediction: Prediction = station.predictor.predict(p_wave, seen, evidence)
        suspect = self.course.suspect
        # The P window takes every sample, so it may hold a blow that the evidence left out.
        spoilt = window is not None and window.is_spoilt(evidence)
        if spoilt and station.profile.regression and not suspect:
            prediction = Prediction()
        predicted = (prediction.get("p_damage", 0.0), prediction.get("pgv_cm_s", 0.0))
        values = (*predicted, evidence.pgv_cm_s, evidence.pga_cm_s2, evidence.housner_cm)
        news = not eager and any(
            new > _NEWS * old + 0.01 for new, old in zip(values, self._reported, strict=True)
        )
        if not (due or news or self._basis(prediction.get("p_damage"), suspect)):
            return None
        self._reported_cell, self._reported = stop_cell, values
        if station.observer:
            station.observer(station.time_of(index), seen)

        hints, phases = SourceHints(), None
        if window and p_wave and self._phases:
            window.mark_reported()
            if not (spoilt and station.profile.level.ignore_noise):
                hints = station.predictor.source_hints(p_wave, window.noise_cm)
            s_onset = None if self._s_index is None else station.time_of(self._s_index)
            phases = self._phases.phases(
                s_onset, None if self._s_index is None else self.age_s(self._s_index)
            )
        return Estimate(
            **self._envelope(index),
            **prediction,
            window_s=self.age_s(index),
            pd_cm=p_wave.pd_cm if p_wave else None,
            tau_c_s=p_wave.tau_c_s if p_wave else None,
            iv2_cm2_s=p_wave.iv2_cm2_s if p_wave else None,
            tau_c_reliable=hints.tau_c_reliable,
            level=0 if spoilt and not suspect else hints.level,
            magnitude=hints.magnitude,
            measured=station.predictor.measured(evidence),
            suspect=suspect,
            clipped=self.clipped,
            phases=phases,
        )

    def _basis(self, p_damage: float | None, suspect: str | None) -> Basis | None:
        """The grounds for an alarm that has not been raised yet."""
        if self.alarmed or suspect:
            return None
        if self.evidence.damage_index is not None:
            return "measured"
        return "predicted" if (p_damage or 0.0) >= self._station.profile.alarm_probability else None

    def _alarm(self, index: int, basis: Basis, estimate: Estimate) -> Alarm:
        self._alarm_index = index
        self.course.confirmed = True
        envelope = self._envelope(index)
        measured = self._station.predictor.measured(self.evidence)
        return Alarm(
            **envelope,
            basis=basis,
            expires=envelope["time"] + timedelta(seconds=ALARM_LIFE_S),
            pgv_cm_s=max(estimate.pgv_cm_s or 0.0, measured.pgv_cm_s),
            intensity=max(estimate.intensity or 0.0, measured.intensity),
            p_damage=1.0 if basis == "measured" else estimate.p_damage,
        )

    def close(self, index: int, stop_cell: int) -> Message:
        """End the event with the cells before `stop_cell`, at the sample `index`."""
        station, evidence = self._station, self.evidence
        self._gate.judge(stop_cell)
        if not self.course.is_earthquake:
            return Dismissed(**self._envelope(index), reason=self.course.reason)
        s_index = None if self._s_index is None else self._s_index - self.onset
        return Summary(
            **self._envelope(index),
            observed=station.predictor.measured(evidence),
            lead_time_s=self._after_alarm_s(evidence.damage_index),
            lead_to_peak_s=self._after_alarm_s(evidence.pgv_index),
            onset=station.time_of(self.onset) if self.picked else None,
            damaging_at=None if evidence.damage_index is None else station.time_of(evidence.damage_index),
            duration_s=self.age_s(index),
            alarmed=self.alarmed,
            clipped=self.clipped,
            source=source_measures(np.concatenate(self._accel_cm_s2), self._rate_hz, s_index),
        )

    def _after_alarm_s(self, index: int | None) -> float | None:
        return (
            None
            if index is None or self._alarm_index is None
            else (index - self._alarm_index) / self._rate_hz
        )

    def _envelope(self, index: int) -> Envelope:
        return self._station.stamper.envelope(self._station.known_at(index), self.id)
