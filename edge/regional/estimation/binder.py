"""Sorts triggers into earthquakes, and leaves out those that belong to none.

A new trigger is tried in turn as the P wave of a known earthquake, as a reason to move a young one, and
as one of the first of a new one. Nothing rests on the order in which triggers arrive.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from edge.regional.estimation.location import MAX_PICKS, MAX_SILENT, Location, Timed, locate, travel_table_s
from edge.regional.estimation.quake import Fit, Quake, Trigger, fit
from edge.regional.estimation.roster import Node, Roster
from edge.regional.estimation.settings import BindingSettings, LocationSettings
from edge.seismology.geo import azimuthal_gap_deg, distance_km

LOOSE_S = 45.0
"""How long after its onset a trigger can still be bound."""
CONFIRMED = 6
"""Stations that leave no doubt of an earthquake."""
_YOUNG = 10
"""Below this many stations, one more may move the location far."""
_NEIGHBOURS = 20
_REMEMBERED_S = 240.0
_CODA_S = 30.0
_BUSY_S = 3.0
"""A node that has just triggered cannot pick another onset."""
_SUPPORT_TO_DECLARE = 0.5
_SUPPORT_TO_STAND = 0.34


class Binder:
    def __init__(self, roster: Roster, binding: BindingSettings, location: LocationSettings) -> None:
        self.quakes: list[Quake] = []
        self._roster = roster
        self._settings = binding
        self._location = location
        self._model = location.model
        self._slowest_km_s = 0.85 * self._model.mean_speed_km_s("P", 3.0, 20.0)
        self._loose: list[Trigger] = []
        self._new: list[Trigger] = []
        travel_table_s(self._model, int(location.max_depth_km))

    @property
    def waiting(self) -> bool:
        return bool(self._new)

    def add(self, trigger: Trigger) -> None:
        self._new.append(trigger)

    def withdraw(self, node: Node, *, excluded: bool) -> None:
        """After a node has dismissed a trigger, or has been excluded."""
        for quake in self._open():
            own = quake.fits.get(node.id)
            if own and (excluded or (own.track.dismissed and len(quake.fits) < CONFIRMED)):
                del quake.fits[node.id]
                own.track.bound = False
                quake.stale = quake.news = True
                quake.located_with = 0

    def hear_s(self, node: Node) -> None:
        """After a node has detected S, which may move a young location."""
        for quake in self._open():
            quake.stale |= node.id in quake.fits and len(quake.fits) < _YOUNG

    def update(self, now_s: float) -> None:
        new, self._new = [trigger for trigger in self._new if self._is_free(trigger)], []
        self.quakes = [
            q for q in self.quakes if not q.cancelled and now_s - q.location.origin_s < _REMEMBERED_S
        ]
        if new:
            self._loose = [t for t in self._loose if self._is_free(t) and now_s - t.track.onset_s < LOOSE_S]
            self._loose += new
            self._bind(new, now_s)
        for quake in self._open():
            if quake.stale and self._is_due(quake, now_s):
                self._relocate(quake, now_s)
        for trigger in sorted(new, key=lambda trigger: trigger.track.onset_s):
            if not trigger.track.bound and not any(self._move(q, trigger, now_s) for q in self._open()):
                self._declare(trigger, now_s)

    def review(self, quake: Quake, now_s: float) -> None:
        """Cancels an earthquake that the nodes around it should have felt by now, and have not."""
        fits = list(quake.fits.values()) if len(quake.fits) < CONFIRMED else []
        if not fits or quake.cancelled:
            return
        magnitude = quake.magnitude or 0.0
        felt_km = min(12.0 * 2 ** (magnitude - 4.5), 60.0) if magnitude >= 4.5 else 0.0
        if self._support(quake.location, fits, now_s, felt_km) < _SUPPORT_TO_STAND:
            self._cancel(quake, "the nodes around it felt nothing")

    def _open(self) -> list[Quake]:
        return [quake for quake in self.quakes if not quake.closed and not quake.cancelled]

    def _is_free(self, trigger: Trigger) -> bool:
        return not (
            trigger.track.bound or trigger.track.dismissed or trigger.node.id in self._roster.excluded
        )

    def _tolerance_s(self, location: Location, one: Fit) -> float:
        return (
            self._settings.tolerance_s + 0.012 * one.epicentral_km + min(location.sigma_epicentre_km, 12) / 20
        )

    def _bind(self, triggers: Sequence[Trigger], now_s: float) -> None:
        """Gives each trigger to the earthquake whose P wave it fits best, if any."""
        offers = []
        for quake in self.quakes:
            reach_km = quake.farthest_km + self._settings.max_spacing_km
            for one in fit(self._model, quake.location, triggers):
                misfit = abs(one.residual_s) / self._tolerance_s(quake.location, one)
                if misfit <= 1 and one.epicentral_km <= reach_km:
                    offers.append((misfit, quake, one))
        for _, quake, one in sorted(offers, key=lambda offer: offer[0]):
            rival = quake.fits.get(one.node.id)
            if one.track.bound or quake.cancelled or (rival and abs(rival.residual_s) <= abs(one.residual_s)):
                continue
            if rival:
                rival.track.bound = False
            one.track.bound = quake.stale = quake.news = True
            quake.fits[one.node.id] = one
            quake.farthest_km = max(quake.farthest_km, one.epicentral_km)
            quake.grown_s = now_s

    def _is_due(self, quake: Quake, now_s: float) -> bool:
        count = len(quake.fits)
        return count <= _YOUNG or count >= 1.3 * quake.located_with or now_s - quake.located_s >= 2.0

    def _relocate(self, quake: Quake, now_s: float) -> None:
        triggers = [Trigger(one.node, one.track) for one in quake.fits.values()]
        if self._sites(triggers) < self._settings.min_stations:
            self._cancel(quake, "too few stations are left")
            return
        location, fits = self._solve(triggers, now_s)
        if len(fits) >= self._settings.min_stations:
            self._adopt(quake, location, fits, now_s)
        else:
            quake.stale = False

    def _move(self, quake: Quake, trigger: Trigger, now_s: float) -> bool:
        """A young location may be wrong, or rest on a stray pick, and so refuse a true one."""
        if len(quake.fits) >= _YOUNG or trigger.node.id in quake.fits:
            return False
        own = [Trigger(one.node, one.track) for one in quake.fits.values()]
        if 2 * len(self._causal(trigger, own)) <= len(own):
            return False
        others = [t for t in self._candidates(trigger, now_s) if t.node.id not in quake.fits]
        location, fits = self._solve([*own, trigger, *others[: MAX_PICKS - _YOUNG]], now_s)
        kept = sum(one.track.bound for one in fits)
        if (
            len(fits) < len(own)
            or 2 * kept <= len(own)
            or all(one.track is not trigger.track for one in fits)
        ):
            return False
        if self._support(location, fits, now_s) < _SUPPORT_TO_DECLARE or not self._is_tight(fits):
            return False
        quake.grown_s = now_s
        self._adopt(quake, location, fits, now_s)
        return True

    def _declare(self, trigger: Trigger, now_s: float) -> None:
        needed = self._settings.min_stations
        triggers = [trigger, *self._candidates(trigger, now_s)]
        if 1 < len(triggers) < needed:
            # In a sparse network, the nodes on either side of the first may be out of each other's reach.
            first = min(triggers, key=lambda one: one.track.onset_s)
            triggers = list({one.node: one for one in (*self._candidates(first, now_s), *triggers)}.values())
        if len(triggers) < needed:
            return
        triggers, in_wake = self._unexplained(triggers)
        # Nodes trigger again and again in the coda, so there a coincidence must be greater.
        needed += 2 * in_wake > len(triggers)
        if self._sites(triggers) < needed:
            return
        location, fits = self._solve(triggers, now_s)
        if (
            self._sites(fits) >= needed
            and self._is_tight(fits)
            and self._support(location, fits, now_s) >= _SUPPORT_TO_DECLARE
            and not any(self._is_echo(quake, location, fits) for quake in self.quakes)
        ):
            self.quakes.append(Quake(location, now_s))
            self._adopt(self.quakes[-1], location, fits, now_s)

    def _adopt(self, quake: Quake, location: Location, fits: list[Fit], now_s: float) -> None:
        for one in quake.fits.values():
            one.track.bound = False
        for one in fits:
            one.track.bound = True
        self._loose += [Trigger(one.node, one.track) for one in quake.fits.values() if not one.track.bound]
        self._loose = [trigger for trigger in dict.fromkeys(self._loose) if self._is_free(trigger)]
        quake.location, quake.fits = location, {one.node.id: one for one in fits}
        quake.farthest_km = max(one.epicentral_km for one in fits)
        quake.located_with, quake.located_s = len(fits), now_s
        quake.stale, quake.news = False, True
        self._bind(self._loose, now_s)

    def _cancel(self, quake: Quake, reason: str) -> None:
        quake.cancelled, quake.news = reason, True
        for one in quake.fits.values():
            one.track.bound = False
            self._loose.append(Trigger(one.node, one.track))

    def _candidates(self, trigger: Trigger, now_s: float) -> list[Trigger]:
        """Of each neighbour, the free trigger nearest in time that the same P wave could have caused."""
        node, onset_s = trigger.node, trigger.track.onset_s
        found = []
        for other in self._roster.nearest(
            node.latitude, node.longitude, _NEIGHBOURS, self._settings.max_spacing_km, now_s
        ):
            free = [t for t in other.tracks if not (t.bound or t.dismissed) and now_s - t.onset_s < LOOSE_S]
            if free and other is not node:
                found.append(Trigger(other, min(free, key=lambda track: abs(track.onset_s - onset_s))))
        return self._causal(trigger, found)

    def _causal(self, trigger: Trigger, others: Sequence[Trigger]) -> list[Trigger]:
        if not others:
            return []
        places = np.array([(node.latitude, node.longitude, track.onset_s) for node, track in others])
        apart_km = distance_km(trigger.node.latitude, trigger.node.longitude, places[:, 0], places[:, 1])
        slack_s = apart_km / self._slowest_km_s + self._settings.tolerance_s
        fits = (abs(places[:, 2] - trigger.track.onset_s) <= slack_s) & (
            apart_km <= self._settings.max_spacing_km
        )
        return [other for other, possible in zip(others, fits, strict=True) if possible]

    def _unexplained(self, triggers: list[Trigger]) -> tuple[list[Trigger], int]:
        """Those that are no known earthquake's S wave, and how many of them lie in one's wake."""
        s_waves, wake = set(), set()
        for quake in self.quakes:
            for one in fit(self._model, quake.location, triggers):
                after_s = one.residual_s - one.s_minus_p_s
                if one.epicentral_km > 2 * quake.farthest_km + 20 or quake.cancelled:
                    continue
                if abs(after_s) <= 0.7 + 0.15 * one.s_minus_p_s:
                    s_waves.add(one.track)
                elif one.residual_s > 0 and after_s <= _CODA_S:
                    wake.add(one.track)
        return [trigger for trigger in triggers if trigger.track not in s_waves], len(wake - s_waves)

    def _is_echo(self, quake: Quake, location: Location, fits: list[Fit]) -> bool:
        """Late picks of a known earthquake, which look like one in its place or beyond the network's edge."""
        known = quake.location
        seen = fit(self._model, known, [Trigger(one.node, one.track) for one in fits])
        near = [
            one.node.id not in quake.fits and abs(one.residual_s) < 3 * self._tolerance_s(known, one)
            for one in seen
        ]
        if quake.cancelled or 2 * sum(near) <= len(near):
            return False
        apart_km = distance_km(known.latitude, known.longitude, location.latitude, location.longitude)
        return bool(apart_km < 30) or azimuthal_gap_deg([one.azimuth_deg for one in fits]) > 240

    def _is_tight(self, fits: list[Fit]) -> bool:
        """A few triggers can be fitted loosely by anything, such as thunder."""
        rms_s = math.sqrt(sum(one.residual_s**2 for one in fits) / len(fits))
        spare = min(len(fits) - 2, 3) / 3
        return rms_s <= (0.25 + 0.35 * spare) * (self._settings.tolerance_s + 0.012 * fits[0].epicentral_km)

    def _sites(self, triggers: Iterable[Trigger | Fit]) -> int:
        """How many separate places the nodes stand in, counted no further than is needed."""
        sites: list[Node] = []
        for node in (trigger.node for trigger in triggers):
            apart_km = distance_km(
                node.latitude, node.longitude, [s.latitude for s in sites], [s.longitude for s in sites]
            )
            if (apart_km >= self._settings.min_separation_km).all():
                sites.append(node)
            if len(sites) > self._settings.min_stations:
                break
        return len(sites)

    def _solve(self, triggers: Sequence[Trigger], now_s: float) -> tuple[Location, list[Fit]]:
        """The location of some triggers, and those of them that fit it."""
        first = min(triggers, key=lambda trigger: trigger.track.onset_s)
        picks = [
            Timed(
                node.latitude,
                node.longitude,
                track.onset_s,
                math.hypot(self._location.pick_sigma_s, track.sigma_s),
                track.s_minus_p_s,
            )
            for node, track in triggers
        ]
        # Beyond the last station to trigger, silence may mean only that the earthquake is small.
        until_s = self._front_s([track.onset_s for _, track in triggers]) + 1.0
        silent = [
            Timed(node.latitude, node.longitude, min(self._heard_until_s(node, now_s), until_s))
            for node in self._listening(first.node.latitude, first.node.longitude, now_s)
            if not _has_triggered(node, first.track.onset_s - _BUSY_S, until_s + _BUSY_S)
        ]
        limits = self._location
        location = locate(
            self._model, picks, silent, max_depth_km=limits.max_depth_km, max_range_km=limits.max_range_km
        )
        fits = fit(self._model, location, triggers)
        return location, [one for one in fits if abs(one.residual_s) <= self._tolerance_s(location, one)]

    def _support(self, location: Location, fits: Sequence[Fit], now_s: float, felt_km: float = 0.0) -> float:
        """The share that has triggered, of the nodes behind the front or within `felt_km`."""
        nodes = self._listening(location.latitude, location.longitude, now_s)
        places = np.array([(node.latitude, node.longitude) for node in nodes]).reshape(-1, 2)
        epicentral_km = distance_km(location.latitude, location.longitude, places[:, 0], places[:, 1])
        due_s = location.origin_s + self._model.travel_s("P", epicentral_km, location.depth_km)
        front_s = self._front_s([one.track.onset_s for one in fits])
        overdue = sum(
            (p_s < front_s or km < felt_km)
            and p_s + (0.3 if p_s < front_s else 3.0) < self._heard_until_s(node, now_s)
            and not _has_triggered(node, p_s - _BUSY_S, p_s + _BUSY_S)
            for node, km, p_s in zip(nodes, epicentral_km.tolist(), due_s.tolist(), strict=True)
        )
        return len(fits) / (len(fits) + int(overdue))

    def _listening(self, latitude: float, longitude: float, now_s: float) -> list[Node]:
        nodes = self._roster.nearest(
            latitude, longitude, 2 * MAX_SILENT, 2 * self._location.max_range_km, now_s
        )
        return [node for node in nodes if node.working_until_s >= now_s]

    def _heard_until_s(self, node: Node, now_s: float) -> float:
        return now_s - self._settings.latency_s - node.lag_s

    def _front_s(self, onsets_s: list[float]) -> float:
        """How far the P wave is known to have been felt. The last few onsets may be strays."""
        rank = max(self._settings.min_stations, math.ceil(0.75 * len(onsets_s)))
        return sorted(onsets_s)[min(rank, len(onsets_s)) - 1]


def _has_triggered(node: Node, from_s: float, to_s: float) -> bool:
    return any(from_s <= track.onset_s <= to_s for track in node.tracks)
