"""Plausible messages, for testing what carries and keeps them."""

import os
from datetime import UTC, datetime, timedelta

from edge.links.link import Site
from edge.messages.base import Stamper
from edge.messages.health import Fault, Status
from edge.messages.onsite import Alarm, Dismissed, Estimate, Pick, Shaking, Summary

SITE = Site(network="campania", node="school-1", name="Scuola Volta", latitude=40.85, longitude=14.27)
START = datetime(2025, 3, 1, 12, tzinfo=UTC)


class Speaker:
    """Makes one node's messages. `at` moves its clock, and `pick` opens a new event."""

    def __init__(self, node=SITE.node, *, test=False, time=START):
        self.stamper = Stamper(node, os.urandom(4).hex(), test=test)
        self.time = time
        self.event = self.stamper.new_event(time)

    def at(self, seconds):
        self.time = START + timedelta(seconds=seconds)
        return self

    def envelope(self):
        return self.stamper.envelope(self.time, self.event)

    def pick(self):
        self.event = self.stamper.new_event(self.time)
        return Pick(**self.envelope(), onset=self.time - timedelta(seconds=0.1))

    def estimate(self):
        return Estimate(**self.envelope(), window_s=1.0, pd_cm=0.3, pgv_cm_s=9.0, level=3, p_damage=0.7)

    def alarm(self, life_s=60, basis="predicted"):
        expires = self.time + timedelta(seconds=life_s)
        return Alarm(**self.envelope(), basis=basis, expires=expires, pgv_cm_s=9.0, intensity=7.2)

    def dismissed(self):
        return Dismissed(**self.envelope(), reason="too short")

    def summary(self, pgv_cm_s=12.0):
        observed = Shaking(pga_cm_s2=150.0, pgv_cm_s=pgv_cm_s, housner_cm=40.0, intensity=7.4)
        alarmed = pgv_cm_s >= 6.1
        return Summary(
            **self.envelope(), observed=observed, lead_time_s=4.2 if alarmed else None, alarmed=alarmed
        )

    def status(self, state="armed", *codes, **fields):
        faults = tuple(Fault(code=code, detail=f"{code} in words") for code in codes)
        return Status(**self.stamper.envelope(self.time), state=state, faults=faults, **fields)
